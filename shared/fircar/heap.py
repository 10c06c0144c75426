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
_LEAST_BYTES, _MOST_BYTES = 12_000, 100_000
_SOLVER_BYTES = 76_000  # with 32-bit words: orbits, links and a fix, and 10 kB to stay whole
_PLENTY_BYTES = 600_000


def collect_early(unless_set: bool = False) -> None:
    """Before the first epoch. What survives then stays low in the heap, and its top in one piece."""
    if sys.implementation.name == "micropython" and not (unless_set and _gc.threshold() > 0):
        gc.collect()
        free_bytes = _gc.mem_free() - _SOLVER_BYTES * (2 if sys.maxsize >> 32 else 1)
        if not (unless_set and free_bytes > _PLENTY_BYTES):
            _gc.threshold(max(_LEAST_BYTES, min(free_bytes, _MOST_BYTES)))
