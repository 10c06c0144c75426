"""Cuts a RINEX observation file into epochs, leaving the values as text until they are wanted."""

import re
from collections.abc import Callable, Generator, Iterator
from datetime import date
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from fircar.gnss.gpstime import DAY_S, SECOND_NS
from fircar_host.common.errors import InputError
from fircar_host.reading.lines import Lines, quoted
from fircar_host.reading.rinex.header import ANY_SYSTEM, FIRST_LABEL, Header, read_header

NAME_WIDTH = 3
VALUE_WIDTH = 14
FIELD_WIDTH = 16  # a value, a loss-of-lock digit and a strength digit

_POWER_FAILURE, _SLIP_REPORT = 1, 6
_EVENTS = range(2, 6)
_RINEX2_LINE_WIDTH = 80
_RINEX2_FIELDS_PER_LINE = 5
_RINEX2_NAMES_PER_LINE = 12
_RINEX2_EPOCH = re.compile(rb"(?:(?: [ \d]\d){5}[ \d]{3}\.[ \d]{7}  [ 0-6]| {28}[2-5])[ \d]{0,2}\d")
_GPS_EPOCH_ORDINAL = date(1980, 1, 6).toordinal()


class Record(NamedTuple):
    time_ns: int
    rows: list[bytes]  # one per satellite as in RINEX 3: its name, then the fields
    header: Header  # as it stands at this epoch
    power_failed: bool
    error: Callable[[str, int], InputError]  # from a cause and a line number
    line_number: int


class _CutShort(Exception):
    """The file ends inside a record."""


def read_records(lines: Lines, header: Header) -> Generator[Record, None, None]:
    """The epochs that follow `header`. A last one that is cut short is left out, and sets `unpacker.cut_short`."""
    source = iter(lines)
    line = next(source, None)
    try:
        while line is not None:
            if FIRST_LABEL in line:
                header = read_header(lines, line.removeprefix(b"\xef\xbb\xbf"))
                if not header.is_observation:
                    raise lines.error("a navigation file is joined to the observations; give it separately")
            elif line.strip():
                start = lines.number
                time_ns, flag, count = _epoch_line(line, header, lines)
                if flag in _EVENTS:
                    header = header.updated(islice(filter(bytes.strip, source), count), lines)
                else:
                    read_rows = _rinex2_rows if header.version < 3 else _rinex3_rows
                    rows, line = read_rows(line, count, header, lines)
                    if flag != _SLIP_REPORT:
                        yield Record(time_ns, rows, header, flag == _POWER_FAILURE, lines.error, start)
                    continue
            line = next(source, None)
    except _CutShort:
        lines.unpacker.cut_short = True


@lru_cache(maxsize=16)
def _midnight_s(year: bytes, month: bytes, day: bytes) -> int:
    full_year = int(year)
    if full_year < 100:
        full_year += 1900 if full_year >= 80 else 2000
    return (date(full_year, int(month), int(day)).toordinal() - _GPS_EPOCH_ORDINAL) * DAY_S


def read_time(text: bytes) -> tuple[int, int]:
    """Seconds since 1980-01-06 and nanoseconds, from a year, month, day, hour, minute and second."""
    year, month, day, *clock = text.split()
    hour, minute, second = map(float, clock)
    if not (0 <= hour <= 24 and 0 <= minute <= 60 and 0 <= second <= 61):
        raise ValueError(text)
    whole_s, rest_ns = divmod(round(second * 1e9), SECOND_NS)
    return _midnight_s(year, month, day) + int(3600 * hour + 60 * minute) + whole_s, rest_ns


def _epoch_line(line: bytes, header: Header, lines: Lines) -> tuple[int, int, int]:
    """GPS time, event flag, and the number of satellites or event lines."""
    start, end = (0, 26) if header.version < 3 else (1, 29)
    try:
        flag, count = int(line[end : end + 3].strip() or 0), int(line[end + 3 : end + 6])
        if (start and line[:1] != b">") or not 0 <= flag <= _SLIP_REPORT or count < 0:
            raise ValueError(line)
        if flag in _EVENTS:
            return 0, flag, count
        time_s, rest_ns = read_time(line[start:end])
    except (ValueError, OverflowError) as error:
        if lines.unterminated:
            raise _CutShort from error
        raise lines.error(f"expected the time of an epoch, found {quoted(line)}") from error
    if lines.unterminated:
        raise _CutShort
    return header.to_gps_s(time_s) * SECOND_NS + rest_ns, flag, count


def _rinex3_rows(_: bytes, count: int, __: Header, lines: Lines) -> tuple[list[bytes], bytes | None]:
    """An epoch's rows, and the line after them."""
    start, source = lines.number, iter(lines)
    rows = list(islice(filter(bytes.strip, source), count))
    if rows and b"\n>" in b"\n" + b"\n".join(rows):
        raise lines.error(f"the epoch announces {count} satellites, but the next epoch starts sooner", start)
    if len(rows) < count or (lines.unterminated and _ends_inside_value(rows[-1], NAME_WIDTH)):
        raise _CutShort
    return rows, next(source, None)


def _rinex2_rows(line: bytes, count: int, header: Header, lines: Lines) -> tuple[list[bytes], bytes | None]:
    start, source = lines.number, iter(lines)
    names = line[32:68].ljust(36)
    for more in islice(filter(bytes.strip, source), max(count - 1, 0) // _RINEX2_NAMES_PER_LINE):
        names += more[32:68].ljust(36)
    per_satellite = -(-len(header.types[ANY_SYSTEM]) // _RINEX2_FIELDS_PER_LINE)
    block = list(islice(source, count * per_satellite))
    if len(block) < count * per_satellite or (lines.unterminated and block and _ends_inside_value(block[-1], 0)):
        raise _CutShort
    following = next(source, None)
    if following is not None and not _RINEX2_EPOCH.match(following):
        following = _mend_blank_lines(block, following, source, lines, start)
    if per_satellite > 1:
        padded = [part[:_RINEX2_LINE_WIDTH].ljust(_RINEX2_LINE_WIDTH) for part in block]
        block = [b"".join(padded[i : i + per_satellite]) for i in range(0, len(padded), per_satellite)]
    return [names[3 * i : 3 * i + 3] + values for i, values in enumerate(block)], following


def _mend_blank_lines(
    block: list[bytes], line: bytes, source: Iterator[bytes], lines: Lines, start: int
) -> bytes | None:
    """In RINEX 2 a blank line can be five missing values. Drop them from `block` only if that makes it fit exactly."""
    filled = list(filter(bytes.strip, block))
    had = len(filled)
    following: bytes | None = line
    while following is not None and not (_RINEX2_EPOCH.match(following) or FIRST_LABEL in following):
        if following.strip():
            if len(filled) == len(block) or lines.unterminated and _ends_inside_value(following, 0):
                break  # not values: the caller tries it as an epoch
            filled.append(following)
        following = next(source, None)
    if len(filled) == len(block):
        block[:] = filled
    elif len(filled) > had and not lines.unterminated:
        raise lines.error("the epoch has more lines than its satellites need; look for stray blank lines", start)
    return following


def _ends_inside_value(line: bytes, first_column: int) -> bool:
    return len(line) < first_column or 0 < (len(line) - first_column) % FIELD_WIDTH < VALUE_WIDTH
