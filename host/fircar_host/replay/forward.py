"""Runs the engine over files and keeps count of how it went."""

from collections import Counter
from collections.abc import Iterator

from fircar.gnss.geodesy import local_axes
from fircar.rtk.engine import Engine
from fircar.solution import FIXED, FLOAT, NONE, SINGLE, Solution
from fircar_host.common.errors import InputError
from fircar_host.common.times import format_span
from fircar_host.coordinates.positions import moved
from fircar_host.replay.feed import Feed
from fircar_host.replay.guard import Guard

_METHOD_NAMES = {"fircar": "by FirCAR alone", "lambda": "with LAMBDA", "held": "held"}


class Tally:
    def __init__(self) -> None:
        self.qualities: Counter[str] = Counter()
        self.methods: Counter[str] = Counter()
        self.reasons: Counter[str] = Counter()
        self.epochs = self._first_ns = self._last_ns = 0

    def add(self, solution: Solution) -> None:
        self.epochs += 1
        self._first_ns, self._last_ns = self._first_ns or solution.time_ns, solution.time_ns
        self.qualities[solution.quality] += 1
        if solution.fixed:
            self.methods[solution.method] += 1
        else:
            self.reasons[solution.reason] += 1

    def lines(self) -> list[str]:
        lines = [f"{self.epochs} epochs, {format_span(self._first_ns, self._last_ns)} GPS time"]
        methods = ", ".join(f"{count} {_METHOD_NAMES.get(name, name)}" for name, count in self.methods.most_common())
        for quality in (FIXED, FLOAT, SINGLE, NONE):
            if (count := self.qualities[quality]) or quality == FIXED:
                detail = f"  ({methods})" if quality == FIXED and count else ""
                lines.append(f"  {quality:<6} {count:7} {100 * count / self.epochs:6.1f}%{detail}")
        if self.reasons:
            lines.append("not fixed because:")
            lines += [f"  {count:14}  {reason}" for reason, count in self.reasons.most_common()]
        return lines


class Replay:
    """Iterates once, over a Solution for every rover epoch. `engine` is as it was when it gave the latest."""

    def __init__(self, feed: Feed, antenna_height_m: float = 0.0) -> None:
        self.engine = Engine(feed.settings)
        self.tally = Tally()
        self._feed = feed
        self._antenna_height_m = antenna_height_m
        self._guard = Guard()

    def __iter__(self) -> Iterator[Solution]:
        for step in self._feed:
            solution = self._guard.solve(step, self.engine)
            if self._antenna_height_m and solution.quality != NONE:
                _lower_to_ground(solution, self._antenna_height_m)
            self.tally.add(solution)
            yield solution
        self._feed.remarks += self._guard.remarks
        if self.tally.qualities[NONE] == self.tally.epochs:
            raise InputError(
                f"{self._feed.rover.name}: no epoch gave a position: {self.tally.reasons.most_common()[0][0]}"
            )


def _lower_to_ground(solution: Solution, height_m: float) -> None:
    if solution.baseline:
        x, y, z = (part - height_m * up for part, up in zip(solution.baseline, local_axes(solution.position_um)[2]))
        solution.baseline = x, y, z
    solution.position_um = moved(solution.position_um, 0, 0, -height_m)
