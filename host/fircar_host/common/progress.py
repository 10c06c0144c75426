"""One line on standard error that a terminal redraws: the state of a live session, or the progress of a job."""

import os
import sys
import time

_REFRESH_S = 0.2
_BAR_WIDTH = 20
_USUAL_COLUMNS = 80


class StatusLine:
    """Off a terminal, as in a log file, a line appears only when the state changes."""

    def __init__(self) -> None:
        self.on_terminal = sys.stderr.isatty()
        self._shown = ""
        self._width = 0

    def show(self, state: str, figures: str) -> None:
        line = f"{state}  {figures}".rstrip()
        if self.on_terminal:
            line = line[: _columns() - 1]
            if line != self._shown:
                print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)
            self._shown, self._width = line, len(line)
        elif state != self._shown:
            print(line, file=sys.stderr, flush=True)
            self._shown = state

    def note(self, text: str) -> None:
        """A line that stays."""
        self.clear()
        print(text, file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._width:
            print("\r" + " " * self._width, end="\r", file=sys.stderr, flush=True)
            self._shown, self._width = "", 0


class Progress:
    """A bar on a terminal, and nothing anywhere else. Use it in a `with` block, which clears the line."""

    def __init__(self) -> None:
        self._line = StatusLine()
        self._next_s = 0.0

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        self._line.clear()

    @property
    def due(self) -> bool:
        return self._line.on_terminal and time.monotonic() >= self._next_s

    def show(self, fraction: float, text: str) -> None:
        self._line.show(f"[{'#' * round(fraction * _BAR_WIDTH):<{_BAR_WIDTH}}] {fraction:4.0%}", text)
        self._next_s = time.monotonic() + _REFRESH_S


def _columns() -> int:
    try:
        return os.get_terminal_size(sys.stderr.fileno()).columns or _USUAL_COLUMNS
    except (OSError, ValueError):
        return _USUAL_COLUMNS
