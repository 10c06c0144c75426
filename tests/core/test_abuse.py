"""The seeded short form of tests/benchmarks/abuse.py."""

from collections import Counter
from functools import partial

import numpy as np
import pytest

from fircar.rtk.engine import Engine
from fircar.solution import FIXED, FLOAT
from tests.support import abuse, real_sets
from tests.support.faults import FAULTS, SHORTEST_S

SETS = ("gsi-0759-3040", "f9p-dr-static", "sept-3034-kin")
EPOCHS = 360


@pytest.mark.parametrize("mode", ["kinematic", "single-epoch"])
@pytest.mark.parametrize("fault", FAULTS)
def test_no_fault_draws_a_wrong_fix(fault, mode):
    trials = [(name, seed) for name in SETS for seed in range(3)]
    outcomes = {
        (name, seed): abuse.fault_trial(real_sets.load(name, EPOCHS), fault, mode, seed) for name, seed in trials
    }
    assert not {trial: outcome for trial, outcome in outcomes.items() if outcome.wrong}
    # Never fixing would be safe, and useless.
    assert sum(outcome.right / outcome.epochs for outcome in outcomes.values()) > 0.3 * len(trials)


def test_cold_starts_fix_rightly_or_not_at_all():
    outcomes = {seed: abuse.cold_start(seed, "kinematic") for seed in range(250)}
    assert not {seed: outcome for seed, outcome in outcomes.items() if outcome.wrong}
    assert sum(outcome.right for outcome in outcomes.values()) > 0.6 * len(outcomes)


@pytest.mark.parametrize("seed", [6025631, 6030284, 6064290, 6069107, 6071280, 8008464])
def test_many_tries_under_a_thin_sky_or_an_active_ionosphere_do_not_fix_by_luck(seed):
    assert not abuse.cold_start(seed, "kinematic").wrong


@pytest.mark.parametrize("name", SETS)
def test_stated_deviations_cover_the_errors_of_fixes(name):
    track, errors = abuse.normalised_errors(real_sets.load(name, EPOCHS), "kinematic")
    errors = np.abs(errors[track.having(FIXED) & ~np.isnan(errors[:, 0])])
    assert len(errors) > 100 and (errors <= 3).mean() > 0.98
    assert np.sqrt((errors**2).mean()) > 0.2  # and not by being vast


@pytest.mark.parametrize("source", ["simulated", "calgary-car"])
def test_obstructed_drives_fix_rightly_and_state_their_errors(source):
    drive = abuse.simulated_drive if source == "simulated" else partial(abuse.real_drive, real_sets.load(source, 900))
    outcomes = [drive(seed) for seed in range(6)]
    assert not [outcome for outcome in outcomes if outcome.wrong]
    assert 0.4 < sum(outcome.right for outcome in outcomes) / sum(outcome.epochs for outcome in outcomes) < 0.98
    covered = sum((outcome.covered for outcome in outcomes), Counter())
    for quality in (FIXED, FLOAT):
        assert covered[quality, False] < 0.03 * covered[quality, True]


def test_the_trials_notice_an_engine_that_is_wrong(monkeypatch):
    solve = Engine.solve

    def shifted(engine, epoch):
        solution = solve(engine, epoch)
        solution.position_um = tuple(part + 120_000 for part in solution.position_um)
        return solution

    monkeypatch.setattr(Engine, "solve", shifted)
    assert abuse.fault_trial(real_sets.load(SETS[0], EPOCHS), "none", "kinematic", 0).wrong
    assert any(abuse.cold_start(seed, "kinematic").wrong for seed in range(5))


@pytest.mark.parametrize("fault", [name for name in FAULTS if name != "none"])
def test_each_fault_reaches_the_engine(fault, monkeypatch):
    def solutions(name):
        seen, solve = [], Engine.solve
        with monkeypatch.context() as patch:
            patch.setitem(FAULTS, "probe", FAULTS[name])  # under one name, both get the same stretch of data
            patch.setitem(SHORTEST_S, "probe", SHORTEST_S.get(fault, 0))
            patch.setattr(Engine, "solve", lambda *given: seen.append(solve(*given)) or seen[-1])
            abuse.fault_trial(real_sets.load(SETS[2], EPOCHS), "probe", "kinematic", 1)
        return [(solution.position_um, solution.quality) for solution in seen]

    assert solutions(fault) != solutions("none")


@pytest.mark.parametrize(
    ("name", "fault", "seed"),
    [("hers-hert", "slip-half", 105), ("pasa-scoa", "slip-1/1", 102), ("pasa-scoa", "slip-9/7", 104)],
)
def test_held_integers_do_not_bend_to_several_slips_at_once(name, fault, seed):
    assert not abuse.fault_trial(real_sets.load(name), fault, "kinematic", seed, (*abuse.CLEAN_EPOCHS, 100)).wrong


def test_a_base_swapped_for_one_a_few_hundred_metres_away_gives_no_fix_until_it_says_where_it_is():
    outcome = abuse.fault_trial(real_sets.load("stromlo-rtcm-rollover"), "base-swapped-silently", "kinematic", 1)
    assert outcome.right and not outcome.wrong
