"""Runs the engine over files, forward or both ways, and keeps count of how it went."""

import copy
from collections.abc import Callable, Iterator
from contextlib import closing

from fircar.doors.engine import NONE, Engine, Settings, Solution
from fircar_host.common.errors import InputError
from fircar_host.common.progress import Progress
from fircar_host.common.times import format_time
from fircar_host.coordinates.description import Description
from fircar_host.coordinates.positions import lower_to_ground
from fircar_host.reading.events import Event
from fircar_host.replay.backward import Trail
from fircar_host.replay.feed import Feed, Step
from fircar_host.replay.passes import Failures, Pass
from fircar_host.replay.static import StaticPosition, best_of_passes
from fircar_host.replay.tally import Tally
from fircar_host.replay.verdicts import Verdicts

Watcher = Callable[[Step, Solution, Engine], None]

WARNING = "warning: "  # begins a remark that is one
_FORWARD_SHARE = 0.6  # of a combined run's time: that pass also reads the files


class NoPosition(InputError):
    """The run went to its end, so there is still something to report."""


class Replay:
    """Iterates once, over a Solution for every rover epoch. The public attributes are complete afterwards.

    `watcher` is called after each epoch of the forward pass.
    """

    def __init__(
        self,
        feed: Feed,
        antenna_height_m: float = 0.0,
        *,
        combined: bool = False,
        watcher: Watcher | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.engine = Engine(feed.settings)
        self.tally = Tally()
        self.static: StaticPosition | None = None
        self.description = Description()
        self.events: list[Event] = []
        self.remarks: list[str] = []
        self.warnings: list[str] = []  # about what may make the positions mislead
        self._feed = feed
        self._antenna_height_m = antenna_height_m
        # Without a base, the direction makes no difference.
        self.combined = combined and feed.base is not None
        self._watcher = watcher
        self._progress = progress
        self._failures = Failures()
        self._passes = [Pass(self.engine, self._failures)]

    def __iter__(self) -> Iterator[Solution]:
        for solution in self._both_ways() if self.combined else (solution for _, solution in self._forward()):
            self.tally.add(solution)
            yield self._lowered(solution)
        self._conclude()
        if self.tally.qualities[NONE] == self.tally.epochs:
            raise self._no_position()

    def _forward(self) -> Iterator[tuple[Step, Solution]]:
        fixed = 0
        for count, step in enumerate(self._feed, 1):
            solution = self._passes[0].solve(step)
            if self._watcher:
                self._watcher(step, solution, self.engine)
            fixed += solution.fixed
            if self._progress and self._progress.due:
                done = self._feed.rover.fraction_read * (_FORWARD_SHARE if self.combined else 1)
                self._progress.show(done, f"{format_time(solution.time_ns)}  {fixed / count:.1%} fixed")
            yield step, solution

    def _both_ways(self) -> Iterator[Solution]:
        with closing(Verdicts()) as verdicts:
            with closing(Trail()) as trail:
                for step, solution in self._forward():
                    trail.note(step, solution, self.engine)
                self._backward(trail, verdicts)
            yield from verdicts

    def _backward(self, trail: Trail, verdicts: Verdicts) -> None:
        backward = Pass(Engine(self._feed.settings), self._failures)
        self._passes.append(backward)
        for count, (step, forward) in enumerate(trail.retrace(backward.engine)):
            solution = backward.solve(step) if step else Solution(forward.time_ns)
            if step and solution.base_um not in (None, step.base_position_um):  # the passes differ about the base
                solution = Solution(forward.time_ns)
            solution.age_s = abs(solution.age_s)
            verdicts.add(forward, solution)
            if self._progress and self._progress.due:
                done = _FORWARD_SHARE + (1 - _FORWARD_SHARE) * count / len(trail)
                self._progress.show(done, f"{format_time(forward.time_ns)}  going backward")

    def _no_position(self) -> NoPosition:
        settings, usual, options = self._feed.settings, Settings(), ""
        if settings.elevation_mask_deg > usual.elevation_mask_deg:
            options += f" --elevation-mask {settings.elevation_mask_deg:g}"
        if set(settings.systems) < set(usual.systems):
            options += f" --systems {settings.systems}"
        hints = [*([f"try without{options}"] if options else []), *self._failures.remarks]
        reason = self.tally.reasons.most_common()[0][0]
        return NoPosition("; ".join([f"{self._feed.rover.name}: no epoch gave a position: {reason}", *hints]))

    def _conclude(self) -> None:
        feed = self._feed
        self.description = feed.description(self.engine, self._antenna_height_m, "combined" if self.combined else "")
        self.events = feed.rover.events
        remarks = [*feed.remarks, *feed.base_remarks(self.engine), *self._failures.remarks]
        self.remarks = [words for words in remarks if not words.startswith(WARNING)]
        self.warnings = [words.removeprefix(WARNING) for words in remarks if words.startswith(WARNING)]
        self.warnings += self.description.warnings()
        if answers := [answer for one in self._passes if one.standing and (answer := one.standing.finish())]:
            best = best_of_passes(*answers) if len(answers) > 1 else answers[0]
            self.static = best._replace(solution=self._lowered(best.solution), fixed_share=self.tally.fixed_share)
            self.warnings[:0] = self.static.warnings

    def _lowered(self, solution: Solution) -> Solution:
        """In static mode a copy: the answer may rest on the original, and the caller may change what it is given."""
        solution = copy.copy(solution) if self._passes[0].standing else solution
        lower_to_ground(solution, self._antenna_height_m)
        return solution
