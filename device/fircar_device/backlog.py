"""Keeps the receiver's UART from overflowing during a long solve, such as a search for the integers.

The panel's timer decodes what has come. The engine must not change while it solves, so the results wait here.
"""

import sys

from micropython import stack_use

from fircar.gnss.observations import Epoch
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable

    from fircar.rover import Rover
    from fircar.solution import Solution
    from fircar.streams.aliases import Item
    from fircar_device.inlet import Inlet

_DEEPEST_BYTES = 4200  # of an RP2's 8 kB of stack; decoding and interrupts take the rest


class Backlog:
    def __init__(self, rover: "Rover", inlet: "Inlet", feed: "Callable[[memoryview], None]") -> None:
        self._rover = rover
        self._inlet = inlet
        self._feed = feed
        self._solving = False
        self._items: list[Item] = []
        self._epoch: Epoch | None = None
        self._error: Exception | None = None

    def solve(self) -> "Solution | None":
        decoder = self._rover.receiver
        deliver, decoder.deliver = decoder.deliver, self._hold
        self._solving = True
        try:
            solution = self._rover.solve()
        finally:
            self._solving, decoder.deliver = False, deliver
            items, epoch, error = self._items, self._epoch, self._error
            self._items, self._epoch, self._error = [], None, None
            for item in items + ([epoch] if epoch else []):
                deliver(item)
        if error:
            raise error
        return solution

    def tick(self) -> None:
        is_urgent = self._solving and 2 * self._inlet.uart.any() > self._inlet.full_bytes
        if not is_urgent or self._error or (sys.platform == "rp2" and stack_use() > _DEEPEST_BYTES):
            return
        try:
            self._inlet.drain(self._feed)
        except Exception as error:  # MicroPython would print it, and perhaps wait for USB
            self._error = error

    def _hold(self, item: "Item") -> None:
        if not isinstance(item, Epoch):
            self._items.append(item)
            return
        if self._epoch:
            self._rover.epochs += 1
            self._rover.dropped_epochs += 1
        self._epoch = item
