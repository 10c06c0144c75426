"""One behaviour at a time, on simulated observations with a known truth."""

import copy

import numpy as np
import pytest

from fircar import solution as why
from fircar.rtk.engine import Engine
from fircar.settings import Settings
from fircar_host.simulate import NO_ERRORS, ErrorBudget
from tests.support.simulated import by_elevation, errors_m, rover_changed, solve, steps, with_cycles

BAND_PLANS = ["G1C G2W", "G1C G5Q", "E1C E7Q", "E1C E5Q", "E1C E6C", "C2I C7I", "C2I C6I", "C2I C5P", "C1P C5P"]


def assert_fixed(run, solutions, within_m=0.04):
    assert [solution.reason for solution in solutions] == [""] * len(run)
    assert errors_m(run, solutions).max() < within_m


@pytest.mark.parametrize("baseline_m", [(0, 0, 0), (300, -200, 0), (0, 900, 300)])
def test_without_errors_the_position_is_good_to_millimetres(baseline_m):
    run = steps(range(0, 600, 37), walking=True, baseline_enu_m=baseline_m, errors=NO_ERRORS)
    assert_fixed(run, solve(run), 0.003 + 4e-5 * baseline_m[2])  # the simulator's air is more humid than the model's


@pytest.mark.parametrize("plan", BAND_PLANS)
def test_any_two_bands_fix(plan):
    run = steps(range(0, 300, 30), signals=tuple(plan.split()), baseline_enu_m=(200, 0, 0))
    assert_fixed(run[5:], solve(run)[5:])


def test_satellites_with_one_band_contribute():
    run = steps(range(3), signals=("G1C", "G2L", "E1C", "C2I"))
    solutions = solve(run)
    assert_fixed(run[1:], solutions[1:])
    assert solutions[-1].satellites > solve(run, systems="G")[-1].satellites + 10


@pytest.mark.parametrize(("settings", "methods"), [
    ({}, ["fircar", "held", "held"]),
    ({"ar": "lambda"}, ["lambda", "held", "held"]),
    ({"mode": "single-epoch"}, ["fircar"] * 3),
    ({"mode": "single-epoch", "third_band": True}, ["fircar"] * 3),
])  # fmt: skip
def test_a_solution_says_how_it_was_fixed(settings, methods):
    assert [solution.method for solution in solve(steps(range(3)), **settings)] == methods


def test_a_third_band_fixes_what_poor_code_cannot():
    signals, errors = ("G1C", "G2W", "G5Q"), ErrorBudget(code_noise_m=0.5, phase_multipath_m=0.001)
    run = steps(range(0, 9000, 60), signals=signals, errors=errors, baseline_enu_m=(300, 0, 0))
    two, three = (solve(run, mode="single-epoch", third_band=third_band) for third_band in (False, True))
    assert sum(one.method == "fircar" for one in three) > 1.2 * sum(one.method == "fircar" for one in two)
    assert errors_m(run, three)[[one.fixed for one in three]].max() < 0.06


def test_single_epoch_mode_carries_no_integers_and_no_position():
    run = steps(range(6))
    few = by_elevation(run[0])[:5]
    run[-1] = rover_changed(run[-1], lambda _, satellite, seen: seen if satellite in few or satellite < 100 else None)
    run[-1] = rover_changed(run[-1], lambda signal, _, seen: seen if signal[1] in "1" else None)
    assert solve(run)[-1].fixed and not solve(run, mode="single-epoch")[-1].fixed


def test_static_mode_averages_and_notices_a_moved_antenna():
    run = steps(range(0, 3600, 30))
    moved = steps([3600, 3630], baseline_enu_m=(1200.4, 700, 15))
    static, kinematic = errors_m(run + moved, solve(run + moved, mode="static")), errors_m(run, solve(run))
    assert static[60:-2].std() < 0.3 * kinematic[60:].std()
    assert static.max() < 0.04


def test_a_fix_outlasts_hours_of_rising_and_setting_satellites():
    run = steps(range(0, 6 * 3600, 120), signals=("G1C", "G2L", "E1C", "E7Q"))
    solutions = solve(run)
    assert_fixed(run, solutions)
    assert {solution.method for solution in solutions[1:]} == {why.HELD}


@pytest.mark.parametrize("cycles", [(1, 0), (1, 1), (9, 7), (0.5, 0.5), (0.5, 0), (4, 3)])
def test_an_unflagged_slip_does_not_move_the_fix(cycles):
    run = steps(range(8), walking=True)
    victims = by_elevation(run[0])[:2]
    run[4:] = [
        with_cycles(step, lambda name, one: cycles[name[1:] in "2L 7Q 7I"] * (one in victims)) for step in run[4:]
    ]
    assert_fixed(run, solve(run))


def without_phases(step, kept):
    return rover_changed(step, lambda _, one, seen: seen if one in kept else (seen[0], None, *seen[2:]))


def test_the_chain_carries_a_fix_on_phases_that_cannot_be_fixed_and_brings_it_back_at_once():
    run = steps(range(25), walking=True, errors=ErrorBudget(code_noise_m=0.3))
    run = [rover_changed(step, lambda _, one, seen: (*seen[:4], one > 100)) for step in run]  # only GPS can be fixed
    run[10:20] = [without_phases(step, range(100, 300)) for step in run[10:20]]
    run[20:] = [with_cycles(step, lambda _, one: one * (one < 100)) for step in run[20:]]
    solutions = solve(run)
    assert [solution.quality for solution in solutions[9:21]] == [why.FIXED] + [why.FLOAT] * 10 + [why.FIXED]
    assert errors_m(run, solutions)[10:20].max() < 0.05 < 0.2 < errors_m(run, solve(run[10:20]))[:10].mean()
    assert_fixed(run[20:], solutions[20:])


def test_a_carried_position_that_slips_have_moved_is_not_confirmed():
    """With four phases left, a slip moves the chain and nothing shows it."""
    run = steps(range(16), walking=True)
    kept = by_elevation(run[0])[:4]
    run[5:10] = [without_phases(step, kept) for step in run[5:10]]
    run[7:] = [with_cycles(step, lambda name, one: (7, 9)[name[1:] in "1C 2I"] * (one == kept[0])) for step in run[7:]]
    solutions = solve(run)
    assert solutions[-1].fixed
    assert errors_m(run, solutions)[[solution.fixed for solution in solutions]].max() < 0.04


def test_reflected_satellites_move_neither_the_float_nor_the_fix():
    run = steps(range(3))
    reflected = by_elevation(run[0])[5:9]
    run = [
        rover_changed(step, lambda _, one, seen: (seen[0] + 23_456_789 * (one in reflected), *seen[1:])) for step in run
    ]
    assert_fixed(run, solve(run))
    without = [without_phases(step, ()) for step in run]
    assert errors_m(without, solve(without)).max() < 1.5


@pytest.mark.parametrize("ionosphere_ppm", [0.2, 0.6])
def test_the_first_epochs_fix_at_20_km(ionosphere_ppm):
    errors = ErrorBudget(ionosphere_ppm=ionosphere_ppm)
    runs = [steps(range(2), seed=seed, baseline_enu_m=(20000, 0, -30), errors=errors) for seed in range(5)]
    assert_fixed([run[-1] for run in runs], [solve(run)[-1] for run in runs], 0.1)


@pytest.mark.parametrize("quarters", [0, 1, 2])
def test_satellites_on_another_l2_code_join_the_rest_once_the_shift_is_known(quarters):
    def split(step):
        step = with_cycles(step, lambda signal, one: 0.25 * quarters * (signal == "G2L" and one % 3 == 0))
        step = step._replace(base=copy.deepcopy(step.base))
        for signals in (step.rover.signals, step.base.signals):
            signals["G2W"] = {one: signals["G2L"].pop(one) for one in list(signals["G2L"]) if one % 3 == 0}
        return step

    run, engine = (
        [split(step) for step in steps(range(0, 60, 10), signals=("G1C", "G2L", "E1C", "E7Q"))],
        Engine(Settings()),
    )
    groups = []
    for step in run:
        assert_fixed([step], [step.solve(engine)])
        groups.append(len(engine.relative.verdict.certain.fit.clocks))
    assert groups[0] == 3 and groups[-1] == 2
    assert all(fit.fixed for fit in engine.relative.diagnostics())


def test_a_quarter_cycle_between_tracking_codes_cancels():
    def as_civil(step):
        shifted = with_cycles(step, lambda signal, _: 0.25 * (signal == "G2W"))
        shifted.rover.signals["G2L"] = shifted.rover.signals.pop("G2W")
        return shifted

    run = [as_civil(step) for step in steps(range(3), signals=("G1C", "G2W", "E1C", "E7Q"))]
    assert_fixed(run, solve(run))


def test_a_phase_in_doubt_by_half_a_cycle_is_not_fixed():
    run = steps(range(3))
    doubted = by_elevation(run[0])[:3]
    flagged = [rover_changed(step, lambda _, one, seen: (*seen[:4], one in doubted)) for step in run]
    assert solve(flagged)[-1].satellites == solve(run)[-1].satellites - 3


def test_geostationary_phases_count_only_where_they_prove_whole():
    run = steps(range(4))
    shifted = [with_cycles(step, lambda _, satellite: 0.5 * (200 < satellite < 206)) for step in run]
    for step in run + shifted:
        step.rover.receiver, step.base.receiver = "one make", "another"
    solutions = solve(shifted)
    assert_fixed(shifted, solutions)
    assert solutions[-1].satellites < solve(run)[-1].satellites


def test_old_corrections_serve_up_to_the_limit():
    run = steps([0, 1, 10, 30, 31], walking=True)
    run = [step._replace(base=run[0].base) for step in run]
    solutions = solve(run)
    assert_fixed(run[:4], solutions[:4], 0.05)
    assert [round(solution.age_s) for solution in solutions] == [0, 1, 10, 30, 31]
    assert (solutions[-1].quality, solutions[-1].reason) == (why.SINGLE, why.OLD_CORRECTIONS)


def test_each_end_is_modelled_at_its_own_time():
    early, late = steps([-0.001, 0.004], errors=NO_ERRORS)
    run = [late._replace(ephemerides=early.ephemerides + late.ephemerides, base=early.base)]
    assert_fixed(run, solve(run), 0.005)


def test_without_a_base_the_position_is_good_to_metres():
    run, engine = steps(range(2)), Engine(Settings())
    for ephemeris in run[0].ephemerides:
        engine.add_ephemeris(ephemeris)
    solutions = [engine.solve(step.rover) for step in run]
    assert {(solution.quality, solution.reason, solution.baseline) for solution in solutions} == {
        (why.SINGLE, why.NO_CORRECTIONS, None)
    }
    assert errors_m(run, solutions).max() < 6


@pytest.mark.parametrize(("harm", "quality", "reason"), [
    (lambda step: step._replace(ephemerides=[]), why.NONE, why.NO_EPHEMERIS),
    (lambda step: rover_changed(step, lambda _, one, seen: seen if one < 4 else None), why.NONE, why.FEW_SATELLITES),
    (lambda step: rover_changed(step, lambda _, __, seen: (seen[0], None, *seen[2:])), why.FLOAT, why.FEW_PHASES),
    (lambda step: rover_changed(step, lambda name, _, seen: name == "G1C" and seen), why.FLOAT, why.ONE_COMMON_BAND),
    (lambda step: step._replace(base_position_um=step.base_position_um[::-1]), None, why.WRONG_BASE_POSITION),
])  # fmt: skip
def test_a_solution_says_why_it_is_not_fixed(harm, quality, reason):
    (solution,) = solve([harm(step) for step in steps([0])])
    assert solution.reason == reason
    assert solution.quality == (quality or why.SINGLE)


def test_a_base_that_moves_unannounced_is_refused():
    run, other = steps(range(4)), steps([4, 5], base_llh=(30.7005, 104.05, 480.0))
    run += [step._replace(base_position_um=run[0].base_position_um, ephemerides=[]) for step in other]
    assert [solution.reason for solution in solve(run)] == [""] * 4 + [why.BASE_MOVED] * 2


def test_the_float_improves_on_code_while_the_rover_walks():
    errors = ErrorBudget(code_noise_m=1.0)
    run = steps(range(0, 400, 5), walking=True, errors=errors)
    run = [rover_changed(step, lambda _, __, seen: (*seen[:4], True)) for step in run]  # phases that cannot be fixed
    smoothed, raw = (solve(run, mode=mode) for mode in ("kinematic", "single-epoch"))
    assert {solution.quality for solution in smoothed} == {why.FLOAT}
    assert errors_m(run, smoothed)[40:].mean() < 0.4 * errors_m(run, raw)[40:].mean()


def test_a_cap_keeps_satellites_that_fix_and_tells_decoders_what_to_skip():
    run, engine = (
        steps(range(4), signals=("G1C", "G2L", "G5Q", "E1C", "E7Q", "C2I")),
        Engine(Settings(max_satellites=12)),
    )
    solutions = [step.solve(engine) for step in run]
    assert_fixed(run[1:], solutions[1:])
    in_use = {satellite for satellite, _, _ in engine.sky_view()}
    assert len(in_use) == 12 and max(in_use) < 200  # two bands before one
    assert "G5Q" in engine.unwanted and max(run[0].rover.signals["C2I"]) in engine.unwanted
    assert not engine.unwanted & (in_use | {"G1C", "G2L"})


def test_absurd_observations_give_no_fix_and_no_exception():
    rng, run = np.random.default_rng(0), steps(range(60))

    def garble(_, __, seen):
        scale = 10 ** int(rng.integers(6, 15))
        return (
            seen[0] + int(rng.integers(-scale, scale)),
            int(rng.integers(-scale, scale)),
            int(rng.integers(99)),
            0,
            False,
        )

    assert not any(solution.fixed for solution in solve([rover_changed(step, garble) for step in run]))
