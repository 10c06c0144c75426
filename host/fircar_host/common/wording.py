"""Counts and lists, as summaries and reports print them."""

from collections.abc import Iterable, Sequence
from itertools import groupby

_MOST_LISTED = 12


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def ranges(numbers: Iterable[int]) -> str:
    """Rising numbers as 1-4, 7, 9-12."""
    runs = ([number for _, number in run] for _, run in groupby(enumerate(numbers), lambda item: item[1] - item[0]))
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)


def listed(names: Sequence[str]) -> str:
    rest = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + rest
