"""The light epochs of a board, against the estimator's full ones."""

import functools
import math
import random

import numpy as np
import pytest

from fircar.rtk import engine as engine_module
from fircar.rtk.engine import Engine
from fircar.settings import BOARD_MAX_SATELLITES, BOARD_SYSTEMS, Settings
from fircar_host.simulate.scenario import NO_ERRORS
from tests.support import interpreters, real_sets, simulated

BOARD = {"max_satellites": BOARD_MAX_SATELLITES, "systems": BOARD_SYSTEMS}


def solved(steps, **settings):
    """The solutions, and whether each was coasted."""
    engine, results = Engine(Settings(**BOARD | settings)), []
    for step in steps:
        before = engine.relative.verdict
        solution = step.solve(engine)
        results.append((solution, solution.fixed and engine.relative.verdict is before))
    return results


def in_full(steps, monkeypatch, **settings):
    with monkeypatch.context() as patch:
        patch.setattr(engine_module, "coast_from", lambda *_: None)
        return [solution for solution, _ in solved(steps, **settings)]


def apart_mm(results, full):
    pairs = [(ours, theirs) for (ours, coasted), theirs in zip(results, full) if coasted and theirs.fixed]
    assert all(ours.time_ns == theirs.time_ns for ours, theirs in pairs)
    return np.array([math.dist(ours.position_um, theirs.position_um) / 1000 for ours, theirs in pairs])


@functools.cache
def walk():
    return simulated.steps(range(14), walking=True)


@pytest.mark.parametrize(("name", "epochs"), [("stromlo-rtcm-rollover", 100), ("calgary-car", 400), ("laos-rtcm", 100)])
def test_real_coasted_positions_are_those_of_full_epochs(monkeypatch, name, epochs):
    data = real_sets.load(name, epochs)
    results = solved(data.steps, base_position_um=data.base_um)
    full = in_full(data.steps, monkeypatch, base_position_um=data.base_um)
    apart = apart_mm(results, full)
    assert len(apart) > 0.5 * epochs
    assert np.median(apart) < 3 and np.percentile(apart, 95) < 15
    assert sum(solution.fixed for solution, _ in results) >= sum(solution.fixed for solution in full) - 2


@pytest.mark.parametrize("baseline", [(1200, 700, 15), (8000, -7000, 400)])
@pytest.mark.parametrize("base_every", [1, 2])
def test_the_model_holds_for_five_seconds_without_noise(baseline, base_every):
    steps = simulated.steps(range(20), walking=True, baseline_enu_m=baseline, errors=NO_ERRORS)
    steps = [step._replace(base=steps[index - index % base_every].base) for index, step in enumerate(steps)]
    errors, count = None, 0
    for step, (solution, coasted) in zip(steps, solved(steps)):
        error = np.subtract(solution.position, step.truth_m)
        errors = errors if coasted else error
        count += coasted
        assert np.linalg.norm(error - errors) < 0.003
    assert count >= 10


def test_a_slip_that_no_flag_tells_of_never_moves_a_coasted_fix():
    steps, rng = walk(), random.Random(1)
    clean = solved(steps)
    at = max(index for index, (_, coasted) in enumerate(clean) if coasted)
    satellites = simulated.by_elevation(steps[0])
    for upper, lower in [(1, 0), (0, -1), (1, 1), (0.5, 0.5), (4, 3), (9, 7), (77, 60), (0.25, 0.2)]:
        for count in (1, 3):
            slipped = rng.sample(satellites[:12], count)

            def cycles(signal, satellite, slipped=slipped, upper=upper, lower=lower):
                return (satellite in slipped) * (upper if signal in ("G1C", "E1C", "C2I") else lower)

            solution, coasted = solved([*steps[:at], simulated.with_cycles(steps[at], cycles)])[-1]
            assert not coasted or math.dist(solution.position, clean[at][0].position) < 0.03


def test_a_base_that_moves_ends_the_coast():
    steps = walk()
    at = max(index for index, (_, coasted) in enumerate(solved(steps)) if coasted)
    elsewhere = simulated.steps(range(14), walking=True, base_llh=(30.7, 104.05, 480.15))[at]
    assert not solved([*steps[:at], steps[at]._replace(base=elsewhere.base)])[-1][1]


def test_a_flagged_slip_or_a_lost_signal_ends_the_coast():
    steps = walk()
    at = max(index for index, (_, coasted) in enumerate(solved(steps)) if coasted)
    highest = simulated.by_elevation(steps[0])[0]
    for change in (lambda old: None, lambda old: (*old[:3], old[3] + 1, False), lambda old: (old[0], None, *old[2:])):
        last = simulated.rover_changed(steps[at], lambda _, one, old, f=change: f(old) if one == highest else old)
        solution, coasted = solved([*steps[:at], last])[-1]
        assert solution.fixed and not coasted


def test_a_clock_jump_of_a_millisecond_is_coasted_through():
    steps = walk()
    clean = solved(steps)
    at = max(index for index, (_, coasted) in enumerate(clean) if coasted)
    jumped = simulated.rover_changed(steps[at], lambda _, __, old: (old[0] + 299_792_458_000, *old[1:]))
    jumped.rover.time_ns += 1_000_000
    solution, coasted = solved([*steps[:at], jumped])[-1]
    assert coasted and solution.time_ns == clean[at][0].time_ns
    assert math.dist(solution.position, clean[at][0].position) < 0.001


@pytest.mark.parametrize("settings", [{"max_satellites": 17}, {"mode": "static"}, {"mode": "single-epoch"}])
def test_only_a_kinematic_rover_within_a_boards_cap_coasts(settings):
    assert not any(coasted for _, coasted in solved(walk(), **settings))


def test_the_fit_on_ulab_equals_the_plain_one():
    script = """
        import random
        from fircar.rtk import coasting, step_fit, step_fit_arrays
        assert coasting.StepFit is step_fit_arrays.StepFit
        random.seed(1)
        def vector(size):
            return tuple(random.uniform(-size, size) for _ in range(3))
        passed = 0
        for trial in range(200):
            count, step = random.randint(8, 16), vector(50)
            slopes, turns = [vector(0.7) for _ in range(count)], [vector(1e-4) for _ in range(count)]
            slopes = [slopes[0]] * count if trial == 0 else slopes
            weights = [random.uniform(1e4, 1e5) for _ in slopes]
            values = [
                7 + random.uniform(-0.025, 0.025) + sum((s + 3 * t) * x for s, t, x in zip(slope, turn, step))
                for slope, turn in zip(slopes, turns)
            ]
            one, other = (
                module.StepFit(slopes, turns, weights, 0.03, 0.025).step(values, 3.0)
                for module in (step_fit, step_fit_arrays)
            )
            assert (one is None) == (other is None)
            assert not one or all(abs(a - b) < 1e-9 and abs(a - c) < 0.06 for a, b, c in zip(one, other, step))
            passed += bool(one)
        print(passed)
    """
    assert 20 < int(interpreters.run("ulab", script)) < 180


def test_a_hurried_engine_puts_its_search_off():
    engine = Engine(Settings(ar="lambda", **BOARD))
    engine.hurried = True
    assert not any(step.solve(engine).fixed for step in walk()[:4])
    engine.hurried = False
    assert walk()[4].solve(engine).fixed
