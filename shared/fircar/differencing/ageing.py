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


def learn_trends(differencer: Differencer, earlier: "Epoch", later: "Epoch") -> None:
    """Differences the base with its own past, and notes the result on each of the rover's links."""
    links, interval_s = differencer.links, (later.time_ns - earlier.time_ns) * 1e-9
    past = Differencer(differencer.sky, Selection(differencer.selection.settings, set()))
    changes: dict[int, dict[int, tuple[float, float]]] = {}
    for own in past.update(later, {link.system: earlier for link in links}):
        change = _change(own)
        if change:
            changes.setdefault(own.system, {})[own.satellite] = change
    for link in links:
        of_system = changes.get(link.system, {})
        link.ionosphere_m_per_s = None
        if link.satellite in of_system:
            ionosphere_m, clock_m = of_system[link.satellite]
            clock_m -= sorted([other for _, other in of_system.values()])[len(of_system) // 2]  # the base's own clock
            if abs(ionosphere_m) < _SLIP_M and abs(clock_m) < _SLIP_M:
                link.ionosphere_m_per_s = _PERSISTENCE * ionosphere_m / interval_s
                seen = (
                    _QUIETEST_M2_PER_S + clock_m * clock_m / interval_s
                    if len(of_system) > 3
                    else TYPICAL_WANDER_M2_PER_S
                )
                link.wander_m2_per_s += (seen - link.wander_m2_per_s) / _CLOCK_MEMORY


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
