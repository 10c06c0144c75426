"""Reads what `records` wrote, and finds the next good record after a cut or a damaged stretch."""

import struct
from binascii import crc32

from fircar.output import records
from fircar.portable import TYPE_CHECKING
from fircar.solution import FIXED, FLOAT, Solution

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from fircar.aliases import Position

_HEADER_BYTES = 4
_CHECK_BYTES = 4
_LONGEST_RECORD_BYTES = _HEADER_BYTES + 255 + _CHECK_BYTES
_CHUNK_BYTES = 1024
_PLACE_BYTES = struct.calcsize(records.PLACE_LAYOUT)


class LogReader:
    """Iterates over a log's Solutions and MarkedPoints, in the order written: `LogReader(file.read)`.

    A point that was renamed later takes its new name when the reader gets there, so read to the end before using names.
    """

    def __init__(self, read: "Callable[[int], bytes]") -> None:
        self._read = read
        self.damaged_bytes = 0
        self.unknown_records = 0  # whole, but from a later version of the format
        # From the last record about the base:
        self.base_given = False  # in the configuration, and not announced by the base
        self.calibrated = False  # antenna calibrations were applied
        self.settings = ""
        self._base_um: Position | None = None
        self._station = 0
        self._points: dict[tuple[int, int], records.MarkedPoint] = {}  # by number and time
        self._labels: dict[tuple[int, int], tuple[str, str]] = {}

    def __iter__(self) -> "Iterator[Solution | records.MarkedPoint]":
        for tag, body in self._checked_records():
            try:
                item = self._take(tag - (records.VERSION << 4), body)
            except (IndexError, ValueError):
                self.unknown_records += 1
            else:
                if item:
                    yield item

    def _take(self, kind: int, body: bytes) -> "Solution | records.MarkedPoint | None":
        if kind == records.TRACK:
            solution = _decode_track(body)
            if solution.quality in (FLOAT, FIXED) and solution.station == self._station:
                solution.base_um = self._base_um
            return solution
        if kind == records.POINT:
            point = _decode_point(body)
            point.base_um = self._base_um if point.station == self._station else None
            self._points[point.number, point.time_ns] = point
            self._relabel((point.number, point.time_ns))
            return point
        if kind == records.BASE:
            _, self._base_um, (self._station, flags), self.settings = _fields(body, records.BASE_LAYOUT)
            self.base_given, self.calibrated = bool(flags & 1), bool(flags & 2)
        elif kind == records.LABEL:
            key, label = _decode_label(body)
            self._labels[key] = label
            self._relabel(key)
        else:
            raise ValueError
        return None

    def _relabel(self, key: tuple[int, int]) -> None:
        if key in self._points and key in self._labels:
            point = self._points[key]
            point.name, point.note = self._labels[key]

    def _checked_records(self) -> "Iterator[tuple[int, bytes]]":
        data, start, more = b"", 0, True
        while True:
            while more and len(data) - start < _LONGEST_RECORD_BYTES:
                chunk = self._read(_CHUNK_BYTES)
                data, start, more = data[start:] + chunk, 0, bool(chunk)
            if start == len(data):
                return
            end = _record_end(data, start)
            if end:
                yield data[start + 2], data[start + _HEADER_BYTES : end - _CHECK_BYTES]
            else:
                end = data.find(records.SYNC[:1], start + 1)
                end = len(data) if end < 0 else end
                self.damaged_bytes += end - start
                self._base_um = None  # what was lost may have told of another base
            start = end


def is_log(head: bytes) -> bool:
    """Whether the first kilobytes of a file hold a whole record."""
    start = head.find(records.SYNC)
    while start >= 0 and not _record_end(head, start):
        start = head.find(records.SYNC, start + 1)
    return start >= 0


def _record_end(data: bytes, start: int) -> int:
    """Where the record at `start` ends, or 0 if no whole record is there."""
    if len(data) < start + _HEADER_BYTES or data[start : start + 2] != records.SYNC:
        return 0
    check = start + _HEADER_BYTES + data[start + 3]
    end = check + _CHECK_BYTES
    return end if data[check:end] == struct.pack("<I", crc32(data[start:check])) else 0


def _fields(body: bytes, layout: str) -> "tuple[int, Position, tuple[int, ...], str]":
    """Time, position, the integers of `layout`, and the text after them."""
    text_start = _PLACE_BYTES + struct.calcsize(layout)
    if len(body) < text_start:
        raise ValueError
    parts = struct.unpack_from(records.PLACE_LAYOUT, body)
    time_ms, x, y, z = [(parts[index] << 32) + parts[index + 1] for index in (0, 2, 4, 6)]
    step = records.POSITION_STEP_UM
    details = struct.unpack_from(layout, body, _PLACE_BYTES)
    return time_ms * 1_000_000, (x * step, y * step, z * step), details, body[text_start:].decode()


def _decode_track(body: bytes) -> Solution:
    time_ns, position_um, details, text = _fields(body, records.TRACK_LAYOUT)
    state, reason, satellites, hdop, age, station, east_mm, north_mm, up_mm = details
    solution = Solution(time_ns, text or records.REASONS[reason])
    solution.position_um = position_um
    solution.quality = records.QUALITIES[state & 15]
    solution.method = records.METHODS[state >> 4]
    solution.satellites = satellites
    solution.hdop = hdop / 10
    solution.age_s = age / 4
    solution.station = station
    solution.covariance_m2 = ((east_mm / 1000) ** 2, 0.0, 0.0, (north_mm / 1000) ** 2, 0.0, (up_mm / 1000) ** 2)
    return solution


def _decode_point(body: bytes) -> records.MarkedPoint:
    time_ns, position_um, details, name = _fields(body, records.POINT_LAYOUT)
    number, count, east, north, up, antenna_height_um, station = details
    scatter_m = east / 10000, north / 10000, up / 10000
    return records.MarkedPoint(number, name, time_ns, position_um, scatter_m, count, antenna_height_um, station)


def _decode_label(body: bytes) -> tuple[tuple[int, int], tuple[str, str]]:
    start = struct.calcsize(records.LABEL_LAYOUT)
    end = start + body[start - 1]
    high, low, number, _ = struct.unpack_from(records.LABEL_LAYOUT, body)
    return (number, ((high << 32) + low) * 1_000_000), (body[start:end].decode(), body[end:].decode())
