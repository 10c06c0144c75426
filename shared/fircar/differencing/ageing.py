"""What a slow base's last two epochs say about how its corrections will age.

The ionosphere changes steadily, so its rate is carried forward. Satellite clocks wander at random, some ten times
more than others, so each satellite is weighted by its own record.
"""

from fircar.differencing.differencer import Differencer
from fircar.differencing.links import TYPICAL_WANDER_M2_PER_S
from fircar.differencing.selection import Selection
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.differencing.links import Link
    from fircar.gnss.observations import Epoch

_PERSISTENCE = 0.85  # correlation of the ionosphere's rate between intervals of 30 s
_SLIP_M = 0.2  # a greater change over one interval is an unreported slip
_CLOCK_MEMORY = 8  # intervals
_QUIETEST_M2_PER_S = 1e-6


class BaseChange:
    """Of one satellite's corrections over one interval."""

    def __init__(self, ionosphere_m: float, clock_m: float, wander_m2_per_s: float) -> None:
        self.ionosphere_m = ionosphere_m  # on L1
        self.clock_m = clock_m
        self.wander_m2_per_s = wander_m2_per_s


def learn_trends(differencer: Differencer, earlier: "Epoch", later: "Epoch") -> None:
    """Notes on each of the rover's links how its corrections changed."""
    links, interval_s = differencer.links, (later.time_ns - earlier.time_ns) * 1e-9
    changes = changes_over(differencer, earlier, later, [link.system for link in links])
    for link in links:
        change = changes.get(link.satellite)
        link.ionosphere_m_per_s = _PERSISTENCE * change.ionosphere_m / interval_s if change else None
        if change:
            link.wander_m2_per_s = wander_after(link.wander_m2_per_s, change)


def changes_over(
    differencer: Differencer, earlier: "Epoch", later: "Epoch", systems: list[int]
) -> dict[int, BaseChange]:
    """Differences the base with its own past. A satellite that slipped is left out."""
    past = Differencer(differencer.sky, Selection(differencer.selection.settings, set()))
    by_system: dict[int, dict[int, tuple[float, float]]] = {}
    for own in past.update(later, {system: earlier for system in systems}):
        change = _change(own)
        if change:
            by_system.setdefault(own.system, {})[own.satellite] = change
    changes, interval_s = {}, (later.time_ns - earlier.time_ns) * 1e-9
    for of_system in by_system.values():
        base_clock_m = sorted([clock_m for _, clock_m in of_system.values()])[len(of_system) // 2]
        for satellite, (ionosphere_m, clock_m) in of_system.items():
            clock_m -= base_clock_m
            if abs(ionosphere_m) < _SLIP_M and abs(clock_m) < _SLIP_M:
                seen = _QUIETEST_M2_PER_S + clock_m * clock_m / interval_s
                changes[satellite] = BaseChange(
                    ionosphere_m, clock_m, seen if len(of_system) > 3 else TYPICAL_WANDER_M2_PER_S
                )
    return changes


def wander_after(before_m2_per_s: float, change: BaseChange) -> float:
    return before_m2_per_s + (change.wander_m2_per_s - before_m2_per_s) / _CLOCK_MEMORY


def _change(link: "Link") -> tuple[float, float] | None:
    """Of the ionosphere's delay on L1, and of all that is alike on both bands."""
    changes_m, dispersions = [], []
    for carrier in link.carriers:
        if not carrier or not carrier.has_phase or carrier.arcs >> 15 != carrier.arcs >> 1 & 0x3FFF:
            return None
        changes_m.append(carrier.phase_m + (carrier.offset_um or 0) * 1e-6)
        dispersions.append(carrier.dispersion)
    ionosphere_m = (changes_m[0] - changes_m[1]) / (dispersions[1] - dispersions[0])
    return ionosphere_m, changes_m[0] + dispersions[0] * ionosphere_m
