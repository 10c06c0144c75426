"""Above 1 Hz, a long solve brings more bytes from the receiver than a board can hold.

The panel's timer cuts what has come into frames, and keeps only the newest RAWX. They are decoded afterwards: the
engine must not change while it solves, and a Pico's stack has no room for both.
"""

import sys

from micropython import stack_use

from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.rover import Rover
    from fircar.solution import Solution
    from fircar_device.inlet import Inlet

_DEEPEST_BYTES = 5600  # of an RP2's 8 kB of stack; framing and interrupts take the rest
_MOST_HELD_BYTES = 6000
_RAWX = b"\xb5\x62\x02\x15"


class Backlog:
    def __init__(self, rover: "Rover", inlet: "Inlet") -> None:
        self._rover = rover
        self._inlet = inlet
        self._frames: list[bytearray] = []
        self._room_bytes = 0  # none unless a solve is going on

    def solve(self) -> "Solution | None":
        framer = self._rover.receiver.framer
        decode, framer.on_frame = framer.on_frame, self._hold
        self._room_bytes = _MOST_HELD_BYTES
        try:
            return self._rover.solve()
        finally:
            self._room_bytes, framer.on_frame = 0, decode
            frames, self._frames = self._frames, []
            for frame in frames:
                decode(frame, 0, len(frame))

    def tick(self) -> None:
        is_urgent = self._room_bytes > 0 and 3 * self._inlet.uart.any() > self._inlet.full_bytes
        if is_urgent and (sys.platform != "rp2" or stack_use() < _DEEPEST_BYTES):
            try:
                self._inlet.drain(self._rover.receiver.framer.feed)
            except MemoryError:  # the solve needs what there is
                self._room_bytes = 0

    def _hold(self, buffer: bytearray, start: int, end: int) -> None:
        if buffer[start : start + 4] == _RAWX:
            for older in self._frames:
                if older[:4] == _RAWX:
                    self._frames.remove(older)
                    self._room_bytes += len(older)
                    self._rover.epochs += 1
                    self._rover.dropped_epochs += 1
                    break
        self._frames.append(buffer[start:end])
        self._room_bytes -= end - start
