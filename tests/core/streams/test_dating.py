"""The week and the leap seconds come from the data."""

import copy
import functools

import pytest

from fircar import Rover
from fircar.gnss.gpstime import gps_seconds
from tests.support import encoders
from tests.support.decoding import (
    NOON_NS,
    NOON_S,
    SECOND_NS,
    WEEK_S,
    decode,
    ephemerides_in,
    epochs_in,
    frames_of,
    real,
)

WEEK_END_S = 2401 * WEEK_S
G, E, C, J = range(4)


@functools.cache
def samples():
    return {e.satellite // 100: e for e in ephemerides_in(real("rtcm/eph.rtcm"), near_s=None) if e.healthy}


def orbit(system, toe_s, number=1, week=None):
    ephemeris = copy.copy(samples()[system])
    ephemeris.satellite = 100 * system + number
    ephemeris.toe_s = ephemeris.toc_s = toe_s + 14 * (system == C)
    return encoders.ephemeris_message(ephemeris, week)


def tag(time_s, name="G1C", more=False):
    signals = {name: {100 * "GECJR".index(name[0]) + 9: (21 * 10**12, 0, 45, 60000, False)}}
    return encoders.msm(time_s * SECOND_NS, signals, more=more)


def last_second(*frames, near_s=None):
    return epochs_in(*frames, near_s=near_s)[-1].time_ns // SECOND_NS


@pytest.mark.parametrize("system", [G, E, C, J])
@pytest.mark.parametrize("year", [2018, 2019, 2026, 2037])
def test_any_ephemeris_dates_the_stream(system, year):
    noon_s = gps_seconds(year, 5, 2, 12)
    assert last_second(orbit(system, noon_s), tag(noon_s + 5)) == noon_s + 5
    assert last_second(tag(noon_s), orbit(system, noon_s), tag(noon_s + 5)) == noon_s + 5


@pytest.mark.parametrize("year", [2012, 2045])
@pytest.mark.parametrize("system", [E, C])
def test_a_longer_week_number_corrects_the_era_and_has_gps_read_again(system, year):
    noon_s = gps_seconds(year, 5, 2, 12)
    frames = [orbit(G, noon_s), tag(noon_s), orbit(system, noon_s), orbit(G, noon_s), tag(noon_s + 1)]
    assert last_second(*frames) == noon_s + 1
    assert ephemerides_in(*frames, near_s=None)[-1].toe_s == noon_s


def test_a_hint_settles_the_era_but_yields_to_the_datas_own_week():
    noon_s = gps_seconds(2009, 12, 18, 12)
    assert last_second(orbit(G, noon_s), tag(noon_s), near_s=noon_s + 30 * WEEK_S) == noon_s


def test_a_stale_ephemeris_keeps_its_own_week_and_does_not_move_the_date():
    frames = [orbit(E, NOON_S), tag(NOON_S), orbit(G, NOON_S - WEEK_S), tag(NOON_S + 1)]
    assert last_second(*frames) == NOON_S + 1
    assert ephemerides_in(*frames, near_s=None)[-1].toe_s == NOON_S - WEEK_S


def test_a_stale_first_ephemeris_is_outvoted():
    fresh = [orbit(E, NOON_S, number) for number in range(2, 7)]
    assert last_second(orbit(E, NOON_S - 3 * WEEK_S), tag(NOON_S), *fresh, tag(NOON_S + 1)) == NOON_S + 1


def test_a_wrong_1013_is_outvoted_for_good():
    wrong = encoders.calendar(NOON_S - 1024 * WEEK_S, 18)
    fresh = [orbit(E, NOON_S, number) for number in range(1, 5)]
    assert last_second(wrong, tag(NOON_S), *fresh, wrong, tag(NOON_S + 1)) == NOON_S + 1


def test_ephemerides_never_outvote_the_receiver():
    stale = [orbit(E, NOON_S - WEEK_S, number) for number in range(1, 9)]
    _, decoder = decode(encoders.rawx(NOON_NS, encoders.measurement()), *stale, near_s=None)
    assert decoder.clock.time_s == NOON_S


@pytest.mark.parametrize("week", [2400, 2401])
def test_an_ephemeris_of_the_next_week_may_carry_either_number(week):
    frames = [orbit(E, WEEK_END_S - 3600), tag(WEEK_END_S - 3000), orbit(G, WEEK_END_S, week=week)]
    assert ephemerides_in(*frames, near_s=None)[-1].toe_s == WEEK_END_S


def test_gps_numbers_the_week_of_sending():
    assert last_second(tag(WEEK_END_S - 61), orbit(G, WEEK_END_S, week=2400), tag(WEEK_END_S - 60)) == WEEK_END_S - 60


@pytest.mark.parametrize("week", [2400, 2401])
def test_an_ephemeris_of_the_week_before_may_carry_either_number(week):
    frames = [encoders.calendar(WEEK_END_S + 60, 18), orbit(E, WEEK_END_S - 600, week=week)]
    assert ephemerides_in(*frames, near_s=None)[-1].toe_s == WEEK_END_S - 600


def test_four_time_scales_cross_their_week_ends_in_step():
    for first_s in (WEEK_END_S - 5, WEEK_END_S - 10800):  # Moscow's week ends three hours early
        seconds = range(first_s, first_s + 30)
        frames = [tag(s, "R1C", True) + tag(s, "C2I", True) + tag(s, "E1C", True) + tag(s) for s in seconds]
        epochs = epochs_in(*frames, near_s=first_s)
        assert [(epoch.time_ns, len(epoch.signals)) for epoch in epochs] == [(s * SECOND_NS, 4) for s in seconds]


def test_leap_seconds_come_from_the_data_where_it_has_them():
    assert decode(tag(NOON_S))[1].clock.leap_s == 18
    assert decode(tag(NOON_S), near_s=gps_seconds(2010, 1, 1))[1].clock.leap_s == 15
    assert decode(encoders.rawx(NOON_NS, encoders.measurement(), leap_s=19))[1].clock.leap_s == 19
    clock = decode(encoders.calendar(NOON_S, 20), near_s=None)[1].clock
    assert (clock.time_s, clock.leap_s) == (NOON_S, 20)


def test_a_tag_off_the_second_is_kept_exactly():
    for time_ns in (NOON_NS - 1_000_000, NOON_NS + 3_000_001, WEEK_END_S * SECOND_NS - 1_000_000):
        assert epochs_in(encoders.rawx(time_ns, encoders.measurement()))[0].time_ns == time_ns


def test_rawx_without_a_week_is_left_out():
    assert not epochs_in(encoders.rawx(5 * SECOND_NS, encoders.measurement()))


def test_a_repeated_ephemeris_is_skipped_but_not_a_change_of_health():
    sick = copy.copy(samples()[G])
    sick.healthy = False
    frames = [encoders.ephemeris_message(ephemeris) for ephemeris in (samples()[G], samples()[G], sick, sick)]
    assert [ephemeris.healthy for ephemeris in ephemerides_in(*frames, near_s=sick.toe_s)] == [True, False]


def test_a_glonass_ephemeris_waits_for_a_date():
    frame = next(f for f in frames_of(real("rtcm/eph.rtcm")) if f[3] << 4 | f[4] >> 4 == 1020)
    day_s = gps_seconds(2018, 8, 3, 15)
    (ephemeris,) = ephemerides_in(frame, encoders.calendar(day_s, 18), frame, near_s=None)
    assert abs(ephemeris.toe_s - day_s) < 4 * 3600


@pytest.mark.parametrize("age_s", [WEEK_S, 2 * WEEK_S, 30 * WEEK_S + 7200])
@pytest.mark.parametrize("system", [G, E, C])
def test_any_number_of_stale_ephemerides_leave_a_running_stream_alone(system, age_s):
    stale = [orbit(system, NOON_S - age_s, number) for number in range(2, 30)]
    assert last_second(orbit(E, NOON_S), tag(NOON_S), *stale, tag(NOON_S + 1)) == NOON_S + 1


@pytest.mark.parametrize("week", [2400, 2401])
def test_ephemerides_from_before_the_first_epoch_serve_late_on_a_saturday(week):
    rover, now_s = Rover(), WEEK_END_S - 1800
    rover.feed_corrections(b"".join(orbit(G, WEEK_END_S, number, week) for number in (1, 2, 3)))
    rover.feed_receiver(encoders.rawx(now_s * SECOND_NS, encoders.measurement()))
    rover.solve()
    assert [rover.engine.ephemerides.get(number, now_s).toe_s for number in (1, 2, 3)] == [WEEK_END_S] * 3
