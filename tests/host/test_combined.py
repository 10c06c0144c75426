import math
from contextlib import closing

import numpy as np
import pytest

from fircar.gnss.signals import LIGHT_M_PER_S, frequency_hz
from fircar.rtk.engine import Engine
from fircar.settings import Settings
from fircar.solution import FIXED, FLOAT, NONE, SINGLE, WEAK_GEOMETRY, Solution
from fircar_host import api
from fircar_host.replay.backward import Trail
from fircar_host.replay.blend import PASSES_DISAGREE, best_of, local_offset_m
from fircar_host.replay.feed import Feed, Step
from fircar_host.replay.inputs import Inputs
from fircar_host.replay.run import Replay
from fircar_host.replay.spool import Spool
from fircar_host.replay.verdicts import Verdicts
from fircar_host.simulate import Scenario, Simulation
from fircar_host.simulate.rinex_writer import write_rinex
from fircar_host.simulate.scenario import ErrorBudget
from tests.support import surveys
from tests.support.needs import data_set

ORIGIN = surveys.epoch(0, (0, 0, 0))


def solution(east_m, quality=FIXED, sigma_m=0.01, second=0):
    made = surveys.epoch(second, (east_m, 0, 0), quality)
    made.covariance_m2 = sigma_m**2, 0, 0, sigma_m**2, 0, sigma_m**2
    return made


def east_m(made):
    return local_offset_m(made, ORIGIN)[0]


@pytest.mark.parametrize("count", [0, 1, 7, 8, 30])
def test_a_spool_reads_in_both_orders(count):
    with closing(Spool(block_items=7)) as spool:
        for number in range(count):
            spool.append([number])
        expected = [[number] for number in range(count)]
        assert (list(spool), list(reversed(spool)), list(spool)) == (expected, expected[::-1], expected)


@pytest.mark.parametrize("quality", [FIXED, FLOAT])
def test_the_same_observations_twice_are_no_more_precise(quality):
    best = best_of(solution(0, quality), solution(0.02, quality))
    assert best.quality == quality and east_m(best) == pytest.approx(0.01, abs=1e-5)
    assert best.sigma_m == pytest.approx((0.01,) * 3)


@pytest.mark.parametrize("correlation", [0, 0.7, 1])
def test_stated_deviations_cover_the_errors_however_much_the_passes_share(correlation):
    rng, scores = np.random.default_rng(1), []
    for _ in range(400):
        shared, pair = rng.normal(size=3), []
        for _ in range(2):
            sigmas_m = 10 ** rng.uniform(-1.5, 0, 3)
            error = math.sqrt(correlation) * shared + math.sqrt(1 - correlation) * rng.normal(size=3)
            pair.append(surveys.epoch(0, error * sigmas_m, FLOAT))
            pair[-1].covariance_m2 = sigmas_m[0] ** 2, 0, 0, sigmas_m[1] ** 2, 0, sigmas_m[2] ** 2
        best = best_of(*pair)
        scores.append(np.divide(local_offset_m(best, ORIGIN), best.sigma_m))
    assert 0.6 < np.std(scores) < 1.05


@pytest.mark.parametrize("other", [solution(0.5, FLOAT, 0.4), solution(3, SINGLE, 2), Solution(0)])
def test_a_fix_in_either_pass_is_the_result(other):
    for best in (best_of(solution(0), other), best_of(other, solution(0))):
        assert best.fixed and abs(east_m(best)) < 1e-5


@pytest.mark.parametrize("other", [solution(0.3), solution(0.9, FLOAT, 0.03)])
def test_a_fix_that_the_other_pass_contradicts_is_withheld(other):
    best = best_of(solution(0), other)
    assert (best.quality, best.reason) == (FLOAT, PASSES_DISAGREE)
    assert max(abs(east_m(best)), abs(east_m(best) - east_m(other))) < 3 * best.sigma_m[0]


def test_a_float_with_integers_of_its_own_contradicts_a_fix_sooner():
    other = solution(0.3, FLOAT, 0.08)
    assert best_of(solution(0), other).fixed
    other.reason = WEAK_GEOMETRY
    assert not best_of(solution(0), other).fixed and best_of(solution(0.1), other).fixed


@pytest.mark.parametrize(
    ("forward", "backward", "combined"),
    [
        ("rrr.wwwwwwwww.rrrrrr", ".r.........rr.rrrrrr", "rrr...........rrrrrr"),  # a stretch that is disputed
        ("rrrrrrrrrrrrrrrrrrrr", "rr......w.rr......rr", "rrr.......rr..rrrrrr"),  # one epoch that is
    ],
)
def test_a_dispute_also_withholds_fixes_that_only_one_pass_has(forward, backward, combined):
    makers = {"r": lambda: solution(0), "w": lambda: solution(0.4), ".": lambda: solution(0, FLOAT, 1)}
    with closing(Verdicts()) as verdicts:
        for ours, theirs in reversed(list(zip(forward, backward))):
            verdicts.add(makers[ours](), makers[theirs]())
        assert "".join(".r"[best.fixed] for best in verdicts) == combined


@pytest.mark.parametrize(
    ("name", "window"),
    [
        ("pasa-scoa", {"start": "2026-04-30T10:45:00", "end": "2026-04-30T11:15:00"}),  # RINEX, with orbits that change
        ("stromlo-rtcm-rollover", {"start": "2018-07-14T23:59:30", "end": "2018-07-15T00:00:30"}),
        ("upc1-garr", {"start": "2010-03-18T05:10:00", "end": "2010-03-18T05:15:00"}),  # a base every 30 s
    ],
)
def test_real_sets_lose_no_fix_and_gain_no_wrong_one(name, window):
    spec = data_set(name)
    files, options = [spec[role] for role in ("rover", "base", "nav")], {"base_xyz": spec["base_xyz"], **window}
    forward, both = (
        api.to_arrays(api.replay(*files, date=spec.get("date"), combined=combined, **options))
        for combined in (False, True)
    )
    assert (both.time == forward.time).all() and both.fixed[forward.fixed].all() and both.fixed.mean() > 0.98
    assert np.linalg.norm(both.ecef_m[both.fixed] - spec["rover_xyz"], axis=1).max() < 0.2
    if name == "upc1-garr":
        assert (both.ecef_m.std(axis=0) < 0.8 * forward.ecef_m[forward.fixed].std(axis=0)).all()


def test_a_fix_found_late_serves_the_time_before_it(tmp_path):
    simulation = Simulation(Scenario(signals=("G1C", "E1C"), errors=ErrorBudget(code_noise_m=1.5)))
    files = write_rinex(simulation, times_s := np.arange(0.0, 150, 3), tmp_path)
    forward, both = (api.to_arrays(api.replay(*files, combined=combined)) for combined in (False, True))
    assert not forward.fixed[0] and both.fixed[0] and both.fixed.sum() > forward.fixed.sum()
    assert np.linalg.norm(both.ecef_m - simulation.truth_m(times_s), axis=1)[both.fixed].max() < 0.3


def test_without_a_base_it_is_a_forward_run():
    spec = data_set("gsi-0759-3040")
    qualities = [row.quality for row in api.replay(spec["rover"], nav=spec["nav"], combined=True)]
    assert len(qualities) == 120 and NONE not in qualities


def test_progress_runs_through_both_passes():
    class Bar(list):
        due = True

        def show(self, fraction, text):
            self.append((fraction, "backward" in text))

    spec, bar = data_set("gsi-0759-3040"), Bar([(0, False)])
    with Feed(Inputs(spec["rover"], spec["base"], spec["nav"], Settings())) as feed:
        list(Replay(feed, combined=True, progress=bar))
    assert bar == sorted(bar) and 0.99 < bar[-1][0] <= 1 and sum(backward for _, backward in bar) == 120


@pytest.mark.parametrize("cycles", [(0, 0), (1, 1), (1, 0), (9, 7)])
def test_going_backward_between_a_slow_bases_epochs_survives_its_unflagged_slip(cycles):
    steps, forward = list(Simulation(Scenario()).steps(range(0, 91, 3))), Engine(Settings())
    slipped, _ = max(steps[0].base.signals["G1C"].items(), key=lambda item: item[1][2])  # the strongest
    with closing(Trail()) as trail:
        for index, made in enumerate(steps):
            for signal, count in zip(("G1C", "G2L"), cycles if index >= 20 else ()):
                code_um, phase_um, *rest = made.base.signals[signal][slipped]
                step_um = round(count * LIGHT_M_PER_S * 1e6 / frequency_hz(signal))
                made.base.signals[signal][slipped] = code_um, phase_um + step_um, *rest
            step = Step(made.ephemerides, made.base_position_um, None if index % 10 else made.base, made.rover)
            trail.note(step, step.solve(forward), forward)
        engine = Engine(Settings())
        solutions = [step.solve(engine) for step, _ in trail.retrace(engine)]
    errors_m = [math.dist(one.position, steps[0].truth_m) for one in solutions if one.fixed]
    assert len(errors_m) >= 28 and max(errors_m) < 0.04 and max(abs(one.age_s) for one in solutions) < 15.1
