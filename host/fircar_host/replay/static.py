"""The one position that a standing rover's epochs come to, and whether it did stand still."""

import math
from typing import NamedTuple

from fircar.doors.engine import FIXED, FLOAT, NONE, SINGLE, Solution
from fircar.doors.gnss import add3, blend3, offset_m, to_geodetic
from fircar_host.common.times import format_span
from fircar_host.common.wording import duration_text, length_text, share_text
from fircar_host.coordinates.geoid import Geoid
from fircar_host.coordinates.positions import format_position
from fircar_host.replay.blend import RANK, agree, best_of, shifted, spread_m2

_MOST_PLACES = 8
# Reflections put unfixed positions metres off, far beyond their deviations, but not this far for this long.
_UNFIXED_STRAY_M, _UNFIXED_STRAY_EPOCHS = 20.0, 5


class StaticPosition(NamedTuple):
    solution: Solution  # the position, its deviations and its quality
    first_ns: int  # the span of the epochs that it rests on,
    last_ns: int
    epochs: int  # and their number
    fixed_share: float = 0.0  # of all epochs, from 0 to 1
    moved_m: float = 0.0  # 0 if the rover stood still; otherwise the position is where it stood longest

    def statements(self, geoid: Geoid | None = None) -> list[tuple[str, str]]:
        solution = self.solution
        span = f"{format_span(self.first_ns, self.last_ns)} ({duration_text((self.last_ns - self.first_ns) / 1e9)})"
        share = share_text(round(self.fixed_share * 1e9), 10**9)
        place = f"{format_position(solution.position_um)} above the ellipsoid"
        if geoid:
            latitude, longitude, height = to_geodetic(solution.position_um)
            place += f", {height / 1e6 - geoid.separation_m(latitude / 1e9, longitude / 1e9):.4f} m above {geoid.name}"
        return [
            ("position", place),
            ("ECEF", "{:.4f} {:.4f} {:.4f}".format(*solution.position)),
            ("deviations", "{} east, {} north, {} up".format(*map(length_text, solution.sigma_m))),
            ("rests on", f"{self.epochs} {solution.quality} epoch{'s' * (self.epochs != 1)}, {span}"),
            ("fixed", f"{share} of all epochs"),
        ]

    @property
    def warnings(self) -> list[str]:
        warnings = []
        if self.moved_m:
            meaning = "is where it stood longest" if self.solution.fixed else "is of no one place"
            warnings.append(
                f"the rover moved, up to {length_text(self.moved_m)} from where it began; "
                f"the static position {meaning}; for its track, use --mode kinematic"
            )
        if not self.solution.fixed:
            warnings.append(f"the static position is {self.solution.quality}, not fixed: it is no centimetre result")
        return warnings


class Standing:
    """Follows one pass in static mode, where the engine's fixed and float rows are already running means."""

    def __init__(self) -> None:
        self._places: list[StaticPosition] = []  # where it stood fixed, longest first
        self._mean: StaticPosition | None = None  # the engine's current one
        self._unfixed: dict[str, StaticPosition] = {}  # by quality
        self._origin: Solution | None = None
        self._strays = 0
        self._moved_m = 0.0

    def add(self, solution: Solution, averaged: int) -> None:
        """`averaged` is the number of fixes in the solution's mean."""
        if solution.quality == NONE:
            return
        self._watch_for_movement(solution)
        here = StaticPosition(solution, solution.time_ns, solution.time_ns, 1)
        if solution.fixed:
            if self._mean and averaged <= 1:
                self._close_mean()
            self._mean = _joined(self._mean, here, solution)
        elif (before := self._unfixed.get(solution.quality)) and solution.quality == SINGLE:
            self._unfixed[SINGLE] = _averaged(before, here)
        else:
            surest = min(solution, before.solution, key=spread_m2) if before else solution
            self._unfixed[solution.quality] = _joined(before, here, surest)

    def finish(self) -> StaticPosition | None:
        self._close_mean()
        best = self._places[0] if self._places else self._unfixed.get(FLOAT) or self._unfixed.get(SINGLE)
        return best and best._replace(moved_m=self._moved_m)

    def _close_mean(self) -> None:
        if mean := self._mean:
            same = next((place for place in self._places if agree(place.solution, mean.solution)), None)
            places = [place for place in self._places if place is not same] + [_averaged(same, mean) if same else mean]
            self._places, self._mean = sorted(places, key=lambda place: -place.epochs)[:_MOST_PLACES], None

    def _watch_for_movement(self, solution: Solution) -> None:
        origin = self._origin = self._origin or solution
        distance_m = math.dist(solution.position, origin.position)
        if origin.fixed and solution.fixed:
            moved = not agree(origin, solution)
        else:
            allowed_m = _UNFIXED_STRAY_M + 3 * math.sqrt(spread_m2(origin) + spread_m2(solution))
            self._strays = self._strays + 1 if distance_m > allowed_m else 0
            moved = self._strays >= _UNFIXED_STRAY_EPOCHS
        if moved:
            self._moved_m = max(self._moved_m, distance_m)
        elif RANK[solution.quality] > RANK[origin.quality] and not self._strays:
            self._origin = solution


def best_of_passes(forward: StaticPosition, backward: StaticPosition) -> StaticPosition:
    better, other = sorted((forward, backward), key=lambda one: (-RANK[one.solution.quality], -one.epochs))
    moved_m = max(forward.moved_m, backward.moved_m)
    if not moved_m and other.solution.quality == FIXED and not agree(better.solution, other.solution):
        return better._replace(solution=best_of(better.solution, other.solution))
    return better._replace(moved_m=moved_m)


def _joined(before: StaticPosition | None, more: StaticPosition, solution: Solution) -> StaticPosition:
    if before is None:
        return more
    span_ns = min(before.first_ns, more.first_ns), max(before.last_ns, more.last_ns)
    return StaticPosition(solution, *span_ns, before.epochs + more.epochs)


def _averaged(before: StaticPosition, more: StaticPosition) -> StaticPosition:
    """The deviations are averaged too: errors that last for minutes leave little to gain."""
    ours, theirs, share = before.solution, more.solution, more.epochs / (before.epochs + more.epochs)
    mean = shifted(ours, add3((0.0, 0.0, 0.0), offset_m(theirs.position_um, ours.position_um), share))
    mean.covariance_m2 = blend3(ours.covariance_m2, 1 - share, theirs.covariance_m2, share)
    return _joined(before, more, mean)
