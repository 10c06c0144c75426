"""Tells a sound row of observations from a damaged one by its shape, and saves what is certain of the second.

A value is written as F14.3, so a lost or added character shows in where the decimal points stand.
"""

import re
from collections import Counter
from collections.abc import Callable

from fircar_host.reading.lines import quoted
from fircar_host.reading.rinex.header import ANY_SYSTEM, number
from fircar_host.reading.rinex.records import FIELD_WIDTH, NAME_WIDTH, VALUE_WIDTH, Record

SHAPE = bytes.maketrans(b"123456789", b"000000000")  # a file's rows come in some hundreds of shapes

_MOST_SHAPES = 5000
_POINT_COLUMN = 10
_VALUE = re.compile(rb" *(?:-?\d*\.\d{3})?")
_SOUND = re.compile(rb"(?:(?: {14}|(?=.{10}\.) *-?0*\.000)(?:[ 0]{2}|[ 0]?\Z))*")  # of a shape, past the name
_FLAGS = re.compile(rb"[ \d]{0,2}")
_ALSO_READ = re.compile(rb" *[-+]?\d?\.\d+[DEde][-+]\d\d| *\+\d*\.\d{3}")
_MISSING = re.compile(rb" *(?:\*{10,}|-?0?\.0*|0) *")  # stars stand for a value that did not fit


def shapes_of(rows: list[bytes]) -> list[bytes]:
    return b"\n".join(rows).translate(SHAPE).split(b"\n")


def mended_rows(record: Record, sound_shapes: set[bytes], end_arcs: Callable[[bytes], None]) -> list[bytes]:
    """The record's rows with every value in its columns or blank. Shapes found sound are added to `sound_shapes`."""
    if len(sound_shapes) > _MOST_SHAPES:
        sound_shapes.clear()
    shapes = shapes_of(record.rows)
    sound_shapes.update(filter(_is_sound, set(shapes) - sound_shapes))
    if sound_shapes.issuperset(shapes) and len({row[:NAME_WIDTH] for row in record.rows}) == len(shapes):
        return record.rows
    # Some converters write other than three decimals. That shows in most rows, where damage shows in few.
    is_habit = 2 * sum(shape not in sound_shapes for shape in shapes) > len(shapes) > 2
    names, rows = Counter(row[:NAME_WIDTH] for row in set(record.rows)), []
    for row, shape in zip(record.rows, shapes):
        mended = row if shape in sound_shapes else _mended(row, is_habit, record)
        if mended is None or names[row[:NAME_WIDTH]] > 1:
            cause = "has unreadable values" if mended is None else "names a satellite for the second time"
            record.damage.skip("row", line_of(record, row), f"{quoted(row)} {cause}", _lines_per_row(record))
            end_arcs(row[:NAME_WIDTH])
        else:
            rows.append(mended)
    return rows


def line_of(record: Record, row: bytes) -> int:
    index = next(index for index, other in enumerate(record.rows) if other[:NAME_WIDTH] == row[:NAME_WIDTH])
    name_lines = (len(record.rows) - 1) // 12 if record.header.version < 3 else 0
    return record.line_number + 1 + name_lines + index * _lines_per_row(record)


def _lines_per_row(record: Record) -> int:
    return -(-len(record.header.types[ANY_SYSTEM]) // 5) if record.header.version < 3 else 1


def _fields(row: bytes) -> list[tuple[bytes, bytes]]:
    """Each value with its two flags."""
    starts = range(NAME_WIDTH, len(row), FIELD_WIDTH)
    return [(row[at : at + VALUE_WIDTH], row[at + VALUE_WIDTH : at + FIELD_WIDTH]) for at in starts]


def _is_sound(shape: bytes) -> bool:
    return bool(_SOUND.fullmatch(shape.rstrip(b" "), NAME_WIDTH)) or len(shape.rstrip(b" ")) <= NAME_WIDTH


def _mended(row: bytes, is_habit: bool, record: Record) -> bytes | None:
    """None if the row has shifted. A value garbled in its place is left blank."""
    parts, garbled = [row[:NAME_WIDTH]], []
    for text, flags in _fields(row):
        value = _value(text.ljust(VALUE_WIDTH), is_habit)
        if value is None or not _FLAGS.fullmatch(flags):
            garbled.append(text + flags)
            value, flags = 0.0, flags[:1] if _FLAGS.fullmatch(flags[:1]) else b"1"
        parts.append((b"%14.3f" % value if value else b" " * VALUE_WIDTH) + flags.ljust(2))
    if b"\0" in row or any(b"." in text and text[_POINT_COLUMN:][:1] != b"." for text in garbled):
        return None
    for text in garbled:
        lost = _lines_per_row(record) / (len(parts) - 1)
        record.damage.skip("value", line_of(record, row), f"{quoted(text)} is no number", lost)
    return b"".join(parts)


def _value(text: bytes, is_habit: bool) -> float | None:
    if _MISSING.fullmatch(text):
        return 0.0
    try:
        value = number(text) if is_habit or _VALUE.fullmatch(text) or _ALSO_READ.fullmatch(text) else None
    except ValueError:
        return None
    return value if value is None or -1e9 < value < 1e10 else None
