"""Real epochs with a base that moves, creeps, jitters or is swapped. FIRCAR_SEEDS runs more of them."""

import os
import random
import re
from datetime import date
from itertools import islice

import pytest

from fircar.rtk.engine import Engine
from fircar.settings import Settings
from fircar.solution import BASE_MOVED, BASE_TAGS_OFF, NO_BASE_POSITION, WRONG_BASE_POSITION
from fircar_host.coordinates.provenance import base_remarks
from fircar_host.replay.feed import Feed
from fircar_host.replay.inputs import Inputs
from tests.support import needs, real_sets
from tests.support.moving_base import KINDS, Moment, replayed, story, wrong_fixes

HERE, FIRST = (0, 0, 0), 60


@pytest.fixture(scope="module", params=["sept-3034-kin", "stromlo-rtcm-rollover"])
def any_set(request):
    return real_sets.load(request.param, 200)


@pytest.fixture(scope="module")
def real_set():
    return real_sets.load("stromlo-rtcm-rollover", 200)


def standing(count, place=HERE, says=None, **details):
    """It announces `says`, or where it stands, every fifth epoch."""
    return [Moment(place, None if index % 5 else says or place, **details) for index in range(count)]


def silent(count, place, **details):
    return [Moment(place, **details)] * count


def outcome(real_set, moments, **settings):
    """The engine's remarks, and each epoch's reason. There is never a wrong fix."""
    engine, results = replayed(real_set, FIRST, moments, **settings)
    assert not wrong_fixes(real_set, results)
    return "\n".join(base_remarks(engine)), [solution.reason for solution, _ in results]


@pytest.mark.parametrize("kind", KINDS)
def test_no_wrong_fix_and_a_right_one_within_three_epochs(any_set, kind):
    for seed in range(int(os.environ.get("FIRCAR_SEEDS", 2))):
        rng = random.Random(f"{any_set.name} {kind} {seed}")
        moments, due = story(kind, rng, rng.randint(11, 16), rng.choice((1, 5, 10)))
        _, results = replayed(
            any_set, rng.randrange(40, 200 - len(moments)), moments, max_satellites=rng.choice((16, 40))
        )
        assert not wrong_fixes(any_set, results), seed
        assert any(solution.fixed for solution, _ in results[due : due + 3]), seed


@pytest.mark.parametrize("moves", [True, False])
def test_a_creep_too_slow_for_any_one_step_is_told_from_a_claim_that_creeps(real_set, moves):
    places = [(0.003 * max(second - 10, 0), 0, 0) for second in range(130)]
    moments = [Moment(place if moves else HERE, None if index % 5 else place) for index, place in enumerate(places)]
    remarks, reasons = outcome(real_set, moments)
    assert reasons.count("") > 115 and ("position changed" in remarks) == moves


def test_a_slow_base_that_can_show_nothing_is_believed_once_it_insists():
    slow = real_sets.load("gsi-0759-3040")
    moments = [Moment(says=HERE)] * 10 + [Moment((0, 0, 0.2), (0, 0, 0.2))] * 8
    remarks, reasons = outcome(slow, moments)
    assert reasons[10:12] == [BASE_MOVED] * 2 and not any(reasons[-3:]) and "changed once, by 0.20 m" in remarks
    remarks, reasons = outcome(slow, moments[:10] + [Moment(says=(0, 0, 0.2))] + moments[:7])
    assert reasons[10] == BASE_MOVED and not any(reasons[-3:]) and "changed" not in remarks


@pytest.mark.parametrize(("name", "epochs"), [("rosalia-canopy", 380), ("laos-rtcm", 150)])
def test_real_bases_that_announce_their_own_rough_fixes_are_kept_in_place(name, epochs):
    spec, settings = needs.data_set(name), Settings(systems="GE", max_satellites=12)
    day = date.fromisoformat(spec["date"]) if "date" in spec else None
    with Feed(Inputs(spec["rover"], spec["base"], spec["nav"], settings, day)) as feed:
        engine = Engine(settings)
        solutions = [step.solve(engine) for step in islice(feed, epochs)]
    assert BASE_MOVED not in [solution.reason for solution in solutions]
    assert engine.base.moves.unfollowed_m and not engine.base.moves.changes


def test_after_all_phases_break_the_next_announcement_is_awaited(real_set):
    new = {"place": (0.5, 0, 0), "integers": 1}
    remarks, reasons = outcome(real_set, standing(15) + silent(80, **new) + standing(6, **new))
    assert reasons[15:95] == [BASE_MOVED] * 80 and not reasons[-1] and "by 0.50 m" in remarks


def test_after_an_outage_the_next_announcement_is_awaited_and_old_corrections_start_no_lag():
    place = (0.15, 0, 0.1)
    moments = standing(12) + silent(45, HERE, silent=True) + silent(3, place) + standing(4, place)
    remarks, reasons = outcome(real_sets.load("matrtklib-static", 200), moments)
    assert reasons[57:60] == [BASE_MOVED] * 3 and not reasons[-1] and BASE_TAGS_OFF not in reasons
    assert remarks == "the base's position changed once, by 0.18 m"


def test_a_move_with_no_announcement_is_named_and_waited_out(real_set):
    remarks, reasons = outcome(real_set, standing(10) + standing(10, (0.3, 0.4, 0), says=HERE))
    assert reasons[5:] == [""] * 5 + [BASE_MOVED] * 10
    assert "observations moved 0.50 m and no position was announced" in remarks
    remarks, reasons = outcome(real_set, standing(10) + silent(4, (0, 12, 0)) + standing(6, (0, 12, 0)))
    assert reasons[10:14] == [BASE_MOVED] * 4 and not any(reasons[16:])
    assert remarks == "the base's position changed once, by 12.00 m"


def test_a_wrong_announcement_does_not_end_the_wait(real_set):
    moments = standing(10) + standing(4, (9, 0, 0), says=(7, 1, 0)) + standing(5, (9, 0, 0))
    assert outcome(real_set, moments)[1][10:14] == [BASE_MOVED] * 4


def test_a_base_that_comes_back_is_used_again(real_set):
    remarks, reasons = outcome(real_set, standing(10) + silent(3, (2, 0, 0)) + silent(7, HERE))
    assert reasons[10:13] == [BASE_MOVED] * 3 and not any(reasons[15:]) and not remarks


@pytest.mark.parametrize("distance_m", [8_000, 30_000])
def test_a_virtual_station_is_placed_anew_kilometres_on(real_set, distance_m):
    place = (distance_m, 0, -(distance_m**2) / 12.74e6)
    for integers in (0, 1):
        moments = standing(10) + silent(3, place, integers=integers) + standing(7, place, integers=integers)
        remarks, reasons = outcome(real_set, moments)
        assert reasons[10:13] == [BASE_MOVED] * 3 and BASE_MOVED not in reasons[14:] and f"by {distance_m}.0" in remarks


def test_a_given_position_does_not_move_with_the_base(real_set):
    remarks, reasons = outcome(real_set, standing(10) + standing(6, (5, 0, 0)), base_position_um=real_set.base_um)
    assert reasons[9:] == [""] + [BASE_MOVED] * 6 and "the position given no longer holds" in remarks


def test_another_position_for_the_same_observations_is_passed_over(real_set):
    remarks, reasons = outcome(real_set, standing(10) + standing(25, says=(0.6, 0, 0)))
    assert not any(reasons[3:]) and "another position, up to 0.60 m away" in remarks


def test_a_wrong_first_announcement_gives_way(real_set):
    _, reasons = outcome(real_set, standing(5, says=(0, 60, 0)) + standing(8))
    assert reasons[:5] == [WRONG_BASE_POSITION] * 5 and not any(reasons[8:])
    _, results = replayed(real_set, FIRST, standing(5, says=(0.5, 0, 0)) + standing(20))
    assert results[-1][0].fixed and not wrong_fixes(real_set, results[16:])


def test_a_height_above_sea_level_is_pointed_out_even_where_it_passes_the_gate(real_set):
    engine, results = replayed(real_set, FIRST, standing(135, says=(0, 0, -18)))
    assert results[-1][0].base_um and not engine.base.moves  # although such a base seems to creep
    assert re.search(r"\(\+[12]\d m in height", engine.base.status)
    assert not replayed(real_set, FIRST, standing(15))[0].base.status


def test_an_impossible_position_is_counted(real_set):
    remarks, reasons = outcome(real_set, standing(5) + standing(10, says=(0, 0, -6e6)))
    assert not any(reasons[3:]) and remarks == "impossible base positions passed over: 2"


def test_a_new_station_waits_for_its_own_position(real_set):
    new = {"station": 7, "integers": 1}
    straggler = [Moment((1, 0, 0), HERE, says_station=0, **new)]
    moments = standing(10) + silent(2, (1, 0, 0), **new) + straggler + standing(6, (1, 0, 0), **new)
    _, reasons = outcome(real_set, moments, max_age_s=1)
    assert reasons[10:13] == ["", NO_BASE_POSITION, NO_BASE_POSITION] and not reasons[-1]


def test_a_position_under_another_id_serves_only_while_there_is_no_other(real_set):
    remarks, reasons = outcome(real_set, standing(8, station=348, says_station=2117))
    assert not reasons[-1] and "station 2117" in remarks and "station 348" in remarks
    remarks, reasons = outcome(real_set, standing(8) + standing(20, says=(3, 0, 0), says_station=9))
    assert not any(reasons[3:]) and not remarks


@pytest.mark.parametrize(("start_s", "rate"), [(0, 2e-6), (0, -1.5e-5), (1e-4, 0), (-3e-4, 0)])
def test_rounded_time_tags_are_estimated(real_set, start_s, rate):
    lags_s = [(start_s + rate * second + 5e-4) % 1e-3 - 5e-4 for second in range(70)]
    moments = [moment._replace(lag_s=lag_s) for moment, lag_s in zip(standing(70), lags_s)]
    engine, results = replayed(real_set, FIRST, moments)
    assert all((error_m**2).sum() < 0.07**2 for solution, error_m in results if solution.fixed)
    assert all(solution.fixed for solution, _ in results[-8:])
    assert engine.base.lag.at(results[-1][0].time_ns) == pytest.approx(lags_s[-1], abs=1.5e-5)
    assert "time tags do not fit" in base_remarks(engine)[0]
