"""Writes the board's log: self-contained records that are only ever appended. `log_reader` reads them back.

A record is SYNC, one byte of VERSION and kind, the length of its body, the body, and the CRC-32 of all that.
docs/log-format.md gives every field.
"""

import struct
from binascii import crc32

from fircar import solution as words
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.aliases import Position, Vector
    from fircar.settings import Settings
    from fircar.solution import Solution

SYNC = b"\xf1\xca"
VERSION = 1
TRACK = 1
POINT = 2
BASE = 3
LABEL = 4
MAX_TEXT_BYTES = 64
MAX_NOTE_BYTES = 120
POSITION_STEP_UM = 100

# Time and coordinates are split into a high and a low part, since struct has no 5 or 6-byte integer.
PLACE_LAYOUT = "<HIbIbIbI"
TRACK_LAYOUT = "<BBBBBHHHH"
POINT_LAYOUT = "<IHHHHiH"
BASE_LAYOUT = "<HB"
LABEL_LAYOUT = "<HIIB"

# Logs hold indices into these tables: add to their ends only.
QUALITIES = (words.NONE, words.SINGLE, words.FLOAT, words.FIXED)
METHODS = ("", words.BY_FIRCAR, words.BY_LAMBDA, words.HELD)
REASONS = (
    "", words.NO_EPHEMERIS, words.FEW_SATELLITES, words.BAD_RANGES, words.NO_CORRECTIONS, words.OLD_CORRECTIONS,
    words.NO_BASE_POSITION, words.WRONG_BASE_POSITION, words.NO_COMMON_BAND, words.ONE_COMMON_BAND, words.FEW_PHASES,
    words.AMBIGUOUS, words.WEAK_GEOMETRY, words.BASE_MOVED, words.BASE_TAGS_OFF,
)  # fmt: skip


class MarkedPoint:
    """The mean of some fixed epochs. `position_um` is the antenna's: the ground is `antenna_height_um` below it."""

    def __init__(
        self,
        number: int,
        name: str,
        time_ns: int,
        position_um: "Position",
        scatter_m: "Vector",
        count: int,
        antenna_height_um: int,
        station: int = 0,
        base_um: "Position | None" = None,
        note: str = "",
    ) -> None:
        self.number = number
        self.name = name
        self.time_ns = time_ns  # GPS time of the last epoch
        self.position_um = position_um
        self.scatter_m = scatter_m  # standard deviation of the epochs about their mean: east, north, up
        self.count = count
        self.antenna_height_um = antenna_height_um
        self.station = station
        self.base_um = base_um  # the base antenna's position, on which the point rests
        self.note = note


def encode_track(solution: "Solution") -> bytes:
    east, north, up = solution.sigma_m
    listed = solution.reason in REASONS
    method = METHODS.index(solution.method) if solution.method in METHODS else 0
    details = struct.pack(
        TRACK_LAYOUT,
        QUALITIES.index(solution.quality) | method << 4,
        REASONS.index(solution.reason) if listed else 0,
        min(solution.satellites, 255),
        _steps(solution.hdop, 10, 255),
        _steps(abs(solution.age_s), 4, 255),
        solution.station & 0xFFFF,
        _steps(east, 1000, 0xFFFF),
        _steps(north, 1000, 0xFFFF),
        _steps(up, 1000, 0xFFFF),
    )
    text = b"" if listed else _cut(solution.reason)
    return _record(TRACK, _place(solution.time_ns, solution.position_um) + details + text)


def encode_point(point: MarkedPoint) -> bytes:
    """A note goes into a label before the point, so that no point is ever stored without its note."""
    east, north, up = point.scatter_m
    details = struct.pack(
        POINT_LAYOUT,
        point.number,
        point.count,
        _steps(east, 10000, 0xFFFF),
        _steps(north, 10000, 0xFFFF),
        _steps(up, 10000, 0xFFFF),
        point.antenna_height_um,
        point.station & 0xFFFF,
    )
    label = encode_label(point.number, point.time_ns, point.name, point.note) if point.note else b""
    return label + _record(POINT, _place(point.time_ns, point.position_um) + details + _cut(point.name))


def encode_label(number: int, time_ns: int, name: str, note: str) -> bytes:
    """Gives the point of this number and time another name and note."""
    high, low = divmod((time_ns + 500_000) // 1_000_000, 1 << 32)
    text = _cut(name)
    return _record(LABEL, struct.pack(LABEL_LAYOUT, high, low, number, len(text)) + text + _cut(note, MAX_NOTE_BYTES))


def encode_base(time_ns: int, base_um: "Position", station: int, settings: "Settings") -> bytes:
    """What the records after it rest on."""
    flags = bool(settings.base_position_um) | bool(settings.rover_antenna or settings.base_antenna) << 1
    details = struct.pack(BASE_LAYOUT, station & 0xFFFF, flags)
    text = "mode=%s systems=%s ar=%s elevation_mask_deg=%s max_satellites=%d" % (
        settings.mode, settings.systems, settings.ar, settings.elevation_mask_deg, settings.max_satellites
    )  # fmt: skip
    return _record(BASE, _place(time_ns, base_um) + details + text.encode())


def _steps(value: float, per_unit: int, most: int) -> int:
    """A value too large for its field, or not a number, is stored as the largest."""
    scaled = value * per_unit + 0.5
    return int(scaled) if scaled < most else most


def _place(time_ns: int, position_um: "Position") -> bytes:
    parts = list(divmod((time_ns + 500_000) // 1_000_000, 1 << 32))
    for coordinate_um in position_um:
        parts.extend(divmod((coordinate_um + POSITION_STEP_UM // 2) // POSITION_STEP_UM, 1 << 32))
    return struct.pack(PLACE_LAYOUT, *parts)


def _cut(text: str, most_bytes: int = MAX_TEXT_BYTES) -> bytes:
    while len(text.encode()) > most_bytes:
        text = text[:-1]
    return text.encode()


def _record(kind: int, body: bytes) -> bytes:
    record = SYNC + bytes((VERSION << 4 | kind, len(body))) + body
    return record + struct.pack("<I", crc32(record))
