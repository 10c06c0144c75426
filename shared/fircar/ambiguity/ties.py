"""Satellites that the base tracks by another code form a group of their own, which costs two double differences.

Tracking codes differ in phase by a whole number of quarter cycles. Once fixes have shown how many, the groups are one.
"""

from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.aliases import Pair
    from fircar.differencing.links import Link
    from fircar.fitting.fit import Fit

_TOLERANCE_CYCLES = 0.06
_AGREEING = 2  # fixes in a row
_UNLIKE_CODE = 3.0  # the codes' delays differ too


class Ties:
    def __init__(self) -> None:
        self._quarters: dict[tuple[Pair, Pair], list[int]] = {}  # what fixes have shown of one pair against the usual
        self._tied: list[Link] = []

    def align(self, links: "list[Link]", pairs: "dict[int, list[Pair | None]]") -> None:
        before, self._tied = self._tied, []
        for link in links:
            if link.group != link.system:
                shifts = [
                    (carrier, self._known(carrier.pair, usual))
                    for carrier, usual in zip(link.carriers, pairs[link.system])
                    if carrier and usual
                ]
                tied = all([quarters is not None for _, quarters in shifts])
                if tied != (link in before):  # its integers were counted from another reference
                    link.restart()
                if tied:
                    link.group, link.code_excess = link.system, _UNLIKE_CODE
                    self._tied.append(link)
                    for carrier, quarters in shifts:
                        carrier.phase_m -= 0.25 * (quarters or 0) * carrier.wavelength_m

    def measure(self, fit: "Fit", pairs: "dict[int, list[Pair | None]]") -> None:
        """From the clocks of a fix."""
        for group, link in {link.group: link for link in fit.links if link.group != link.system}.items():
            own, main = fit.clocks[group], fit.clocks.get(link.system)
            for band, (carrier, usual) in enumerate(zip(link.carriers, pairs[link.system])):
                if carrier and usual and carrier.pair != usual and main and own.bands[band] and main.bands[band]:
                    quarters = 4 * (own.lower_m - main.lower_m if band else own.upper_m - main.upper_m)
                    quarters /= carrier.wavelength_m
                    seen = self._quarters.get((carrier.pair, usual), [])[1 - _AGREEING :]
                    whole = abs(quarters - round(quarters)) < 4 * _TOLERANCE_CYCLES
                    self._quarters[carrier.pair, usual] = seen + [round(quarters) % 4] if whole else []

    def _known(self, pair: "Pair", usual: "Pair") -> int | None:
        if pair == usual:
            return 0
        seen = self._quarters.get((pair, usual), [])
        return seen[0] if len(seen) == _AGREEING and len(set(seen)) == 1 else None
