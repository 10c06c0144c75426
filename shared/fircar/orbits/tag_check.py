"""Lets the ranges say when a system was measured, where its time tag differs from the other systems'.

A satellite's range changes by up to 800 m/s, each at its own rate, so ranges fit the orbits at only one time.
"""

from fircar.gnss.gpstime import SECOND_NS
from fircar.gnss.troposphere import Site
from fircar.orbits.store import ERA_S
from fircar.orbits.track import seen_from
from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from fircar.aliases import Position
    from fircar.gnss.observations import Epoch
    from fircar.orbits.store import EphemerisStore

_SPREAD_UM = const(80_000_000)  # the atmosphere, a rough position, and the way that a rover made since its last one
_FEWEST_SATELLITES = const(3)
_MOST_SATELLITES = const(7)  # each costs a board two orbit points
_RECHECK_S = const(60)
_RETRY_S = const(5)  # while ephemerides may still be missing
_LEAVE_OUT, _JOIN, _LEAD = const(0), const(1), const(2)


class TagCheck:
    """For the epochs of one receiver."""

    def __init__(self, store: "EphemerisStore") -> None:
        self._store = store
        self._verdicts: dict[str, tuple[int, int, int]] = {}  # by system: its tag's offset, when judged, and how

    def settle(self, epoch: "Epoch", position_um: "Position | None") -> None:
        """Take into `epoch` those of its doubted systems that belong there, and drop the rest."""
        parts, epoch.doubted = epoch.doubted or [], None
        for part in parts:
            verdict = self._verdict(epoch, part, position_um) if position_um else _LEAVE_OUT
            if verdict == _LEAD:
                epoch.time_ns = part.time_ns
            if verdict != _LEAVE_OUT:
                epoch.signals.update(part.signals)

    def _verdict(self, epoch: "Epoch", part: "Epoch", position_um: "Position") -> int:
        letter, offset_ns, now_s = min(part.signals)[0], part.time_ns - epoch.time_ns, epoch.time_ns // SECOND_NS
        known_ns, judged_s, verdict = self._verdicts.get(letter, (0, 0, _LEAVE_OUT))
        if not offset_ns:  # an earlier part has moved the epoch here
            return _JOIN
        if offset_ns != known_ns or abs(now_s - judged_s) >= (_RETRY_S if verdict == _LEAVE_OUT else _RECHECK_S):
            site, times_ns = Site(position_um), (epoch.time_ns, part.time_ns)
            fits = [self._fits(part, time_ns, site) for time_ns in times_ns]
            verdict = _JOIN if fits == [True, False] else _LEAVE_OUT
            if fits == [False, True] == [self._fits(epoch, time_ns, site) for time_ns in times_ns]:
                verdict = _LEAD  # it is the others' tag that is wrong
            self._verdicts[letter] = offset_ns, now_s, verdict
        return verdict

    def _fits(self, epoch: "Epoch", time_ns: int, site: Site) -> bool:
        table = max(epoch.signals.values(), key=len)
        misfits_um: list[int] = []
        for satellite in table:
            code_um = table[satellite][0]
            sent_s, rest_ns = divmod(time_ns - code_um * 1000 // 299792458, SECOND_NS)
            ephemeris = len(misfits_um) < _MOST_SATELLITES and self._store.get(satellite, sent_s)
            if ephemeris:
                before_um, after_um = [seen_from(site, ephemeris, sent_s - ERA_S + step)[3] for step in (0, 1)]
                misfits_um.append(code_um - before_um - (after_um - before_um) * rest_ns // SECOND_NS)
        misfits_um.sort()
        spared = len(misfits_um) // 6  # of many, one at each end may be reflected
        return len(misfits_um) >= _FEWEST_SATELLITES and misfits_um[-1 - spared] - misfits_um[spared] < _SPREAD_UM
