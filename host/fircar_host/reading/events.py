"""The instants at which a camera or another device pulsed a receiver's event input."""

import struct
from collections.abc import Iterable
from typing import NamedTuple

from fircar.doors.gnss import SECOND_NS, WEEK_S

INVALID_TIME = "the receiver marked its time as not valid"
UNREADABLE_TIME = "its time is blank or unreadable"
MISSED = "the receiver counted it but gave no time"

_SAME_EVENT_NS = 1_000  # RINEX rounds to 100 ns
_TIM_TM2 = struct.Struct("<BBHHHIIII4x")
_NEW_FALLING, _TIME_VALID, _NEW_RISING, _UTC_BASE = 0x04, 0x40, 0x80, 2
_MOST_MISSED = 100  # a larger step of the count is a restart of the receiver


class Event(NamedTuple):
    time_ns: int  # GPS time. With a problem, only near enough to keep the order
    problem: str = ""  # why the time is of no use


def merged_events(lists: Iterable[list[Event]]) -> list[Event]:
    """In time order, and once where files overlap. Within one file, events without a time may share a stand-in."""
    merged: list[Event] = []
    for events in lists:
        untimed = {event for event in merged if event.problem}
        merged += [event for event in events if event not in untimed]
    kept: list[Event] = []
    for event in sorted(merged, key=lambda event: (event.time_ns, not event.problem)):
        if event.problem or not kept or kept[-1].problem or event.time_ns - kept[-1].time_ns > _SAME_EVENT_NS:
            kept.append(event)
    return kept


class TimeMarks:
    """UBX TIM-TM2. Each pulse has two edges, and the one that starts it is the event."""

    def __init__(self) -> None:
        self._marks: dict[int, list[_Mark]] = {}  # by channel

    def add(self, payload: bytes, leap_s: int, now_s: int) -> None:
        if len(payload) != _TIM_TM2.size:
            return
        channel, flags, count, *weeks, rising_ms, rising_ns, falling_ms, falling_ns = _TIM_TM2.unpack(payload)
        lag_s = leap_s if flags >> 3 & 3 == _UTC_BASE else 0
        rose_ns = (weeks[0] * WEEK_S + lag_s) * SECOND_NS + rising_ms * 1_000_000 + rising_ns
        fell_ns = (weeks[1] * WEEK_S + lag_s) * SECOND_NS + falling_ms * 1_000_000 + falling_ns
        for is_rising, new, time_ns in ((True, _NEW_RISING, rose_ns), (False, _NEW_FALLING, fell_ns)):
            if flags & new:
                event = Event(time_ns) if flags & _TIME_VALID else Event(now_s * SECOND_NS, INVALID_TIME)
                mark = _Mark(event, is_rising, count + (not is_rising and fell_ns > rose_ns))
                self._marks.setdefault(channel, []).append(mark)

    @property
    def events(self) -> list[Event]:
        return merged_events(_pulses(list(dict.fromkeys(marks))) for marks in self._marks.values())


class _Mark(NamedTuple):
    event: Event
    is_rising: bool
    rises: int  # counted by the receiver, up to and with this pulse's


def _pulses(marks: list[_Mark]) -> list[Event]:
    """A pulse is shorter than the pause after it, so the edge with the other close behind it leads."""
    timed = sorted(mark for mark in marks if not mark.event.problem)
    steps = [
        (after.event.time_ns - mark.event.time_ns, mark.is_rising)
        for mark, after in zip(timed, timed[1:])
        if mark.is_rising != after.is_rising
    ]
    rising_leads = min(steps)[1] if steps else marks[0].is_rising
    leading = [mark for mark in marks if mark.is_rising == rising_leads]
    events = [mark.event for mark in leading[:1]]
    for before, mark in zip(leading, leading[1:]):
        missed = (mark.rises - before.rises) % 65536 - 1
        events += [Event(mark.event.time_ns, MISSED)] * (missed if missed <= _MOST_MISSED else 0) + [mark.event]
    return events
