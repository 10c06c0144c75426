"""Keeps count of what a reader had to skip in a text file, and refuses a file that is mostly that."""

from bisect import insort
from collections import Counter
from collections.abc import Callable

from fircar_host.common.errors import InputError

_PLACES_SHOWN = 5


class Damage:
    def __init__(self, error: Callable[[str, int], InputError]) -> None:
        """`error` makes one from a cause and a line number."""
        self.counts: Counter[str] = Counter()  # by what was skipped: "value", "row", "epoch", "record" or "line"
        self._error = error
        self._first: list[tuple[int, str]] = []  # line numbers with their causes
        self._lost_lines = 0.0

    @property
    def line_numbers(self) -> list[int]:
        """The first few."""
        return [number for number, _ in self._first]

    def skip(self, what: str, line_number: int, cause: str, lines: float = 1) -> None:
        self.counts[what] += 1
        self._lost_lines += lines
        if line_number not in self.line_numbers:
            insort(self._first, (line_number, cause))
            del self._first[_PLACES_SHOWN:]

    def require_mostly_whole(self, lines: int) -> None:
        if self._first and 2 * self._lost_lines > lines:
            number, cause = self._first[0]
            raise self._error(f"{cause}; most of the file is unreadable", number)

    def remarks(self, name: str) -> list[str]:
        return [f"{name}: {self}"] if self.counts else []

    def __str__(self) -> str:
        counts = ", ".join(f"{count} {what}{'s' * (count > 1)}" for what, count in self.counts.items())
        numbers = ", ".join(map(str, self.line_numbers))
        more = " and later" * (len(self._first) == _PLACES_SHOWN < self.counts.total())
        return (
            f"skipped as damaged: {counts}, at line{'s' * (len(self._first) > 1)} {numbers}{more} ({self._first[0][1]})"
        )
