"""Short simulated runs through the engine, for tests of one behaviour at a time."""

import copy

import numpy as np

from fircar.ambiguity.verdict import Verdict
from fircar.gnss.signals import LIGHT_M_PER_S, frequency_hz
from fircar.rtk.engine import Engine
from fircar.settings import Settings
from fircar_host.simulate import Scenario, Simulation


def steps(times_s, **scenario):
    return list(Simulation(Scenario(**scenario)).steps(times_s))


def solve(run, **settings):
    engine = Engine(Settings(**settings))
    return [step.solve(engine) for step in run]


def errors_m(run, solutions):
    return np.array([np.linalg.norm(solution.position - step.truth_m) for step, solution in zip(run, solutions)])


def rover_changed(step, change):
    """`change(signal, satellite, observation)` returns the new observation, or None to remove it."""
    rover = copy.copy(step.rover)
    rover.signals = {
        signal: {satellite: new for satellite, old in table.items() if (new := change(signal, satellite, old))}
        for signal, table in step.rover.signals.items()
    }
    return step._replace(rover=rover)


def with_cycles(step, cycles):
    """Adds `cycles(signal, satellite)` to the rover's phases, with no flag."""

    def change(signal, satellite, observation):
        code_um, excess_um, *rest = observation
        added_um = round(cycles(signal, satellite) * LIGHT_M_PER_S * 1e6 / frequency_hz(signal))
        return code_um, None if excess_um is None else excess_um + added_um, *rest

    return rover_changed(step, change)


def by_elevation(step):
    """The satellites in use at this step, highest first."""
    engine = Engine(Settings(max_satellites=99))
    step.solve(engine)
    return [satellite for satellite, _, _ in sorted(engine.sky_view(), key=lambda entry: -entry[2])]


def resolver_input(step, **settings):
    """What the estimator hands its resolver at a first epoch: links, prior and promise."""
    engine, seen = Engine(Settings(max_satellites=99, **settings)), []
    engine.relative.estimator.resolver.resolve = lambda *given: seen.append(given[:3]) or Verdict(given[1])
    step.solve(engine)
    return seen[0]
