"""One line of progress on a terminal, and nothing anywhere else."""

import sys
import time

_REFRESH_S = 0.2
_BAR_WIDTH = 20


class Progress:
    """Use it in a `with` block, which clears the line."""

    def __init__(self) -> None:
        self._on_terminal = sys.stderr.isatty()
        self._next_s = 0.0
        self._width = 0

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._width:
            print("\r" + " " * self._width, end="\r", file=sys.stderr, flush=True)

    @property
    def due(self) -> bool:
        return self._on_terminal and time.monotonic() >= self._next_s

    def show(self, fraction: float, text: str) -> None:
        line = f"[{'#' * round(fraction * _BAR_WIDTH):<{_BAR_WIDTH}}] {fraction:4.0%}  {text}"
        print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)
        self._next_s, self._width = time.monotonic() + _REFRESH_S, max(self._width, len(line))
