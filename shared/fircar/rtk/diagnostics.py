"""How each satellite fitted a solution, for reports. A board never loads this."""

from fircar.differencing.links import by_group
from fircar.linalg import dot3
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.ambiguity.verdict import Verdict
    from fircar.differencing.links import Link


class SatelliteFit:
    """Residuals are those of the upper band where there is one."""

    def __init__(self, satellite: int, slipped: bool) -> None:
        self.satellite = satellite
        self.slipped = slipped  # with no flag from either receiver
        self.fixed = False
        self.code_residual_m: float | None = None
        self.phase_residual_m: float | None = None  # only where it is fixed


def satellite_fits(links: "list[Link]", verdict: "Verdict", slipped: "list[Link]") -> list[SatelliteFit]:
    fits = {link: SatelliteFit(link.satellite, link in slipped) for link in links}
    for group in by_group(links):
        for band in (1, 0):
            left_m = {
                link: carrier.code_m - dot3(link.slope, verdict.estimate.position)
                for link in group
                for carrier in link.carriers[band : band + 1]
                if carrier
            }
            if len(left_m) > 1:
                clock_m = sorted(left_m.values())[len(left_m) // 2]
                for link, residual_m in left_m.items():
                    fits[link].code_residual_m = residual_m - clock_m
    if verdict.fixed and verdict.likeliest:
        fit = verdict.likeliest.fit
        for row in fit.rows:
            fits[row.link].fixed = True
            fits[row.link].phase_residual_m = fit.residuals(row)[row.upper_m is None]
    return list(fits.values())
