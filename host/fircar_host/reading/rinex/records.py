"""Cuts a RINEX observation file into epochs, leaving the values as text until they are wanted.

An epoch whose lines are not as many as it announces is kept only where it is certain whose each line is.
"""

import re
from collections.abc import Generator, Iterator
from datetime import date
from functools import lru_cache
from itertools import chain, groupby, islice
from operator import add, eq, length_hint
from typing import NamedTuple

from fircar.doors.gnss import DAY_S, SECOND_NS
from fircar_host.reading.damage import Damage
from fircar_host.reading.events import INVALID_TIME, UNREADABLE_TIME, Event
from fircar_host.reading.lines import Lines, quoted
from fircar_host.reading.rinex.header import ANY_SYSTEM, FIRST_LABEL, Header, is_header_record, read_header

NAME_WIDTH = 3
VALUE_WIDTH = 14
FIELD_WIDTH = 16  # a value, a loss-of-lock digit and a strength digit

_POWER_FAILURE, _NEW_SITE, _EXTERNAL_EVENT, _SLIP_REPORT = b"1", b"3", b"5", b"6"
_RINEX2_LINE_WIDTH = 80
_RINEX2_FIELDS_PER_LINE = 5
_RINEX2_NAMES_PER_LINE = 12
_MOST_LINES = 5000  # of one epoch or event; what follows is damage, and is only counted
_GPS_EPOCH_ORDINAL = date(1980, 1, 6).toordinal()

_TIME = rb"(?P<time> *\d+(?: +\d+){4} *\d+\.\d*)"
# By whether it is RINEX 3: an epoch's first line in its columns; one as some converters space it; and an event's.
_EPOCH = {
    False: re.compile(rb"(?P<time>(?: [ \d]\d){5}[ \d]{3}\.[ \d]{7})  (?P<flag>[ 016])(?P<count>[ \d]{2}\d)(?!\d)"),
    True: re.compile(
        rb">(?P<time> \d{4}(?: [ \d]\d){4}[ \d]{3}\.[ \d]{7})  (?P<flag>[ 016])(?P<count>[ \d]{1,2}\d)(?!\d)"
    ),
}
_LOOSE_EPOCH = re.compile(rb">?" + _TIME + rb" +(?P<flag>[016]) *(?P<count>\d{1,3})(?!\d)")
_EVENT = {
    False: re.compile(rb"(?:" + _TIME + rb" +| {24,32})(?P<flag>[2-5])(?P<count> {0,3}\d{0,3})(?![\d.])"),
    True: re.compile(rb">(?:" + _TIME + rb" +| +|.{28}  )(?P<flag>[2-5])(?P<count> {0,3}\d{0,3})(?![\d.]| +\d+ +\d)"),
}
_RINEX2_START = re.compile(rb" {0,2}\d\d?(?: +\d\d?){4}[ \d]{2,4}\.| {24,32}[2-5](?: +\d+)? *$")
# A line of values has no space after its first or second digit, so most fail this within a few characters.
_RINEX2_START_WITHIN = re.compile(rb"\n(?= {0,2}\d\d? | {24})(?:%s)" % _RINEX2_START.pattern, re.MULTILINE)
_RINEX2_NAMES = re.compile(rb"(?:[A-Za-z ][ \d]\d)*")
_RANGE_TWICE = re.compile(rb"\n(?=.*[1-9]\d{6}\.)(.+)\n\1\n")  # strengths and zeros do repeat
_ROW = re.compile(rb"[A-Za-z ][ \d]\d")


class Record(NamedTuple):
    time_ns: int
    rows: list[bytes]  # one per satellite as in RINEX 3: its name, then the fields
    header: Header  # as it stands at this epoch
    power_failed: bool
    damage: Damage
    line_number: int


def read_records(lines: Lines, header: Header, events: list[Event] | None = None) -> Generator[Record, None, None]:
    """The epochs that follow `header`. External events are added to `events`, and what is skipped to `lines.damage`.

    A last epoch that is cut short is left out, and sets `unpacker.cut_short`.
    """
    first_line = lines.number - len(header.first_of_data)
    yield from _Reader(lines, header, [] if events is None else events).records()
    lines.damage.require_mostly_whole(lines.number - first_line)


class _Reader:
    """A method that takes an epoch's or event's first line reads on to the next such line, and leaves it in `_next`."""

    def __init__(self, lines: Lines, header: Header, events: list[Event]) -> None:
        self._lines = lines
        self._header = header
        self._events = events
        self._ahead: Iterator[bytes] = iter(header.first_of_data)  # lines that were read too far
        self._next: bytes | None = None
        self._last_ns = 0
        self._is_loose = False  # whether the last epoch's first line was out of its columns

    def records(self) -> Iterator[Record]:
        self._next = self._read_line()
        while (line := self._next) is not None:
            start, is_new = self._number(), self._header.version >= 3
            if found := _EPOCH[is_new].match(line):
                self._is_loose = False
                record = self._epoch(found, start)
            else:
                record = self._other(line, start, is_new)
            if record:
                yield record

    def _read_line(self) -> bytes | None:
        line = next(self._ahead, None)
        return next(iter(self._lines), None) if line is None else line

    def _number(self) -> int:
        return self._lines.number - length_hint(self._ahead)

    def _other(self, line: bytes, start: int, is_new: bool) -> Record | None:
        if FIRST_LABEL in line:
            self._header = read_header(self._lines, line.removeprefix(b"\xef\xbb\xbf"))
            if not self._header.is_observation:
                raise self._lines.error("a navigation file is joined to the observations; give it separately")
            self._ahead = iter(self._header.first_of_data)
            self._next = self._read_line()
        elif found := _EVENT[is_new].match(line):
            self._event(found, start)
        elif found := _LOOSE_EPOCH.match(line):
            # A converter's habit shows in every epoch. One line alone has lost or gained a character.
            was_loose, self._is_loose, is_first = self._is_loose, True, not self._last_ns
            record = self._epoch(found, start)
            if was_loose or (not _EPOCH[is_new].match(self._next) if self._next else is_first):
                return record
            self._skip("epoch", start, f"expected the time of an epoch, found {quoted(line)}")
        elif self._lines.unterminated:
            self._lines.unpacker.cut_short, self._next = True, None
        else:
            self._stray([line, *self._until_next([])], start)
        return None

    def _epoch(self, found: re.Match[bytes], start: int) -> Record | None:
        time, flag, count_text = found.groups()
        header, count = self._header, int(count_text.split()[-1])
        is_cut = self._lines.unterminated and not length_hint(self._ahead)
        rows = self._rinex3_rows(count, start) if header.version >= 3 else self._rinex2_rows(found, count, start)
        self._lines.unpacker.cut_short |= is_cut
        if rows is None or is_cut or flag == _SLIP_REPORT:
            return None
        time_ns = self._time_ns(time)
        if time_ns is None:
            self._skip("epoch", start, f"expected the time of an epoch, found {quoted(found.string)}")
            return None
        self._last_ns = time_ns
        return Record(time_ns, rows, header, flag == _POWER_FAILURE, self._lines.damage, start)

    def _event(self, found: re.Match[bytes], start: int) -> None:
        """Converters often get the count of an event's lines wrong, so those that follow are taken as they come."""
        block, flag = self._until_next([]), found["flag"]
        if flag == _EXTERNAL_EVENT:
            time_ns = self._time_ns(found["time"] or b"")
            is_invalid = b"not valid" in b" ".join([found.string, *block[:1]]).lower()
            problem = UNREADABLE_TIME if time_ns is None else INVALID_TIME if is_invalid else ""
            self._events.append(Event(self._last_ns if time_ns is None else time_ns, problem))
        self._stray(block, start + 1, flag == _NEW_SITE, int(found["count"].strip() or 0) * (flag == _EXTERNAL_EVENT))

    def _stray(self, block: list[bytes], start: int, is_new_site: bool = False, announced: int = 0) -> None:
        """Lines of no epoch. Header records count even so: the line of their event may be what is lost."""
        records = [(number, line) for number, line in enumerate(block, start) if is_header_record(line)]
        self._header = self._header.updated(records, self._lines, is_new_site)
        junk = [
            (number, line) for number, line in enumerate(block, start) if line.strip() and not is_header_record(line)
        ]
        if len(junk) > announced:
            number, line = junk[0]
            if self._lines.unterminated and self._next is None and len(junk) == 1:
                self._lines.unpacker.cut_short = True
            else:
                self._skip(
                    "epoch" if junk[1:] else "line", number, f"expected the time of an epoch, found {quoted(line)}"
                )

    def _rinex3_rows(self, count: int, start: int) -> list[bytes] | None:
        source = chain(self._ahead, self._lines)
        rows = list(islice(source, count))
        self._next = next(source, None)
        if self._next and self._next[:1] == b">" and b"\n>" not in b"\n" + b"\n".join(rows) and all(rows):
            return rows
        block = self._until_next(rows if self._next is None else [*rows, self._next])
        filled = [line for line, _ in groupby(filter(bytes.strip, block))]  # without blank and doubled lines
        rows, rest = filled[:count], filled[count:]
        if self._is_cut(len(rows) < count, rows, NAME_WIDTH):
            return None
        # More rows than announced are the next epoch's only if they start as it would, or are as many.
        is_whole = not rest or not _ROW.match(rest[0]) or rest[0][:3] == filled[0][:3] or len(rest) >= count - 1 > 1
        names = {row[:NAME_WIDTH] for row in rows if _ROW.match(row)}
        if not is_whole or len(rows) < count or rest and len(names) < count:
            self._skip(
                "epoch" if filled else "line",
                start,
                f"the epoch announces {count} satellites and has {len(filled)} rows",
            )
            return None
        self._finish_block(block, rest, start, len(filled) < sum(map(bool, map(bytes.strip, block))))
        return rows

    def _rinex2_rows(self, found: re.Match[bytes], count: int, start: int) -> list[bytes] | None:
        name_lines = max(count - 1, 0) // _RINEX2_NAMES_PER_LINE
        per_satellite = -(-len(self._header.types[ANY_SYSTEM]) // _RINEX2_FIELDS_PER_LINE)
        needed, source = name_lines + count * per_satellite, chain(self._ahead, self._lines)
        read = list(islice(source, needed))
        self._next = next(source, None)
        is_followed = self._next and _RINEX2_START.match(self._next)
        is_whole = is_followed and not _RINEX2_START_WITHIN.search(b"\n" + b"\n".join(read))
        block = read if is_whole else self._mend_rinex2(read, name_lines, per_satellite, needed, start)
        if block is None:
            return None
        if any(map(eq, block, block[1:])) and _RANGE_TWICE.search(b"\n".join([b"", *block, b""])):
            self._skip("epoch", start, "a line of the epoch is there twice, and another is missing")
            return None
        written = found.string[found.end() :][:36]
        for line in block[:name_lines]:
            written += line[32:68]
        names = _rinex2_names(written)
        if len(names) != count:
            self._skip("epoch", start, f"the epoch announces {count} satellites and names {quoted(written)}")
            return None
        block = block[name_lines:]
        if per_satellite > 1:
            padded = [part[:_RINEX2_LINE_WIDTH].ljust(_RINEX2_LINE_WIDTH) for part in block]
            block = [b"".join(padded[i : i + per_satellite]) for i in range(0, len(padded), per_satellite)]
        return list(map(add, names, block))

    def _mend_rinex2(
        self, read: list[bytes], name_lines: int, per_satellite: int, needed: int, start: int
    ) -> list[bytes] | None:
        """Lines have no names here, and a blank one can be five missing values: one out of place shifts the rest."""
        block = self._until_next(read if self._next is None else [*read, self._next])
        single = [line for index, line in enumerate(block) if not (index and line.strip() and line == block[index - 1])]
        if self._is_cut(len(block) < needed, block[:needed], 0):
            return None
        for lines in (single, list(filter(bytes.strip, single))) if len(block) != needed else (block,):
            kept, rest = lines[:needed], list(filter(bytes.strip, lines[needed:]))
            starts_next = (
                not rest or is_header_record(rest[0]) or not _holds_values(rest[0]) or len(lines) == 2 * needed
            )
            is_aligned = all(map(bytes.strip, kept[name_lines::per_satellite])) and all(
                map(_holds_values, kept[name_lines:])
            )
            # Blank lines at the end of a file could stand in for a lost line.
            has_spare = self._next is None and kept and not kept[-1].strip() and all(map(bytes.strip, kept[:-1]))
            if (
                len(kept) == needed
                and starts_next
                and (is_aligned or len(block) == needed and self._next is None)
                and not has_spare
            ):
                self._finish_block(block, rest, start, len(lines) != len(block) > len(single))
                return kept
        self._skip("epoch" if block else "line", start, f"the epoch needs {needed} lines and has {len(block)}")
        return None

    def _finish_block(self, block: list[bytes], rest: list[bytes], start: int, has_doubles: bool) -> None:
        if has_doubles:
            index = next(index for index, line in enumerate(block) if index and line.strip() and line in block[:index])
            self._lines.damage.skip("line", start + 1 + index, "the line is there twice")
        if rest:
            index = next(index for index, line in enumerate(block) if line is rest[0])
            self._stray(block[index:], start + 1 + index)

    def _until_next(self, read: list[bytes]) -> list[bytes]:
        """Of these lines and those that follow, all up to the next epoch, event or header."""
        self._ahead = iter([*read, *self._ahead])
        block: list[bytes] = []
        while (line := self._read_line()) is not None and not self._starts_something(line):
            if len(block) < _MOST_LINES:
                block.append(line)
        self._next = line
        return block

    def _starts_something(self, line: bytes) -> bool:
        if self._header.version < 3:
            return bool(_RINEX2_START.match(line)) or FIRST_LABEL in line
        return line[:1] == b">" and not is_header_record(line) or FIRST_LABEL in line or bool(_EVENT[True].match(line))

    def _is_cut(self, is_short: bool, rows: list[bytes], first_column: int) -> bool:
        ends_inside = self._lines.unterminated and bool(rows) and _ends_inside_value(rows[-1], first_column)
        is_cut = self._next is None and (is_short or ends_inside)
        self._lines.unpacker.cut_short |= is_cut
        return is_cut

    def _time_ns(self, text: bytes) -> int | None:
        try:
            time_s, rest_ns = read_time(text)
        except (ValueError, OverflowError):
            return None
        return self._header.to_gps_s(time_s) * SECOND_NS + rest_ns

    def _skip(self, what: str, start: int, cause: str) -> None:
        self._lines.damage.skip(what, start, cause, self._number() - start + (self._next is None))


@lru_cache(maxsize=16)
def _rinex2_names(written: bytes) -> list[bytes]:
    """None of them if one is garbled."""
    written = written.rstrip()
    return _ROW.findall(written) if _RINEX2_NAMES.fullmatch(written) else []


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


def _holds_values(line: bytes) -> bool:
    """Whether a RINEX 2 line has its decimal points where values have them."""
    return not line.strip() or b"." in line[10::FIELD_WIDTH] and not line[10::FIELD_WIDTH].strip(b". *")


def _ends_inside_value(line: bytes, first_column: int) -> bool:
    return len(line) < first_column or 0 < (len(line) - first_column) % FIELD_WIDTH < VALUE_WIDTH
