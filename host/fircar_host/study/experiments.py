"""Every method restarts after each fix, and the epochs to the next are counted."""

import copy
from collections import Counter

import numpy as np

from fircar.doors.engine import Engine, Settings, Solution
from fircar.doors.method import Relative
from fircar_host.coordinates import frames
from fircar_host.coordinates.frames import Floats
from fircar_host.replay.feed import Step
from fircar_host.study import published
from fircar_host.study.differences import Differences, DifferenceSource
from fircar_host.study.float_solution import FloatSolution, NormalEquations
from fircar_host.survey.reference import Reference, is_wrong

LAMBDA_ALONE, FIRCAR_UNLIMITED = "LAMBDA alone", "FirCAR on any number"
FROM_NOTHING, OURS = "FirCAR RTK from nothing", "FirCAR RTK, noise kept"
MASKS_DEG = range(10, 61, 5)
_LIMITS = {LAMBDA_ALONE: 0, **{f"FirCAR on at most {most}": most for most in (1, 2, 3, 4)}, FIRCAR_UNLIMITED: None}
_CLEAR_CYCLES = 0.25  # further than this from an integer, the reference does not settle which one is true


class Score:
    def __init__(self) -> None:
        self.waits: Counter[int] = Counter()  # how many fixes took each number of epochs
        self.waiting = 0  # epochs since the last fix
        self.right = self.wrong = self.unchecked = 0

    def add(self, position_m: Floats | None, truth_m: Floats, baseline_km: float) -> None:
        """One epoch, with its position if it was fixed. The truth may be NaN."""
        self.waiting += 1
        if position_m is None:
            return
        self.waits[self.waiting] += 1
        self.waiting = 0
        if np.isnan(truth_m[0]):
            self.unchecked += 1
        elif is_wrong(frames.local_axes(truth_m) @ (position_m - truth_m), baseline_km):
            self.wrong += 1
        else:
            self.right += 1


class Study:
    """Give it every Step in turn. Without a reference, an engine that never restarts stands in for one."""

    def __init__(self, settings: Settings, reference: Reference | None, drop: str) -> None:
        self.scores = {name: Score() for name in (*_LIMITS, FROM_NOTHING, OURS)}
        self.epochs = self.skipped = 0
        self.success: dict[int, Counter[int | None]] = {mask: Counter() for mask in MASKS_DEG}  # see _count_success
        self._reference, self._drop = reference, drop
        self._source, self._ours = DifferenceSource(settings), Engine(settings)
        self._newcomer = Engine(settings)
        self._floats = {name: FloatSolution() for name in _LIMITS}
        steady = copy.copy(settings)
        steady.mode = "kinematic"
        self._stand_in = Engine(steady)

    def add(self, step: Step) -> None:
        epoch, ours = self._source.differences(step), step.solve(self._ours)
        truth_m = self._truth_m(step, ours.time_ns / 1e9)
        if ours.fixed or epoch is None:
            self._ours.reset()  # so that it gains nothing from an epoch that is not counted
        anew = step.solve(self._newcomer)
        if anew.fixed or epoch is None:
            self._newcomer.relative = Relative(self._newcomer.settings)  # as at power-on, but with orbits and base
        if epoch is None:
            self.skipped += 1
            return
        self.epochs += 1
        self.scores[OURS].add(_fixed_position_m(ours), truth_m, epoch.baseline_km)
        self.scores[FROM_NOTHING].add(_fixed_position_m(anew), truth_m, epoch.baseline_km)
        equations = NormalEquations(epoch)
        for name, most in _LIMITS.items():
            integers = published.resolve(epoch, self._floats[name].add(equations), most, self._drop)
            self.scores[name].add(
                None if integers is None else equations.position_m(integers), truth_m, epoch.baseline_km
            )
            if integers is not None:
                self._floats[name] = FloatSolution()
        self._count_success(epoch, equations, truth_m)

    def _truth_m(self, step: Step, time_s: float) -> Floats:
        if self._reference:
            return self._reference.at(np.array([time_s])).ravel()
        position_m = _fixed_position_m(step.solve(self._stand_in))
        return np.full(3, np.nan) if position_m is None else position_m

    def _count_success(self, epoch: Differences, equations: NormalEquations, truth_m: Floats) -> None:
        """The paper's figure 1: which of this epoch's candidates the true position implies, 0 or 1, or None."""
        ranges_m = epoch.slope @ (truth_m - epoch.model_m)
        true_cycles = epoch.doubled((epoch.phase_m - ranges_m[:, None]) / epoch.wavelength_m)
        candidates = published.candidates(epoch, FloatSolution().add(equations)).tolist()
        for cycles, options, elevation_deg in zip(true_cycles, candidates, epoch.elevation_deg[epoch.others]):
            if np.abs(cycles - np.rint(cycles)).max() < _CLEAR_CYCLES:
                integers = np.rint(cycles).tolist()
                for mask_deg, counts in self.success.items():
                    counts[options.index(integers) if integers in options else None] += int(elevation_deg >= mask_deg)


def _fixed_position_m(solution: Solution) -> Floats | None:
    return np.array(solution.position) if solution.fixed else None
