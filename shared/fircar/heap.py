"""When MicroPython collects garbage. Left to itself, it waits until the heap is full.

What survives is then strewn over all of it: a Pico W with 40 kB free had no 500 bytes in one piece.
"""

import gc
import sys

from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

_gc: "Any" = gc  # CPython's stubs lack MicroPython's functions
# Allocated between two collections. An ESP32 counts as free what its heap could still take from Wi-Fi and TLS.
_MOST_BYTES = 200_000 if sys.platform == "rp2" else 100_000
# What orbits, links and a fix will take, with 10 kB to stay whole; and the least between collections, which are slow on
# a board. A computer has words twice as wide, and time to spare.
_BOARD_BYTES, _COMPUTER_BYTES = (58_000, 24_000), (160_000, 8_000)
_PLENTY_BYTES = 600_000


def collect_early(unless_set: bool = False) -> None:
    """Before the first epoch. What survives then stays low in the heap, and its top in one piece."""
    if sys.implementation.name == "micropython" and not (unless_set and _gc.threshold() > 0):
        gc.collect()
        solver_bytes, least_bytes = _COMPUTER_BYTES if sys.maxsize >> 32 else _BOARD_BYTES
        free_bytes = _gc.mem_free() - solver_bytes
        if not (unless_set and free_bytes > _PLENTY_BYTES):
            # A fifth of what counts towards the threshold is the frames of calls, which are freed at once.
            _gc.threshold(max(least_bytes, min(free_bytes * 5 // 4, _MOST_BYTES)))
