"""Trials that try to draw a wrong fix from the engine: faults in real data, and simulated cold starts."""

import math
import random
from collections import Counter
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from fircar.rtk.engine import Engine
from fircar.settings import Settings
from fircar.solution import FIXED, FLOAT
from fircar_host.coordinates import frames
from fircar_host.simulate import ErrorBudget, Scenario, Simulation
from fircar_host.survey.reference import is_wrong
from fircar_host.survey.track import track_of
from tests.support.faults import FAULTS, SHORTEST_S, Scene
from tests.support.obstruction import Obstruction

HARMED_EPOCHS = 20
CLEAN_EPOCHS = (0, 1, 4, 15)  # before the onset: the fault meets a cold engine, or one that holds its integers
LONGEST_WAIT_EPOCHS = 30
DRIVE_EPOCHS = 150

_BAND_PLANS = (
    ("G1C G2L", "E1C E7Q", "C2I C7I", "J1C J2L"),  # an L1/L2 receiver
    ("G1C G5Q", "E1C E5Q", "C2I C5P", "J1C J5Q"),  # an L1/L5 receiver
    ("G1C G2W", "E1C E6C", "C2I C6I", "J1C J2L"),
    ("G1C G2L", "E1C E7Q", "C2I", "J1C"),  # some systems on one band
    ("G1C G2W G5Q", "E1C E5Q E7Q", "C2I C6I C5P", "J1C J2L J5Q"),
)
_SYSTEM_CHOICES = ("G", "G", "E", "C", "GE", "GE", "GC", "GJ", "GEC", "GECJ")


class Outcome(NamedTuple):
    epochs: int
    right: int
    wrong: list[str]  # a line for each wrong fix
    story: str
    covered: Counter = Counter()  # errors by quality, and by whether they lay within three stated deviations


def fault_trial(real_set, fault, mode, seed, clean_counts=CLEAN_EPOCHS):
    """Counts from the fault's onset. The place in the data and the fault's details follow from the seed."""
    rng = random.Random(f"{real_set.name} {fault} {seed}")
    clean_count = min(rng.choice(clean_counts), len(real_set.steps) // 2)
    interval_s = (real_set.steps[1].rover.time_ns - real_set.steps[0].rover.time_ns) / 1e9
    length, scene = max(HARMED_EPOCHS, round(SHORTEST_S.get(fault, 0) / interval_s)), None
    while not scene:
        onset = rng.randrange(clean_count, len(real_set.steps) - length)
        scene = _scene(real_set, onset, rng)
    engine = _engine_at(real_set, onset - clean_count, mode)
    for step in real_set.steps[onset - clean_count : onset]:
        step.solve(engine)
    right, wrong = 0, []
    for index, step in enumerate(FAULTS[fault](scene, real_set.steps[onset : onset + length])):
        solution = step.solve(engine)
        truth_m = real_set.reference.at(np.array([solution.time_ns / 1e9]))[0]
        truth_m = truth_m + scene.shifts_m.get(solution.base_um, scene.shift_m)
        if solution.fixed and not np.isnan(truth_m[0]):
            complaint = _complaint(solution, truth_m, real_set.baseline_km)
            right += not complaint
            wrong += [f"epoch +{index}: {complaint}"] if complaint else []
    return Outcome(length, right, wrong, f"onset {onset} after {clean_count} clean; {', '.join(scene.story)}")


def _orbits_before(real_set, index):
    return {orbit.satellite: orbit for step in real_set.steps[:index] for orbit in step.ephemerides}


def _engine_at(real_set, index, mode, **settings):
    engine = Engine(Settings(mode=mode, **settings))
    engine.set_base_position(real_set.base_um)
    for ephemeris in _orbits_before(real_set, index).values():
        engine.add_ephemeris(ephemeris)
    return engine


def _scene(real_set, onset, rng):
    """None where there is too little to harm, as before a stream has brought its orbits."""
    engine = _engine_at(real_set, onset, "single-epoch")
    real_set.steps[onset]._replace(base=None).solve(engine)
    in_use = sorted(satellite for satellite, _, elevation in engine.sky_view() if elevation > 10)
    return Scene(rng, real_set.base_um, _orbits_before(real_set, onset + 1), in_use) if len(in_use) >= 5 else None


def _complaint(solution, truth_m, baseline_km):
    error_m = frames.local_axes(truth_m) @ (solution.position - truth_m)
    if not is_wrong(error_m, baseline_km):
        return ""
    sigma_m = np.round(solution.sigma_m, 3)
    return f"off by {error_m.round(2)} m, sigma {sigma_m}, {solution.satellites} satellites, {solution.method}"


def varied_scenario(seed):
    """Anywhere on Earth, 10 m to 30 km from the base, under an open or a poor sky, with good or poor equipment."""
    rng = random.Random(seed)

    def between(low, high):
        return round(low * (high / low) ** rng.random(), 4)

    systems, distance_m, bearing = rng.choice(_SYSTEM_CHOICES), between(10, 30_000), rng.uniform(0, 2 * math.pi)
    longitude = rng.uniform(100, 150) if "J" in systems else rng.uniform(-180, 180)
    up_m = rng.uniform(-1, 1) * min(0.05 * distance_m, 200) - distance_m**2 / 12.74e6  # less the Earth's curve
    errors = ErrorBudget(
        code_noise_m=between(0.08, 0.4),
        phase_noise_m=between(0.0005, 0.002),
        code_multipath_m=between(0.1, 0.7),
        phase_multipath_m=between(0.001, 0.004),
        multipath_period_s=between(30, 900),
        multipath_band_correlation=round(rng.uniform(0.1, 0.9), 2),
        multipath_spread=round(rng.uniform(0.2, 0.5), 2),
        ionosphere_ppm=between(0.3, 3),
    )
    return Scenario(
        seed=seed,
        base_llh=(round(math.degrees(math.asin(rng.uniform(-0.85, 0.93))), 2), round(longitude, 2), 300.0),
        baseline_enu_m=(round(distance_m * math.sin(bearing)), round(distance_m * math.cos(bearing)), round(up_m)),
        signals=tuple(name for bands in rng.choice(_BAND_PLANS) if bands[0] in systems for name in bands.split()),
        walking=rng.random() < 0.5,
        horizon_deg=rng.choice((5, 5, 15, 25, 35)),
        wall=(rng.randrange(360), rng.choice((0, 0, 90, 180)), rng.randrange(30, 70)),
        errors=errors,
    )


def cold_start(seed, mode):
    """A new engine runs until its first fix. `epochs` is how many it took, or the longest wait."""
    scenario = varied_scenario(seed)
    simulation, engine = Simulation(scenario), Engine(Settings(mode=mode))
    interval_s = (1, 1, 1, 5, 30)[seed % 5]
    # Most fix at once, so the later epochs are simulated only when they are needed.
    steps = chain(simulation.steps([0]), simulation.steps(interval_s * np.arange(1, LONGEST_WAIT_EPOCHS)))
    story = f"every {interval_s} s, {scenario}"
    covered = Counter()
    for count, step in enumerate(steps, 1):
        solution = step.solve(engine)
        _count_cover(covered, solution, step.truth_m)
        if solution.fixed:
            complaint = _complaint(solution, step.truth_m, math.hypot(*scenario.baseline_enu_m) / 1000)
            return Outcome(
                count, int(not complaint), [f"epoch {count}: {complaint}"] if complaint else [], story, covered
            )
    return Outcome(LONGEST_WAIT_EPOCHS, 0, [], story, covered)


def simulated_drive(seed):
    scenario = replace(varied_scenario(seed), walking=True, horizon_deg=5, wall=(0, 0, 0))
    steps = list(Simulation(scenario).steps(range(DRIVE_EPOCHS)))
    scout = Engine(Settings(max_satellites=99, elevation_mask_deg=0))
    steps[0].solve(scout)
    route = [(step, scout.sky_view(), step.truth_m) for step in steps]
    return _drive(seed, route, Engine(Settings()), math.hypot(*scenario.baseline_enu_m) / 1000, str(scenario))


def real_drive(real_set, seed, **settings):
    """Each seed takes another stretch of the set."""
    first = random.Random(seed).randrange(len(real_set.steps) - DRIVE_EPOCHS)
    scout, step = _engine_at(real_set, first, "single-epoch"), real_set.steps[first]
    step.solve(scout)
    steps = real_set.steps[first : first + DRIVE_EPOCHS]
    truths_m = real_set.reference.at(np.array([round(step.rover.time_ns / 1e9) for step in steps], float))
    route = [(step, scout.sky_view(), truth_m) for step, truth_m in zip(steps, truths_m)]
    engine = _engine_at(real_set, first, "kinematic", **settings)
    return _drive(seed, route, engine, real_set.baseline_km, f"from epoch {first}")


def _drive(seed, route, engine, baseline_km, story):
    obstruction, right, wrong, covered = Obstruction(seed), 0, [], Counter()
    for count, (step, sky_view, truth_m) in enumerate(route, 1):
        solution = step._replace(rover=obstruction.apply(step.rover, sky_view)).solve(engine)
        if not np.isnan(truth_m[0]):
            _count_cover(covered, solution, truth_m)
            complaint = solution.fixed and _complaint(solution, truth_m, baseline_km)
            right += solution.fixed and not complaint
            wrong += [f"epoch {count}: {complaint}"] if complaint else []
    return Outcome(len(route), right, wrong, story, covered)


def _count_cover(covered, solution, truth_m):
    if solution.quality in (FIXED, FLOAT):
        errors_m = frames.local_axes(truth_m) @ (solution.position - truth_m)
        covered.update(
            (solution.quality, bool(abs(one) <= 3 * sigma)) for one, sigma in zip(errors_m, solution.sigma_m)
        )


def normalised_errors(real_set, mode):
    """The track, and each epoch's east, north and up error in its own stated standard deviations."""
    engine = Engine(Settings(mode=mode))
    track = track_of(step.solve(engine) for step in real_set.steps)
    return track, real_set.reference.errors_m(track) / np.maximum(track.sigma_m, 1e-6)
