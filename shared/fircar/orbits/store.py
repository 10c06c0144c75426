"""The one ephemeris in use for each satellite. Rover and base always share it, so its errors cancel."""

from array import array

from fircar.gnss.gpstime import WEEK_S, nearest
from fircar.gnss.signals import GPS, QZSS
from fircar.orbits.ephemeris import Ephemeris
from fircar.portable import const

ERA_S = const(1_440_000_000)  # times counted from here are small integers, which MicroPython keeps off the heap
_ROOT_A_BIAS = const(3_000_000_000)  # brings the one term that needs 32 unsigned bits within 32 signed ones
_WEEK_END_S = const(14400)
_FNAV, _HEALTHY = const(1), const(2)

# How far from its reference time an ephemeris is used, by system: the interval it was fitted to, and a margin.
_VALID_S = (7500, 14400, 14400, 7500, 1860)


class EphemerisStore:
    """A record is toe, toc, flags and the terms in one array: a third of the heap that an Ephemeris takes."""

    def __init__(self) -> None:
        self.now_s: int | None = None
        self.records: dict[int, array[int]] = {}

    def __len__(self) -> int:
        return len(self.records)

    def add(self, ephemeris: Ephemeris) -> bool:
        """Returns whether this is now the satellite's ephemeris."""
        satellite, new = ephemeris.satellite, _packed(ephemeris)
        old = self.records.get(satellite)
        if new is None:
            return False
        if old is None or (new != old and self._supersedes(satellite, new, old)):
            self.records[satellite] = new
        return self.records[satellite] == new

    def get(self, satellite: int, time_s: int) -> Ephemeris | None:
        """None where there is none that is healthy and valid at this time."""
        record = self.records.get(satellite)
        if record is None or not record[2] & _HEALTHY or not _covers(satellite, record, time_s):
            return None
        ephemeris = Ephemeris(
            satellite, record[0] + ERA_S, record[1] + ERA_S, list(record[3:]), True, bool(record[2] & _FNAV)
        )
        if len(record) > 15:
            ephemeris.terms[0] += _ROOT_A_BIAS
        return ephemeris

    def drop_expired(self, time_s: int) -> None:
        for satellite, record in list(self.records.items()):
            if record[0] + ERA_S < time_s and not _covers(satellite, record, time_s):
                del self.records[satellite]

    def redate(self, time_s: int) -> None:
        """The date has been put right. Move what was dated across the week's end, or by GPS's ten-bit week."""
        for satellite, record in list(self.records.items()):
            weeks = (time_s - ERA_S - record[0] + WEEK_S // 2) // WEEK_S
            at_week_end = (record[0] + ERA_S + _WEEK_END_S) % WEEK_S < 2 * _WEEK_END_S
            if weeks and abs(nearest(weeks, 1024, 0)) <= at_week_end and abs(weeks) < 2000:
                self.records[satellite] = array("i", [time + weeks * WEEK_S for time in record[:2]]) + record[2:]

    def _supersedes(self, satellite: int, new: "array[int]", old: "array[int]") -> bool:
        if self.now_s is not None and not (_covers(satellite, old, self.now_s) and _covers(satellite, new, self.now_s)):
            return not _covers(satellite, old, self.now_s)
        if new[0] != old[0]:
            falls_sick = old[2] & ~new[2] & _HEALTHY
            return bool(falls_sick) or issue_order(satellite, new[0] + ERA_S) > issue_order(satellite, old[0] + ERA_S)
        return new[2] & _FNAV <= old[2] & _FNAV  # I/NAV is on E1, which every receiver tracks


def issue_order(satellite: int, toe_s: int) -> tuple[int, int]:
    """Greater for the newer. GPS and QZSS mark a new upload by setting its toe back a little from the last one's."""
    return (-(-toe_s // 1800), -toe_s) if satellite // 100 in (GPS, QZSS) else (toe_s, 0)


def _covers(satellite: int, record: "array[int]", time_s: int) -> bool:
    return abs(time_s - ERA_S - record[0]) <= _VALID_S[satellite // 100]


def _packed(ephemeris: Ephemeris) -> "array[int] | None":
    """None for what is no orbit, such as the zeros that receivers do send."""
    terms = list(ephemeris.terms)
    if len(terms) > 12:
        plausible = 4000 < terms[0] >> 19 < 7000 and terms[1] >= 0
        terms[0] -= _ROOT_A_BIAS
    else:
        plausible = 16 < (terms[0] ** 2 + terms[1] ** 2 + terms[2] ** 2) // 10**14 < 36 and -7 <= terms[11] <= 6
    flags = _FNAV * ephemeris.fnav + _HEALTHY * ephemeris.healthy
    values = [ephemeris.toe_s - ERA_S, ephemeris.toc_s - ERA_S, flags] + terms
    return array("i", values) if plausible and min(values) >= -(1 << 31) and max(values) < 1 << 31 else None
