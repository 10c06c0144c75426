"""Lets the ranges say when a system was measured, where its time tag differs from the other systems'.

A satellite's range changes by up to 800 m/s, each at its own rate, so ranges fit the orbits at only one time.
"""

from fircar.gnss.gpstime import SECOND_NS
from fircar.gnss.troposphere import Site
from fircar.linalg import add3, blend3, dot3, invert3, times3
from fircar.orbits.store import ERA_S
from fircar.orbits.track import seen_from
from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from fircar.aliases import Position, Symmetric, Vector
    from fircar.gnss.observations import Epoch
    from fircar.orbits.store import EphemerisStore

    Misfit = tuple[float, Vector]  # a range less its model in metres, and the direction to its satellite

_SPREAD_M = const(80)  # the atmosphere, a rough position, and the way that a rover made since its last one
_FEWEST_SATELLITES = const(3)
_FEWEST_TOGETHER = const(8)  # for a position, two clocks and three to spare
_CLEARLY = const(4)  # times the spread at the other tag
_BEYOND_M = const(1_000_000)
_MOST_SATELLITES = const(7)  # each costs a board two orbit points
_RECHECK_S = const(60)
_RETRY_S = const(5)  # while ephemerides may still be missing
_UNTOLD, _LEAVE_OUT, _JOIN, _LEAD = const(0), const(1), const(2), const(3)


class TagCheck:
    """For the epochs of one receiver."""

    def __init__(self, store: "EphemerisStore") -> None:
        self._store = store
        # By system: its tag's offset, when it was judged, for how long, and how
        self._verdicts: dict[str, tuple[int, int, int, int]] = {}

    def settle(self, epoch: "Epoch", position_um: "Position | None") -> None:
        """Take into `epoch` those of its doubted systems that belong there, and drop the rest."""
        parts, epoch.doubted = epoch.doubted or [], None
        for part in parts:
            verdict = self._verdict(epoch, part, position_um) if position_um else _LEAVE_OUT
            if verdict == _LEAD:
                epoch.time_ns = part.time_ns
            if verdict >= _JOIN:
                epoch.signals.update(part.signals)

    def _verdict(self, epoch: "Epoch", part: "Epoch", position_um: "Position") -> int:
        letter, offset_ns, now_s = min(part.signals)[0], part.time_ns - epoch.time_ns, epoch.time_ns // SECOND_NS
        known_ns, judged_s, wait_s, verdict = self._verdicts.get(letter, (0, 0, 0, _LEAVE_OUT))
        if not offset_ns:  # an earlier part has moved the epoch here
            return _JOIN
        if offset_ns != known_ns or abs(now_s - judged_s) >= wait_s:
            verdict = self._judge(epoch, part, Site(position_um))
            self._verdicts[letter] = offset_ns, now_s, _RETRY_S if verdict == _UNTOLD else _RECHECK_S, verdict
        return verdict

    def _judge(self, epoch: "Epoch", part: "Epoch", site: Site) -> int:
        times_ns = epoch.time_ns, part.time_ns
        own = [self._misfits(part, time_ns, site) for time_ns in times_ns]
        if max(map(len, own)) < _FEWEST_SATELLITES:
            return _UNTOLD
        if _spread_m(own[0]) < _SPREAD_M < _spread_m(own[1]):
            return _JOIN
        # If it is the others' tag that is wrong, so is a position that came from their ranges.
        at_theirs, at_own = [
            _spread_m(_from_best_place([misfits, self._misfits(epoch, time_ns, site)]))
            for misfits, time_ns in zip(own, times_ns)
        ]
        if min(at_theirs, at_own) > _SPREAD_M or max(at_theirs, at_own) < _CLEARLY * min(at_theirs, at_own):
            return _UNTOLD if at_theirs == at_own else _LEAVE_OUT
        return _LEAD if at_own < at_theirs else _JOIN

    def _misfits(self, epoch: "Epoch", time_ns: int, site: Site) -> "list[Misfit]":
        """Of one signal's ranges, less their mean, which is the receiver's clock."""
        table = max(epoch.signals.values(), key=len)
        rows: list[tuple[int, Vector]] = []
        for satellite in table:
            code_um = table[satellite][0]
            sent_s, rest_ns = divmod(time_ns - code_um * 1000 // 299792458, SECOND_NS)
            ephemeris = len(rows) < _MOST_SATELLITES and self._store.get(satellite, sent_s)
            if ephemeris:
                x, y, z, before_um, clock_um = seen_from(site, ephemeris, sent_s - ERA_S)
                step_um = seen_from(site, ephemeris, sent_s - ERA_S + 1)[3] - before_um
                scale = 1 / (before_um + clock_um)
                rows.append((code_um - before_um - step_um * rest_ns // SECOND_NS, (x * scale, y * scale, z * scale)))
        mean_um, mean = sum([row[0] for row in rows]) // max(len(rows), 1), (0.0, 0.0, 0.0)
        for _, direction in rows:
            mean = add3(mean, direction, 1 / len(rows))
        return [((misfit_um - mean_um) * 1e-6, add3(direction, mean, -1.0)) for misfit_um, direction in rows]


def _from_best_place(groups: "list[list[Misfit]]") -> "list[Misfit]":
    """What least squares leaves of them; nothing where it would leave too little to judge by."""
    misfits, pull = groups[0] + groups[1], (0.0, 0.0, 0.0)
    normal: Symmetric = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    for misfit_m, (x, y, z) in misfits:
        normal = blend3(normal, 1.0, (x * x, x * y, x * z, y * y, y * z, z * z))
        pull = add3(pull, (x, y, z), misfit_m)
    inverted = invert3(normal)
    if not inverted or len(misfits) < _FEWEST_TOGETHER or min(map(len, groups)) < _FEWEST_SATELLITES:
        return []
    shift = times3(inverted[0], pull)
    return [(misfit_m - dot3(direction, shift), direction) for misfit_m, direction in misfits]


def _spread_m(misfits: "list[Misfit]") -> float:
    values_m = sorted([misfit[0] for misfit in misfits])
    spared = len(values_m) // 6  # of many, one at each end may be reflected
    return values_m[-1 - spared] - values_m[spared] if len(values_m) >= _FEWEST_SATELLITES else _BEYOND_M
