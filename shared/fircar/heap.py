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
_LEAST_BYTES, _MOST_BYTES = 12_000, 200_000 if sys.platform == "rp2" else 100_000
# What the solver may yet take, with 10 kB to stay whole: for orbits, links and a fix; and within one epoch.
_SOLVER_BYTES, _EPOCH_BYTES = 62_000, 24_000
_WIDER = 2.4 if sys.maxsize >> 32 else 1  # a computer's objects
_PLENTY_BYTES = 760_000


def collect_early() -> None:
    """Before the first epoch, unless the user has chosen or heap is plentiful.

    What survives then stays low in the heap, and its top in one piece.
    """
    if sys.implementation.name == "micropython" and _gc.threshold() <= 0:
        gc.collect()
        if _gc.mem_free() < _PLENTY_BYTES:
            _keep_clear(_SOLVER_BYTES)


def collect_now() -> None:
    """After an epoch that may have changed how much is free. It sets when to collect in the next ones."""
    gc.collect()
    _keep_clear(_EPOCH_BYTES)


def has_room(size_bytes: int) -> bool:
    """Whether what takes so much of a 32-bit board's heap would fit now. On CPython it always does."""
    if sys.implementation.name != "micropython" or _gc.mem_free() > _WIDER * size_bytes:
        return True
    gc.collect()
    return bool(_gc.mem_free() > _WIDER * size_bytes)


def _keep_clear(reserve_bytes: int) -> None:
    room_bytes = _gc.mem_free() - int(_WIDER * reserve_bytes)
    _gc.threshold(max(_LEAST_BYTES, min(room_bytes, _MOST_BYTES)))
