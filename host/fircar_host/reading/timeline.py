"""Ephemerides in any order in, and out again at the times when a receiver would have sent them."""

import heapq
import io
from collections import defaultdict
from collections.abc import Iterator
from itertools import count
from typing import IO

from fircar.doors.gnss import GLONASS, Ephemeris, issue_order

HOUR_S = 3600
# By system, in the order of SYSTEMS. An ephemeris replaces the one before it this long before its reference time,
_LEAD_S = (3600, 0, 0, 1800, 900)
# or sooner, if the one before is older than this,
_USEFUL_S = (7200, 7200, 3600, 3600, 1800)
# but no sooner than this before its reference time.
_EARLIEST_S = (7200, 3600, 7200, 7200, 1800)
# Galileo's F/NAV is used only for a satellite that has gone this long without I/NAV.
_INAV_LAPSE_S = 3600
_UPLOAD_S = 1799
_HOURS_BACK, _HOURS_AHEAD = 4, 3
# About a day of all systems. More than this goes to a temporary file, so memory does not grow with the days.
_MAX_HELD = 4000


class Timeline:
    """First `add` everything, then ask what is `due` at rising times, then `close`."""

    def __init__(self) -> None:
        self.span_s: tuple[int, int] | None = None  # of the reference times
        self.glonass_channels: dict[int, int] = {}  # by satellite, as of the time last asked for
        self._held: dict[int, list[Ephemeris]] = defaultdict(list)  # by hour
        self._held_count = 0
        self._spill: IO[bytes] | None = None
        self._spilled: dict[int, list[int]] = defaultdict(list)  # file offsets by hour
        self._next_hour = 0
        self._newest: dict[int, Ephemeris] = {}
        self._queue: list[tuple[int, int, Ephemeris]] = []
        self._order = count()

    def add(self, ephemeris: Ephemeris) -> None:
        first_s, last_s = self.span_s or (ephemeris.toe_s, ephemeris.toe_s)
        self.span_s = min(first_s, ephemeris.toe_s), max(last_s, ephemeris.toe_s)
        # An upload's toe is set back a little from the hour, and it must stay with the issue that it replaces.
        self._held[(ephemeris.toe_s + _UPLOAD_S) // HOUR_S].append(ephemeris)
        self._held_count += 1
        if self._held_count > _MAX_HELD:
            self._spill_held()

    def due(self, time_s: int) -> list[Ephemeris]:
        """Those that have become the best for their satellite since the last call."""
        hour = time_s // HOUR_S
        for next_hour in range(max(self._next_hour, hour - _HOURS_BACK), hour + _HOURS_AHEAD + 1):
            self._next_hour = next_hour + 1
            for ephemeris in sorted(self._take(next_hour), key=_order_of_issue):
                self._schedule(ephemeris)
        best = {}
        while self._queue and self._queue[0][0] <= time_s:
            ephemeris = heapq.heappop(self._queue)[2]
            best[ephemeris.satellite] = ephemeris
        return list(best.values())

    def close(self) -> None:
        if self._spill:
            self._spill.close()

    def _schedule(self, ephemeris: Ephemeris) -> None:
        system, toe_s = ephemeris.satellite // 100, ephemeris.toe_s
        due_s = toe_s - _EARLIEST_S[system]
        before = self._newest.get(ephemeris.satellite)
        if before:
            order, order_before = issue_order(ephemeris.satellite, toe_s), issue_order(before.satellite, before.toe_s)
            due_s = min(toe_s - _LEAD_S[system], max(due_s, before.toe_s + _USEFUL_S[system]))
            if not ephemeris.healthy and before.healthy and abs(ephemeris.sent_s - toe_s) <= _EARLIEST_S[0]:
                # Bad health counts from when it was told. An upload that replaces an issue does not count sooner.
                due_s = ephemeris.sent_s if order[0] == order_before[0] else min(due_s, ephemeris.sent_s)
                heapq.heappush(self._queue, (ephemeris.sent_s, next(self._order), ephemeris))
            lapse_s = _INAV_LAPSE_S if ephemeris.fnav and not before.fnav else 0
            if order <= order_before or lapse_s and toe_s - before.toe_s <= lapse_s:
                return
        self._newest[ephemeris.satellite] = ephemeris
        heapq.heappush(self._queue, (due_s, next(self._order), ephemeris))
        if system == GLONASS:
            self.glonass_channels[ephemeris.satellite] = ephemeris.terms[-1]

    def _spill_held(self) -> None:
        import pickle
        import tempfile

        self._spill = self._spill or tempfile.TemporaryFile()  # noqa: SIM115 (closed by close)
        for hour, ephemerides in self._held.items():
            self._spilled[hour].append(self._spill.seek(0, io.SEEK_END))
            pickle.dump(ephemerides, self._spill)
        self._held.clear()
        self._held_count = 0

    def _take(self, hour: int) -> Iterator[Ephemeris]:
        for offset in self._spilled.pop(hour, ()):
            import pickle

            assert self._spill
            self._spill.seek(offset)
            yield from pickle.load(self._spill)
        yield from self._held.pop(hour, ())


def _order_of_issue(ephemeris: Ephemeris) -> tuple[object, ...]:
    return issue_order(ephemeris.satellite, ephemeris.toe_s), ephemeris.fnav, ephemeris.healthy, ephemeris.sent_s
