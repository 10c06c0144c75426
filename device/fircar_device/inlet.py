"""A UART's input: empties its buffer, and notices overruns."""

from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_FULL_MARGIN_BYTES = const(128)  # an ESP32 stops filling its buffer when the next FIFO load does not fit

_chunk = memoryview(bytearray(512))


class Inlet:
    def __init__(self, uart: "Any", capacity_bytes: int) -> None:
        self.uart = uart
        self.overruns = 0
        self._full_bytes = capacity_bytes - _FULL_MARGIN_BYTES
        self._taken_bytes = 0

    def count(self) -> int:
        """Changes whenever a byte arrives, whether or not it has been read."""
        return int(self._taken_bytes + self.uart.any()) & 0xFFFFFF

    def drain(self, sink: "Callable[[memoryview], object]") -> None:
        waiting = self.uart.any()
        if waiting >= self._full_bytes:
            self.overruns += 1
        while waiting > 0:
            # Asking for more than is there would make the port wait for it.
            count = self.uart.readinto(_chunk, min(waiting, len(_chunk))) or 0
            self._taken_bytes = (self._taken_bytes + count) & 0xFFFFFF
            if not count:
                break
            waiting -= count
            sink(_chunk[:count])
