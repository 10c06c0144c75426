"""Keeps the UARTs from overflowing during a long solve, such as a search for the integers.

The panel's timer cuts what has come into frames. They are decoded afterwards: the engine must not change while it
solves, and a Pico's stack has no room for both.
"""

import sys

from micropython import stack_use

from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.rover import Rover
    from fircar.solution import Solution
    from fircar.streams.framing import Framer
    from fircar_device.inlet import Inlet

_DEEPEST_BYTES = 5600  # of an RP2's 8 kB of stack; framing and interrupts take the rest
_URGENT_BYTES = 2700  # a receiver's burst, or two of a base's
_MOST_HELD_BYTES = 6000
_RAWX = b"\xb5\x62\x02\x15"


class Backlog:
    """With `newest_only`, a RAWX from the receiver replaces the one before it."""

    def __init__(self, rover: "Rover", receiver: "Inlet", radio: "Inlet | None", newest_only: bool) -> None:
        self._rover = rover
        self._lines = [(receiver, rover.receiver.framer)] + ([(radio, rover.corrections.framer)] if radio else [])
        self._newest_only = newest_only
        self._framer = rover.receiver.framer  # of the line being drained
        self._frames: list[tuple[Framer, bytearray]] = []
        self._room_bytes = 0  # none unless a solve is going on

    def solve(self) -> "Solution | None":
        self._room_bytes = _MOST_HELD_BYTES
        try:
            return self._rover.solve()
        finally:
            self._room_bytes = 0
            frames, self._frames = self._frames, []
            while frames:
                framer, frame = frames.pop(0)
                framer.on_frame(frame, 0, len(frame))

    def tick(self) -> None:
        if self._room_bytes > 0:
            for inlet, framer in self._lines:
                if inlet.uart.any() > _URGENT_BYTES and (sys.platform != "rp2" or stack_use() < _DEEPEST_BYTES):
                    self._framer, decode, framer.on_frame = framer, framer.on_frame, self._hold
                    try:
                        inlet.drain(framer.feed)
                    except MemoryError:  # the solve needs what there is
                        self._room_bytes = 0
                    finally:
                        framer.on_frame = decode

    def _hold(self, buffer: bytearray, start: int, end: int) -> None:
        if self._newest_only and self._framer is self._rover.receiver.framer and buffer[start : start + 4] == _RAWX:
            for index, (framer, older) in enumerate(self._frames):
                if framer is self._framer and older[:4] == _RAWX:
                    del self._frames[index]
                    self._room_bytes += len(older)
                    self._rover.epochs += 1
                    self._rover.dropped_epochs += 1
                    break
        self._frames.append((self._framer, buffer[start:end]))
        self._room_bytes -= end - start
