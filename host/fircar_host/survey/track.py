"""Solutions as columns."""

from array import array
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fircar.output.records import QUALITIES
from fircar.solution import NONE, Solution
from fircar_host.coordinates.frames import Floats

_ROW_LENGTH = 11


@dataclass(frozen=True)
class Track:
    """A row per epoch, in time order."""

    time_s: Floats  # GPS time since 1980-01-06
    position_m: Floats  # ECEF
    sigma_m: Floats  # east, north, up
    satellites: Floats
    age_s: Floats
    quality: NDArray[np.int64]  # index into QUALITIES
    outcome: NDArray[np.int64]  # index into `outcomes`
    outcomes: list[tuple[bool, str]]  # fixed or not, and the method or the reason; "" where the input does not say

    def having(self, quality: str) -> NDArray[np.bool_]:
        rows: NDArray[np.bool_] = self.quality == QUALITIES.index(quality)
        return rows

    @property
    def located(self) -> NDArray[np.bool_]:
        return ~self.having(NONE)


class TrackBuilder:
    """Keeps 88 bytes an epoch, a tenth of what the Solutions would take."""

    def __init__(self) -> None:
        self._values = array("d")
        self._outcomes: dict[tuple[bool, str], int] = {}

    def add(self, solution: Solution) -> None:
        fixed = solution.fixed
        outcome = self._outcomes.setdefault((fixed, solution.method if fixed else solution.reason), len(self._outcomes))
        state = (solution.satellites, solution.age_s, QUALITIES.index(solution.quality), outcome)
        self._values.extend((solution.time_ns / 10**9, *solution.position, *solution.sigma_m, *state))

    def build(self) -> Track:
        rows = np.array(self._values).reshape(-1, _ROW_LENGTH)
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        quality, outcome = rows[:, 9:].T.astype(np.int64)
        return Track(
            rows[:, 0], rows[:, 1:4], rows[:, 4:7], rows[:, 7], rows[:, 8], quality, outcome, [*self._outcomes]
        )


def track_of(solutions: Iterable[Solution]) -> Track:
    builder = TrackBuilder()
    for solution in solutions:
        builder.add(solution)
    return builder.build()
