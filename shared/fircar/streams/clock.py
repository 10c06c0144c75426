"""The date and the leap seconds as the streams tell them. RTCM tags hold only a time of week."""

from fircar.gnss.gpstime import WEEK_S, leap_seconds, nearest
from fircar.portable import const

# What the date rests on, weakest first
UNDATED = const(0)
SHORT_WEEK = const(1)  # GPS's ten-bit week, which repeats every 19.6 years
HINT = const(2)  # a date given from outside
FULL_WEEK = const(3)  # a Galileo or BeiDou week, or GPS's with a hint
CALENDAR = const(4)  # RTCM 1013
MAJORITY = const(5)  # several ephemerides in a row against one of the above
RECEIVER = const(6)  # RAWX

FNAV_KEY = const(1000)  # added to a satellite, to keep its F/NAV records apart from its I/NAV

_ERA_MIDDLE_WEEK = const(2495)  # with nothing else to go by, a ten-bit week is taken to lie in 2018 to 2037
_WEEK_END_S = const(14400)  # an ephemeris this near the week's end may carry the number of the week on its other side
_STALE_S = const(21600)  # one whose toe is further than this from the epochs' time of week says nothing about the date
_JUMP_S = const(900)  # half of the shortest time for which an ephemeris is good
_OUTVOTED = const(4)  # ephemerides in a row that overrule the week, which a stale one or a wrong 1013 may have set
_LEAP_TABLE_WEEK = const(2400)  # the table of leap seconds is known to be whole up to here: January 2026


class Clock:
    """One is shared by a rover's two streams, so that either dates the other."""

    def __init__(self, near_s: int | None = None) -> None:
        self.time_s = near_s or 0  # of the latest epoch; a time of week while undated
        self.source = HINT if near_s else UNDATED
        self.announced_leap_s: int | None = None
        # A checksum of each satellite's last ephemeris, to skip repeats. They must be read again when the date moves.
        self.ephemerides_seen: dict[int, int] = {}
        self.redated = False  # set when the date moves, for the keeper of the ephemerides to act on and clear
        self._has_epoch = False
        self._receiver_knows_leap = False
        self._week_certain = bool(near_s)  # False while it rests on ephemerides from around the week's end alone
        self._early: dict[bool, tuple[int, int]] = {}  # one of those from each side, until the first epoch
        # The systems that bear the date out, and those of the latest run against it, each as its week's modulus.
        self._witnesses = self._dissenters = self._dissent = 0

    @property
    def leap_s(self) -> int:
        """GPS time minus UTC."""
        if self.announced_leap_s is not None:
            return self.announced_leap_s
        return leap_seconds(self.time_s if self.source else _ERA_MIDDLE_WEEK * WEEK_S)

    def set_by_receiver(self, time_s: int, leap_s: int | None) -> None:
        self._set(time_s, RECEIVER)
        self._has_epoch = self._week_certain = True
        if leap_s is not None:
            self.announced_leap_s, self._receiver_knows_leap = leap_s, True

    def set_by_calendar(self, utc_s: int, leap_s: int) -> None:
        """Senders get both wrong. Leap seconds are believed only where they may be newer than our table."""
        if self.source >= FULL_WEEK and self._witnesses and self._week_certain and utc_s < self.time_s - WEEK_S // 2:
            return  # no ephemeris comes from the future
        is_news = utc_s // WEEK_S >= _LEAP_TABLE_WEEK and 0 <= leap_s - leap_seconds(utc_s) <= 2
        if is_news and not self._receiver_knows_leap:
            self.announced_leap_s = leap_s
        self._set(utc_s + self.leap_s, CALENDAR)
        self._week_certain = True

    def date_epoch(self, week_ms: int) -> int:
        """GPS nanoseconds; under one week while undated."""
        second = week_ms // 1000
        self._step(nearest(second, WEEK_S, self.time_s) if self.source else second)
        if not self._has_epoch:
            self._has_epoch = True
            if self._early and not self._week_certain and _near_week_end(second):
                late = second > WEEK_S // 2
                self._move(*(self._early.get(late) or self._early[not late]), self.source)
        return (self.time_s * 1000 + week_ms % 1000) * 1_000_000

    def date_ephemeris(self, week: int, modulus: int, toe_s: int) -> int:
        """The GPS second of `toe_s` in a GPS week known to `modulus`. The clock learns from it."""
        era_known = self.source > SHORT_WEEK
        source = FULL_WEEK if era_known or modulus > 1024 else SHORT_WEEK
        stated_s = nearest(week, modulus, self.time_s // WEEK_S if era_known else _ERA_MIDDLE_WEEK) * WEEK_S + toe_s
        current_s = nearest(toe_s, WEEK_S, self.time_s)
        if self._has_epoch and abs(current_s - self.time_s) > _STALE_S:
            return stated_s
        weeks, slack = (stated_s - current_s) // WEEK_S, self._slack_weeks(toe_s)
        if self.source and weeks in (0, slack):
            self.source = max(self.source, source)
        elif self._is_overruled(weeks, modulus, source):
            if self.source >= FULL_WEEK and self._dissent >= _OUTVOTED:
                source = MAJORITY
            current_s = self._move(stated_s, modulus, max(source, self.source))
        else:
            return stated_s
        self._witnesses |= modulus
        self._dissenters = self._dissent = 0
        self._week_certain |= not slack
        if slack and not self._has_epoch:
            self._early[slack > 0] = stated_s, modulus
        return current_s

    def _slack_weeks(self, toe_s: int) -> int:
        """By how much the week is off if the sender numbered the week of sending, across the week's end from toe."""
        if toe_s % WEEK_S < _WEEK_END_S:
            return -1
        return int(_near_week_end(toe_s) and not (self._has_epoch and self.time_s % WEEK_S > WEEK_S // 2))

    def _is_overruled(self, weeks: int, modulus: int, source: int) -> bool:
        """By an ephemeris that is this many weeks later than the date. Stale ones lie in the past, never ahead."""
        self._dissenters |= modulus
        self._dissent += 1
        if self.source == RECEIVER:
            return False
        if source > self.source and (not self._witnesses or abs(nearest(weeks, 1024, 0)) <= 1 < abs(weeks)):
            return True  # the first date from the data, or the era
        if not self._week_certain and abs(weeks) == 1:
            return True
        is_firm = self._witnesses & self._witnesses - 1 and not self._witnesses & self._dissenters
        return self._dissent >= _OUTVOTED and (not self._witnesses or weeks > 0 and not is_firm)

    def _move(self, toe_s: int, modulus: int, source: int) -> int:
        """To the week of an ephemeris. Returns its toe."""
        if self._has_epoch and modulus == 1024 and self.time_s % WEEK_S - toe_s % WEEK_S > WEEK_S - _WEEK_END_S:
            toe_s += WEEK_S  # GPS numbers the week of sending, and this toe lies in the next
        self._set(nearest(self.time_s, WEEK_S, toe_s) if self._has_epoch else toe_s, source)
        return toe_s

    def _set(self, time_s: int, source: int) -> None:
        if source >= self.source:
            if abs(time_s - self.time_s) > WEEK_S // 2:
                self._early.clear()
                self.redated, self._witnesses, self._week_certain = True, 0, False
            self._step(time_s)
            self.source = source

    def _step(self, time_s: int) -> None:
        """One wrong tag can make every ephemeris seem expired, and then their repeats are needed."""
        if abs(time_s - self.time_s) > _JUMP_S:
            self.ephemerides_seen.clear()
        self.time_s = time_s

    def forget(self, satellite: int) -> None:
        """Have this satellite's ephemerides read again when they are next sent."""
        self.ephemerides_seen.pop(satellite, None)
        self.ephemerides_seen.pop(satellite + FNAV_KEY, None)

    def is_repeat(self, key: int, checksum: int) -> bool:
        if self.ephemerides_seen.get(key) == checksum:
            return True
        self.ephemerides_seen[key] = checksum
        return False


def _near_week_end(time_s: int) -> bool:
    return (time_s + _WEEK_END_S) % WEEK_S < 2 * _WEEK_END_S
