"""A position from one receiver's code alone, good to some metres, with no starting guess."""

from fircar.differencing.links import Link
from fircar.fitting.fit import Fit, Row, fit_position, fit_without_outliers
from fircar.gnss.geodesy import moved, offset_m
from fircar.gnss.signals import BEIDOU, GLONASS, SYSTEMS, frequency_hz
from fircar.gnss.troposphere import Site, slant_factor
from fircar.linalg import add3, dot3, rotate3
from fircar.orbits.track import SAGNAC_PER_M, SECONDS_PER_UM, range_beyond
from fircar.portable import TYPE_CHECKING, const
from fircar.solution import BAD_RANGES, FEW_SATELLITES, NO_EPHEMERIS

if TYPE_CHECKING:
    from fircar.aliases import Tables, Vector
    from fircar.differencing.selection import Selection
    from fircar.gnss.observations import Epoch
    from fircar.orbits.sky import Sky
    from fircar.orbits.track import Track

_IONOSPHERE_M, _IONOSPHERE_SIGMA_M = 3.0, 4.0  # at the zenith on L1, where no second band measures it
_CODE_M2, _ORBIT_M2 = 0.5, 2.25
_SETTLED_M2 = const(90_000)  # a step of 300 m leaves 2 mm of linearisation error, and 10 cm in the troposphere
_GATE = const(25)


class _Range(Link):
    """One satellite's code on both bands, less the range from the sky's site and a rough clock."""

    def __init__(
        self,
        sky: "Sky",
        satellite: int,
        track: "Track",
        tables: "Tables",
        dispersions: list[float],
        clocks_um: dict[int, int],
    ) -> None:
        self.satellite, self.group = satellite, satellite // 100  # the rest of a Link would only cost heap
        codes_um = [table[satellite][0] if satellite in table else None for table, _ in tables]
        first_um = codes_um[0] or codes_um[1] or 0
        clock_um = clocks_um.setdefault(self.group, first_um - track.range_um)
        after_s = sky.second - track.node_s + sky.fraction_s - first_um * SECONDS_PER_UM
        x, y, z, _, _, since_node_m = track.view(after_s, 0.0)
        delay_m = 0.0 if self.group == GLONASS else track.record[-1] * 0.0299792458
        delays_m = delay_m, 0.0 if self.group == BEIDOU else delay_m * dispersions[1]  # BeiDou's clock is B3I's
        self._vector, self._dispersions = (x, y, z), dispersions
        self._codes_m = [
            None if code is None else (code - track.range_um - clock_um) * 1e-6 - since_node_m - delay
            for code, delay in zip(codes_um, delays_m)
        ]

    def row(self, offset: "Vector", site: Site) -> Row:
        x, y, z = self._vector
        model_m, distance = range_beyond(x, y, z, offset)
        self.slope = add3((0.0, 0.0, 0.0), add3(offset, self._vector, -1.0), 1 / distance)
        # Far from the surface the guess is too rough for elevations.
        sine = max(0.03, -dot3(self.slope, site.axes[2])) if abs(site.height_m) < 1e5 else 1.0
        slant, obliquity = slant_factor(sine), (0.1 + 0.9 * sine * sine) ** -0.5
        model_m += SAGNAC_PER_M * (x * offset[1] - y * offset[0]) + site.zenith_delay_m * slant
        upper, lower = [
            None if code is None else code - model_m - _IONOSPHERE_M * obliquity * dispersion
            for code, dispersion in zip(self._codes_m, self._dispersions)
        ]
        own = _ORBIT_M2 + _CODE_M2 * (1 + slant)
        a, b = [_IONOSPHERE_SIGMA_M * obliquity * dispersion for dispersion in self._dispersions]
        return Row(self, upper, lower, (own + a * a, _ORBIT_M2 + a * b, own + b * b))


def single_point(epoch: "Epoch", sky: "Sky", selection: "Selection", guess: Site) -> "tuple[Fit, Site] | str":
    """The fit and the position it gives, or the reason why there is none."""
    sky.set_time(epoch.time_ns)
    own = {SYSTEMS.index(letter): epoch for letter in selection.settings.systems}
    tables = selection.tables(sky.second, epoch, own)
    ranges: list[_Range] = []
    clocks_um: dict[int, int] = {}
    dispersions = {
        system: [(1575.42e6 / frequency_hz(pair[0])) ** 2 if pair else 1.0 for pair in pairs[:2]]
        for system, pairs in selection.pairs.items()
    }
    for satellite in selection.satellites(sky, tables):
        system, track = satellite // 100, sky.track(satellite)
        if track:
            ranges.append(_Range(sky, satellite, track, tables[system], dispersions[system], clocks_um))
    for _ in range(10):
        offset = offset_m(guess.position_um, sky.site.position_um)
        rows = [source.row(offset, guess) for source in ranges]
        clocks_m = _take_clocks_out(rows)
        fit = fit_position(rows)
        if fit and dot3(fit.position, fit.position) < _SETTLED_M2:
            fit = fit_without_outliers(fit.rows, None, _GATE, len(ranges) // 3)
        if fit is None:
            return NO_EPHEMERIS if selection.reason == NO_EPHEMERIS else FEW_SATELLITES
        step_m2, kept = dot3(fit.position, fit.position), fit.links
        ranges = [source for source in ranges if source in kept]
        if not step_m2 < 1e15:
            break
        guess = Site(moved(guess.position_um, fit.position))
        if step_m2 < _SETTLED_M2:
            if fit.misfit < _GATE * max(1, fit.differences - 3) and abs(guess.height_m) < 1e5:
                _put_clocks_back(fit, clocks_um, clocks_m)
                return fit, guess
            break
    return BAD_RANGES


def _take_clocks_out(rows: list[Row]) -> dict[int, float]:
    """Each system's, roughly. Kilometres that are left in every row cost metres once they are summed in 32 bits."""
    values_m: dict[int, list[float]] = {}
    for row in rows:
        values_m.setdefault(row.group, []).append(row.upper_m or row.lower_m or 0.0)
    clocks_m = {group: sorted(values)[len(values) // 2] for group, values in values_m.items()}
    for row in rows:
        row.upper_m, row.lower_m = [None if m is None else m - clocks_m[row.group] for m in (row.upper_m, row.lower_m)]
    return clocks_m


def _put_clocks_back(fit: Fit, clocks_um: dict[int, int], clocks_m: dict[int, float]) -> None:
    """For `fit.clock_m`. The fit's residuals mean nothing afterwards."""
    for group, clocks in fit.clocks.items():
        whole_m = clocks_um[group] * 1e-6 + clocks_m[group]
        clocks.upper_m += whole_m * clocks.bands[0]
        clocks.lower_m += whole_m * clocks.bands[1]


def horizontal_dilution(links: list[Link], axes: "tuple[Vector, Vector, Vector]") -> float:
    fit = fit_position([Row(link, 0.0, None, (1.0, 0.0, 1.0)) for link in links])
    east, _, _, north, _, _ = rotate3(fit.covariance, axes) if fit else (99.0,) * 6
    return float(abs(east + north) ** 0.5)
