"""Moves a result to where it would have been with the base's right position."""

import math

from fircar.doors.engine import FIXED, FLOAT, Solution
from fircar.doors.gnss import Position
from fircar_host.common.errors import InputError
from fircar_host.coordinates.description import GIVEN, Description

_FURTHEST_M = 100
_SATELLITE_DISTANCE_M = 2e7  # a base's error bends a baseline by about its share of this
_NOTABLE_M = 0.01


class Shift:
    def __init__(self, title: str, description: Description, base_um: Position) -> None:
        if description.base_um is None:
            raise InputError(f"{title}: does not say which base position it rests on, so it cannot be shifted")
        if description.base_changes:
            raise InputError(f"{title}: rests on several base positions; shift each base's files by themselves")
        self.length_m = math.dist(base_um, description.base_um) / 1e6
        if self.length_m > _FURTHEST_M:
            raise InputError(
                f"{title}: its base is {self.length_m:.0f} m from the position given; beyond {_FURTHEST_M} m a shift "
                "is not exact, so check the position, or replay the raw data with it"
            )
        source = f"{GIVEN} afterwards, and the result shifted by {self.length_m:.3f} m"
        self.description = description._replace(base_um=base_um, base_source=source)
        self._title = title
        self._base_um = base_um
        self._furthest_m = 0.0

    def apply(self, solution: Solution) -> Solution:
        """In place. A single-point position does not rest on the base, and stays."""
        if solution.base_um:
            self._furthest_m = max(self._furthest_m, math.dist(solution.position_um, solution.base_um) / 1e6)
            x, y, z = (at + new - old for at, new, old in zip(solution.position_um, self._base_um, solution.base_um))
            solution.position_um, solution.base_um = (x, y, z), self._base_um
        elif solution.quality in (FIXED, FLOAT):
            raise InputError(f"{self._title}: part of it does not say which base position it rests on")
        return solution

    @property
    def warnings(self) -> list[str]:
        error_m = self.length_m * self._furthest_m / _SATELLITE_DISTANCE_M
        if error_m < _NOTABLE_M:
            return []
        return [f"so far from the base, the shift leaves errors of about {error_m:.2f} m; a replay would not"]
