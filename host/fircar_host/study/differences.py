"""The engine's own differences between rover and base, taken out before it resolves anything."""

import copy
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fircar.doors.engine import Engine, Promise, Settings
from fircar.doors.method import Carrier, Estimate, Link, Resolver, Streak, Verdict, by_group
from fircar_host.coordinates.frames import Floats
from fircar_host.replay.feed import Step

Indices = NDArray[np.intp]

FEWEST_DOUBLE_DIFFERENCES = 4  # the paper leaves out epochs with four satellites or fewer


class Differences(NamedTuple):
    """One epoch, a row for each satellite with two fixable bands. Code and phase are rover less base less model."""

    time_s: float
    model_m: Floats  # where the model puts the rover, ECEF
    baseline_km: float
    carriers: list[Carrier]  # upper and lower band of each satellite in turn; a reported slip makes a new one
    reference: Indices  # the row of the highest satellite in the same system
    elevation_deg: Floats
    slope: Floats  # of range with the rover's position
    wavelength_m: Floats
    code_m: Floats
    phase_m: Floats

    @property
    def others(self) -> Indices:
        """The row of each double difference."""
        return np.flatnonzero(self.reference != np.arange(len(self.reference)))

    def doubled(self, values: Floats) -> Floats:
        differences: Floats = (values - values[self.reference])[self.others]
        return differences


class _Tap(Resolver):
    """Stands in for the search, so the solution stays at the float position."""

    seen: tuple[list[Link], Estimate] | None = None

    def resolve(self, links: list[Link], prior: Estimate, promise: Promise, streak: Streak | None = None) -> Verdict:
        self.seen = links, prior
        return Verdict(prior)


class DifferenceSource:
    def __init__(self, settings: Settings) -> None:
        settings = copy.copy(settings)
        settings.mode = "single-epoch"
        self._engine = Engine(settings)
        self._engine.relative.estimator.resolver = self._tap = _Tap(settings, self._engine.relative.observer.noise)

    def differences(self, step: Step) -> Differences | None:
        """None where there are too few."""
        self._tap.seen = None
        solution = step.solve(self._engine)
        if self._tap.seen is None or solution.baseline is None:
            return None
        seen, floating = self._tap.seen
        groups = by_group(sorted((link for link in seen if all(link.fixable())), key=lambda link: -link.sin_elevation))
        links = [link for group in groups for link in group]
        if len(links) - len(groups) < FEWEST_DOUBLE_DIFFERENCES:
            return None
        carriers = [carrier for link in links for carrier in link.carriers if carrier]
        measured = np.array([(one.wavelength_m, one.code_m, one.phase_m) for one in carriers]).T.reshape(3, -1, 2)
        return Differences(
            solution.time_ns / 1e9,
            np.subtract(solution.position, floating.position),
            float(np.linalg.norm(solution.baseline)) / 1000,
            carriers,
            np.array([links.index(group[0]) for group in groups for _ in group]),
            np.degrees(np.arcsin([min(link.sin_elevation, 1) for link in links])),
            np.array([link.slope for link in links]),
            *measured,
        )
