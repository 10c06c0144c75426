"""Counts, lists, durations, lengths and users' text, as summaries, reports and exports print them."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby

_MOST_LISTED = 12
# XML forbids most of these outright, and a terminal would act on some.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def ranges(numbers: Iterable[int]) -> str:
    """Rising numbers as 1-4, 7, 9-12."""
    runs = ([number for _, number in run] for _, run in groupby(enumerate(numbers), lambda item: item[1] - item[0]))
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)


def listed(names: Sequence[str]) -> str:
    rest = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + rest


def printable(text: str) -> str:
    return _UNPRINTABLE.sub("\ufffd", text)


def duration_text(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.3g} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def length_text(metres: float) -> str:
    return f"{metres * 1000:.0f} mm" if abs(metres) < 1 else f"{metres:.2f} m"


def share_text(part: int, whole: int) -> str:
    """Never 100% or 0% unless it is exactly that."""
    percent = 100 * part / max(whole, 1)
    return f"{min(max(percent, 0.1), 99.9):.1f}%" if 0 < part < whole else f"{percent:.0f}%"
