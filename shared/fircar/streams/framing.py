"""Finds whole UBX and RTCM 3 frames among any other bytes, in one fixed buffer."""

import sys

from fircar.portable import TYPE_CHECKING, const
from fircar.streams.kernels import crc24, find_sync, fletcher

if TYPE_CHECKING:
    from collections.abc import Callable

RTCM_SYNC = const(0xD3)
_HEADER_BYTES = const(6)  # enough to tell either protocol's length, and no more than its shortest frame
_ON_BOARD = sys.implementation.name == "micropython"
_CAPACITY = 4120 if _ON_BOARD else 8184  # a RAWX of 128 measurements, or of 255, the most there can be
_RTCM_CAPACITY = const(1029)


class Framer:
    """Calls `on_frame(buffer, start, end)` for each frame whose checksum holds. The buffer is reused afterwards.
    `on_stray` gets the bytes between frames.

    A frame longer than `capacity` counts as damaged. A board starts with room for RTCM only, and enlarges the buffer
    once: after the first UBX frame, or when the bytes of a longer frame have really filled it.
    """

    def __init__(
        self,
        on_frame: "Callable[[bytearray, int, int], None]",
        capacity: int = _CAPACITY,
        on_stray: "Callable[[memoryview], None] | None" = None,
    ) -> None:
        self.frames = 0
        self.damaged = 0
        self.lost_bytes = 0  # of damaged frames; other text between frames, such as NMEA, is not counted
        self.on_frame = on_frame
        self._on_stray = on_stray
        self._capacity = capacity
        self._buffer = bytearray(min(capacity, _RTCM_CAPACITY) if _ON_BOARD else capacity)
        self._view = memoryview(self._buffer)
        self._end = 0
        self._damage_end = 0  # a false header before here is part of a frame already counted
        self._probe = 0  # no good frame starts between the unfinished one and here
        self._probed_end = 0  # nor does one end before here

    def feed(self, data: "bytes | bytearray | memoryview") -> None:
        source = memoryview(data)
        taken = 0
        while taken < len(source):
            if self._end == len(self._buffer):
                self._enlarge()
            count = min(len(source) - taken, len(self._buffer) - self._end)
            self._view[self._end : self._end + count] = source[taken : taken + count]
            self._end += count
            taken += count
            self._scan()

    def _enlarge(self) -> None:
        if len(self._buffer) < self._capacity:
            buffer = bytearray(self._capacity)
            buffer[: len(self._buffer)] = self._buffer
            self._buffer, self._view = buffer, memoryview(buffer)

    def _scan(self) -> None:
        start = 0
        try:
            while True:
                stray = start
                start, stop = self._find_header(start)
                if stray < start:
                    self.lost_bytes += max(min(start, self._damage_end) - stray, 0)
                    if self._on_stray:
                        self._on_stray(self._view[stray:start])
                if not stop:
                    return
                if stop <= self._end and self._is_intact(start, stop):
                    self.frames += 1
                    self._damage_end = 0
                    frame, start = start, stop
                    self.on_frame(self._buffer, frame, stop)
                    if self._buffer[frame] != RTCM_SYNC:
                        self._enlarge()  # now, before the heap is in pieces
                elif stop > self._end and stop - start <= self._capacity and not self._is_overtaken(start):
                    return
                else:
                    if start >= self._damage_end:
                        self.damaged += 1
                        self._damage_end = stop
                    self.lost_bytes += 1
                    start += 1
        finally:  # also after a MemoryError in on_frame, so that no frame is handed over twice
            self._discard(start)

    def _find_header(self, start: int) -> tuple[int, int]:
        """Where the next frame would start and stop; it stops at 0 if no whole header is left."""
        buffer, limit = self._buffer, self._end - _HEADER_BYTES + 1
        start = find_sync(buffer, start, limit)
        if start >= limit:
            return start, 0
        if buffer[start] == RTCM_SYNC:
            return start, start + 6 + (buffer[start + 1] << 8 | buffer[start + 2])
        return start, start + 8 + (buffer[start + 4] | buffer[start + 5] << 8)

    def _is_intact(self, start: int, stop: int) -> bool:
        buffer = self._buffer
        if buffer[start] == RTCM_SYNC:
            return not crc24(buffer, start, stop)
        return bool(fletcher(buffer, start + 2, stop - 2) == buffer[stop - 2] | buffer[stop - 1] << 8)

    def _is_overtaken(self, unfinished: int) -> bool:
        """A good frame inside an unfinished one shows its length to be false, without waiting for that many bytes."""
        start = max(self._probe, unfinished + 1)
        first_open = 0
        while True:
            start, stop = self._find_header(start)
            if not stop:
                self._probe, self._probed_end = first_open or start, self._end
                return False
            if stop > self._end:
                first_open = first_open or start
            elif stop > self._probed_end and self._is_intact(start, stop):
                return True
            start += 1

    def _discard(self, count: int) -> None:
        if count:
            self._view[: self._end - count] = self._view[count : self._end]
            self._end -= count
            self._damage_end = max(self._damage_end - count, 0)
            self._probe = max(self._probe - count, 0)
            self._probed_end = max(self._probed_end - count, 0)
