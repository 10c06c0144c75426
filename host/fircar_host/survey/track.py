"""Solutions as columns."""

import math
from array import array
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fircar.doors.board import QUALITIES
from fircar.doors.engine import NONE, Solution
from fircar_host.coordinates.frames import Floats

_ROW_LENGTH = 13


@dataclass(frozen=True)
class Track:
    """A row per epoch, in time order."""

    time_s: Floats  # GPS time since 1980-01-06
    position_m: Floats  # ECEF
    sigma_m: Floats  # east, north, up
    satellites: Floats
    age_s: Floats
    ratio: Floats  # 0 where no integers were searched for
    distance_m: Floats  # from the base; NaN where that is not known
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
    """Keeps 104 bytes an epoch, an eighth of what the Solutions would take."""

    def __init__(self) -> None:
        self._values = array("d")
        self._outcomes: dict[tuple[bool, str], int] = {}

    def add(self, solution: Solution) -> None:
        fixed = solution.fixed
        outcome = self._outcomes.setdefault((fixed, solution.method if fixed else solution.reason), len(self._outcomes))
        distance_m = math.hypot(*solution.baseline) if solution.baseline else math.nan
        state = (
            solution.satellites,
            solution.age_s,
            solution.ratio,
            distance_m,
            QUALITIES.index(solution.quality),
            outcome,
        )
        self._values.extend((solution.time_ns / 10**9, *solution.position, *solution.sigma_m, *state))

    def build(self) -> Track:
        rows = np.array(self._values).reshape(-1, _ROW_LENGTH)
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        quality, outcome = rows[:, 11:].T.astype(np.int64)
        satellites, age_s, ratio, distance_m = rows[:, 7:11].T
        time_s, position_m, sigma_m = rows[:, 0], rows[:, 1:4], rows[:, 4:7]
        return Track(
            time_s, position_m, sigma_m, satellites, age_s, ratio, distance_m, quality, outcome, [*self._outcomes]
        )


def track_of(solutions: Iterable[Solution]) -> Track:
    builder = TrackBuilder()
    for solution in solutions:
        builder.add(solution)
    return builder.build()
