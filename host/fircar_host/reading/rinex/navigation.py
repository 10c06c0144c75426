"""Broadcast ephemerides from RINEX navigation files, in the order of the file."""

import math
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain

from fircar.doors.gnss import BEIDOU_LAG_S, SYSTEMS, WEEK_S, Ephemeris, is_healthy, nearest, satellite_id
from fircar_host.reading.lines import Lines, quoted
from fircar_host.reading.rinex.header import FIRST_LABEL, Header, read_header
from fircar_host.reading.rinex.records import read_time
from fircar_host.reading.rinex.rows import SHAPE

_VALUE_WIDTH = 19
_EXPONENT_AS_E = bytes.maketrans(b"Dde", b"EEE")
_NUMBER = re.compile(rb" *[-+]?0?\.0+E[-+]000?| {2,}[-+]?0+\.0*")  # of a SHAPE
_FIRST_LINE = re.compile(rb"[ \d]\d +\d+ ")
_ZERO_LETTERS = b" 0.+DEde"  # lines of zeros do follow each other
# The RINEX 4 messages that share the layout of earlier versions. CNAV and its like describe orbits differently.
_LEGACY_MESSAGES = (b"LNAV", b"INAV", b"FNAV", b"D1", b"D2", b"FDMA")
_KEPLER_LINES, _GLONASS_LINES = 8, 4

_ANGLE, _RATE = 2**31 / math.pi, 2**43 / math.pi
# For each of an Ephemeris's terms: its place among the record's values, and its units in one of RINEX's.
_KEPLER_TERMS = (
    (10, 2**19), (8, 2**33),
    (6, _ANGLE), (17, _ANGLE), (13, _ANGLE), (15, _ANGLE),
    (5, _RATE), (18, _RATE), (19, _RATE),
    (7, 2**31), (9, 2**31), (12, 2**31), (14, 2**31),
    (16, 2**6), (4, 2**6),
    (0, 2**34), (1, 2**50), (2, 2**66),
)  # fmt: skip
_GLONASS_TERMS = (
    (3, 2**11), (7, 2**11), (11, 2**11),
    (4, 2**20), (8, 2**20), (12, 2**20),
    (5, 2**30), (9, 2**30), (13, 2**30),
    (0, -(2**30)), (1, 2**40),
)  # fmt: skip
_ECCENTRICITY, _ROOT_AXIS, _TOE, _GALILEO_SOURCES, _HEALTH, _GROUP_DELAY, _GROUP_DELAY_E5B = 8, 10, 11, 20, 24, 25, 26
_GLONASS_HEALTH, _GLONASS_CHANNEL = 6, 10
_FNAV_SOURCE = 0b10
_ACCURACY, _SENT = 23, 27
# "No accuracy prediction" is written as 8192 m, and by Galileo as -1 or as its index, 255.
_WORST_URA_M, _WORST_SISA = 6144, 254
# Square roots of the semi-major axis from below GLONASS's height to above geostationary height.
_ROOT_AXIS_RANGE = 4000, 7000


def read_ephemerides(lines: Lines, systems: str = SYSTEMS) -> Iterator[Ephemeris]:
    """Damaged records go to `lines.damage`. One that describes no orbit, such as all zeros, is just left out."""
    header = read_header(lines)
    first_line = lines.number - len(header.first_of_data)
    for record in _records(lines, header):
        try:
            ephemeris = _ephemeris(record, systems, lines)
        except (ValueError, OverflowError):
            cause = f"the record that starts with {quoted(record.lines[0][:24])} has unreadable values or lines"
            if record.is_last and (lines.unterminated or len(record.lines) < _KEPLER_LINES):
                lines.unpacker.cut_short = True
            else:
                lines.damage.skip("record", record.start, cause, record.length)
            continue
        if ephemeris:
            yield ephemeris
    lines.damage.require_mostly_whole(lines.number - first_line)


class _Record:
    def __init__(self, header: Header, start: int, line: bytes) -> None:
        self.header = header
        self.start = start  # its first line's number
        self.lines = [line]  # the first of them, without blank and doubled ones
        self.length = 1
        self.is_last = False


def _records(lines: Lines, header: Header) -> Iterator[_Record]:
    """From each line that is not indented to the next. In RINEX 4, only those announced as a kind that we read."""
    record, wanted, announced = None, header.version < 4, 0
    for line in filter(bytes.strip, chain(header.first_of_data, lines)):
        if record and line == record.lines[-1] and line.strip(_ZERO_LETTERS):
            lines.damage.skip("line", lines.number, "the line is there twice")
        elif line[:3] == b"   " and FIRST_LABEL not in line and (record or not wanted):
            if record:
                record.lines += [line] * (record.length < 2 * _KEPLER_LINES)
                record.length += 1
        else:
            if record:
                yield record
            record = None
            if FIRST_LABEL in line:
                header = read_header(lines, line.removeprefix(b"\xef\xbb\xbf"))
                wanted = header.version < 4
                if not header.is_navigation:
                    raise lines.error("an observation file is joined to the navigation data; give it separately")
            elif line[:1] == b">":
                wanted = line[2:5] == b"EPH" and line[10:14].strip() in _LEGACY_MESSAGES
                announced = lines.number
            elif wanted:
                record, wanted = _Record(header, lines.number, line), header.version < 4
            elif lines.number > announced + 2:
                lines.damage.skip("record", lines.number, f"no line says what kind of record {quoted(line[:24])} is")
    if record:
        record.is_last = True
        yield record


def _ephemeris(record: _Record, systems: str, lines: Lines) -> Ephemeris | None:
    header, first = record.header, record.lines[0]
    lettered = first[:1] not in b" 0123456789"  # as QZSS's files are in RINEX 2 already
    indent = 4 if lettered or header.version >= 3 else 3
    system = first[:1].decode().upper() if lettered else header.system
    if system not in (*SYSTEMS, "S", "I") or not _FIRST_LINE.match(first, indent - 3):
        raise ValueError(first)
    if system not in systems:
        return None
    own = _own_lines(record, system)
    values = [
        value
        for index, line in enumerate(own)
        for value in _values(line[indent + _VALUE_WIDTH * (not index) :], 4 - (not index))
    ]
    time_s, _ = read_time(first[indent - 1 : indent + _VALUE_WIDTH])
    if system == "R" and len(own) < 5 and header.version >= 3.05 and not _is_glonass_orbit(values):
        raise ValueError(first)  # a line is lost, and the fifth has moved up
    ephemeris = make_ephemeris(system, int(first[indent - 3 : indent - 1]), time_s, values, header)
    if record.length > len(own):
        cause = "the first line of the record here is missing"
        lines.damage.skip("record", record.start + len(own), cause, record.length - len(own))
    return ephemeris


def _own_lines(record: _Record, system: str) -> list[bytes]:
    """All of them, unless the next record has lost its first line."""
    lengths = (_GLONASS_LINES + 1, _GLONASS_LINES) if system == "R" else (_KEPLER_LINES,)
    spares = range(_KEPLER_LINES + 2) if record.header.version >= 4 else (0, 3, 4, 7)
    for spare in spares:
        if record.length - spare in lengths and spare != 1:
            return record.lines[: record.length - spare]
    raise ValueError(record.length)


def _values(text: bytes, count: int) -> list[float]:
    """NaN for one that is blank, garbled or out of its columns."""
    text = text.translate(_EXPONENT_AS_E)
    fields = [text[at : at + _VALUE_WIDTH] for at in range(0, count * _VALUE_WIDTH, _VALUE_WIDTH)]
    return [float(field) if _is_number(field.translate(SHAPE)) else math.nan for field in fields]


@lru_cache(maxsize=256)
def _is_number(shape: bytes) -> bool:
    return len(shape) == _VALUE_WIDTH and bool(_NUMBER.fullmatch(shape))


def _is_glonass_orbit(values: list[float]) -> bool:
    radius_km, speed_km_per_s = math.hypot(*values[3:12:4]), math.hypot(*values[4:13:4])
    return (
        25_300 < radius_km < 25_700
        and 2.5 < speed_km_per_s < 4.5
        and abs(sum(values[at] * values[at + 1] for at in (3, 7, 11))) < 600
    )


def make_ephemeris(system: str, prn: int, time_s: int, values: list[float], header: Header) -> Ephemeris | None:
    """From a record's date, in its system's own time, and the values that follow it."""
    if not 0 < prn < 100:
        return None
    satellite = satellite_id(SYSTEMS.index(system), prn)
    if system == "R":
        return _glonass(satellite, time_s + header.utc_lag_s(time_s), values)
    return _kepler(satellite, system, time_s, values)


def _kepler(satellite: int, system: str, toc_s: int, values: list[float]) -> Ephemeris | None:
    terms = [round(values[index] * scale) for index, scale in _KEPLER_TERMS]
    if not (_ROOT_AXIS_RANGE[0] < values[_ROOT_AXIS] < _ROOT_AXIS_RANGE[1] and 0 <= values[_ECCENTRICITY] < 0.5):
        return None
    # Writers disagree on what the week number counts, so the week comes from the record's date.
    toe_s = nearest(round(values[_TOE]), WEEK_S, toc_s)
    lag_s = BEIDOU_LAG_S if system == "C" else 0
    fnav = system == "E" and bool(int(values[_GALILEO_SOURCES]) & _FNAV_SOURCE)
    group_delay_s = values[_GROUP_DELAY_E5B if system == "E" and not fnav else _GROUP_DELAY]
    has_accuracy = 0 <= round(values[_ACCURACY]) <= (_WORST_SISA if system == "E" else _WORST_URA_M)
    healthy = is_healthy(satellite // 100, int(values[_HEALTH]), has_accuracy)
    ephemeris = Ephemeris(satellite, toe_s + lag_s, toc_s + lag_s, [*terms, round(group_delay_s * 1e10)], healthy, fnav)
    if not healthy and 0 < abs(values[_SENT]) < 2 * WEEK_S:
        ephemeris.sent_s = nearest(round(values[_SENT]), WEEK_S, toe_s) + lag_s
    return ephemeris


def _glonass(satellite: int, toe_s: int, values: list[float]) -> Ephemeris | None:
    channel = (round(values[_GLONASS_CHANNEL]) + 128) % 256 - 128  # some writers print a signed byte unsigned
    terms = [round(values[index] * scale) for index, scale in _GLONASS_TERMS]
    if not any(terms[:3]) or not -7 <= channel <= 6:
        return None
    return Ephemeris(satellite, toe_s, toe_s, [*terms, channel], not int(values[_GLONASS_HEALTH]))
