"""A UART's input: empties its buffer, and notices overruns."""

from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_FULL_MARGIN_BYTES = const(128)  # an ESP32 stops filling its buffer when the next FIFO load does not fit
_PIECE_BYTES, _MOST_PIECES = const(256), const(24)  # small, for a heap in the middle of a search

_chunk = memoryview(bytearray(512))


class Inlet:
    def __init__(self, uart: "Any", capacity_bytes: int) -> None:
        self.uart = uart
        self.overruns = 0
        self.full_bytes = capacity_bytes - _FULL_MARGIN_BYTES
        self._taken_bytes = 0
        self._pieces: list[bytearray] = []  # read ahead
        self._draining = False

    def count(self) -> int:
        """Changes whenever a byte arrives, whether or not it has been read."""
        return int(self._taken_bytes + self.uart.any()) & 0xFFFFFF

    def relieve(self) -> None:
        """For a timer. While the loop is away, as in a search, the heap takes what would overflow the buffer."""
        while 2 * self.uart.any() > self.full_bytes and not self._draining and len(self._pieces) < _MOST_PIECES:
            try:
                self._pieces.append(bytearray(_PIECE_BYTES))
            except MemoryError:  # the solve needs what there is
                return
            self.uart.readinto(self._pieces[-1], _PIECE_BYTES)
            self._taken_bytes += _PIECE_BYTES

    def drain(self, sink: "Callable[[memoryview], object]") -> None:
        self._draining = True
        try:
            waiting = self.uart.any()
            if waiting >= self.full_bytes:
                self.overruns += 1
            while self._pieces:
                sink(memoryview(self._pieces.pop(0)))
            # Asking for more than is there would make the port wait for it.
            while waiting > 0 and (count := self.uart.readinto(_chunk, min(waiting, len(_chunk)))):
                self._taken_bytes = (self._taken_bytes + count) & 0xFFFFFF
                waiting -= count
                sink(_chunk[:count])
        finally:
            self._draining = False
