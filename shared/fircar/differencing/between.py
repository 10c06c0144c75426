"""A slow base's corrections between two of its epochs. Only a replay knows the later one, so a board never loads this.

Each satellite's clock and ionosphere are taken to change evenly from one to the other. What is left is a random walk
pinned at both ends: halfway, it is as uncertain as corrections of a quarter of the interval's age.
"""

from fircar.differencing.ageing import changes_over, wander_after
from fircar.differencing.links import TYPICAL_WANDER_M2_PER_S
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.differencing.ageing import BaseChange
    from fircar.differencing.differencer import Differencer
    from fircar.differencing.links import Link
    from fircar.gnss.observations import Epoch

_SHORTEST_S, _LONGEST_S = 4, 61
_SAME_NS = 50_000_000  # receivers' tags stray from the second


class Between:
    """Set `earlier` and `later` to the base's epochs around the rover's. The engine is given either as corrections."""

    def __init__(self) -> None:
        self.earlier: Epoch | None = None
        self.later: Epoch | None = None
        self._changes: dict[int, BaseChange] = {}
        self._changes_ns = 0, 0
        self._wanders_m2_per_s: dict[int, float] = {}

    def update(self, differencer: "Differencer", rover: "Epoch", bases: "dict[int, Epoch]") -> "list[Link]":
        """In place of `differencer.update`."""
        span_ns, interval_s = self._follow(differencer, rover.time_ns, bases)
        links = differencer.update(rover, bases)
        for link in links:
            change = self._changes.get(link.satellite) if bases[link.system].time_ns in span_ns else None
            link.wander_m2_per_s = self._wanders_m2_per_s.get(link.satellite, TYPICAL_WANDER_M2_PER_S)
            link.ionosphere_m_per_s = 0.0 if change else None  # zero: known, and already allowed for
            if change:
                share = link.age_s / interval_s
                for carrier in link.carriers:
                    if carrier and carrier.has_phase:
                        carrier.phase_m -= share * (change.clock_m - carrier.dispersion * change.ionosphere_m)
                link.age_s = abs(link.age_s * (1 - abs(share)))
                # An unreported slip at the base looks like a clock that wandered far in this one interval.
                link.wander_m2_per_s = max(link.wander_m2_per_s, 0.25 * change.wander_m2_per_s)
        return links

    def _follow(
        self, differencer: "Differencer", time_ns: int, bases: "dict[int, Epoch]"
    ) -> tuple[tuple[int, ...], float]:
        """The two epochs' times and their interval, or no times where there is nothing to interpolate."""
        earlier, later = self.earlier, self.later
        if not (earlier and later and earlier.station == later.station):
            return (), 0.0
        span_ns, interval_s = (earlier.time_ns, later.time_ns), (later.time_ns - earlier.time_ns) * 1e-9
        if not (_SHORTEST_S <= interval_s < _LONGEST_S and span_ns[0] + _SAME_NS < time_ns < span_ns[1] - _SAME_NS):
            return (), 0.0
        if span_ns != self._changes_ns:
            self._changes, self._changes_ns = changes_over(differencer, earlier, later, list(bases)), span_ns
            for satellite, change in self._changes.items():
                before = self._wanders_m2_per_s.get(satellite, TYPICAL_WANDER_M2_PER_S)
                self._wanders_m2_per_s[satellite] = wander_after(before, change)
        return span_ns, interval_s
