"""The interpreter's clock, heap and modules."""

import gc
import select
import sys
import time

from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# The type checker knows only CPython's versions of these modules.
_gc: "Any" = gc
_sys: "Any" = sys
_time: "Any" = time
sleep_ms = _time.sleep_ms
print_exception = _sys.print_exception
write_usb = sys.stdout.buffer.write
ENOSPC = 28  # MicroPython's errno has no name for it
collect_every = _gc.threshold  # bytes allocated

_MOST_UNSENT_BYTES = 1024
_SPARE_SIZES_BYTES = (4096, 2560, 1536)  # the first loads a small module, and the last still opens a file
_spare: "list[bytearray | None]" = [None]


class Stopwatch:
    """The only reader of the tick counter, which wraps every 12 days. All else counts the laps it hands out."""

    def __init__(self) -> None:
        self._ticks = _time.ticks_ms()

    def lap_ms(self) -> int:
        before, self._ticks = self._ticks, _time.ticks_ms()
        lap_ms: int = _time.ticks_diff(self._ticks, before)
        return lap_ms

    def peek_ms(self) -> int:
        return int(_time.ticks_diff(_time.ticks_ms(), self._ticks))


def idler(is_rp2: bool) -> "Callable[[], object]":
    """Gives the processor up for some 10 ms. An ESP32's sleep_ms would spin; a poll waits for its next tick."""
    wait, wait_ms = (sleep_ms, 10) if is_rp2 else (select.poll().poll, 1)
    return lambda: wait(wait_ms)


def free_heap_bytes() -> int:
    gc.collect()
    return int(_gc.mem_free())


def keep_spare() -> None:
    """Sets one piece of heap aside, if there is one.

    A search can leave the heap in pieces too small to open a file with, however early its garbage is collected.
    """
    for size_bytes in _SPARE_SIZES_BYTES:
        try:
            _spare[0] = _spare[0] or bytearray(size_bytes)
        except MemoryError:
            pass


def release_spare() -> None:
    """The next allocation that finds no room collects the garbage, and gets this."""
    _spare[0] = None


def unload(*names: str) -> None:
    """Forget modules, and those inside them, so that the heap gets their code back."""
    for name in names:
        package, _, module = name.rpartition(".")
        if name in sys.modules:
            delattr(sys.modules[package], module)
        for loaded in list(sys.modules):
            if (loaded + ".").startswith(name + "."):
                del sys.modules[loaded]
    gc.collect()


def queued(unsent: bytes, sentences: bytes) -> bytes:
    """A reader that falls far behind loses old sentences, whole, and not the new ones."""
    return (unsent if len(unsent) < _MOST_UNSENT_BYTES else unsent[: unsent.find(b"\n") + 1]) + sentences
