"""How messages are gathered into epochs, and what is said of the station."""

import random

import pytest

from tests.support import encoders
from tests.support.decoding import NOON_NS, NOON_S, SECOND_NS, WEEK_S, decode, epochs_in, real

OBSERVATION = (21 * 10**12, 0, 45, 60000, False)
SITE_UM = (4_000_000_000_000, 1_000_000_000_000, 4_800_000_000_000)
SATELLITES = {"G1C": 5, "E1C": 105, "C2I": 205, "R1C": 405}


def message(name, second=0, more=False, satellite=None, **options):
    signals = {name: {satellite or SATELLITES[name]: OBSERVATION}}
    return encoders.msm(NOON_NS + second * SECOND_NS, signals, more=more, **options)


def summary(*frames, **options):
    return [((e.time_ns - NOON_NS) / SECOND_NS, *sorted(e.signals)) for e in epochs_in(*frames, **options)]


@pytest.mark.parametrize("level", [4, 5, 6, 7])
@pytest.mark.parametrize("seed", range(5))
def test_cells_follow_a_sparse_mask(level, seed):
    chance = random.Random(seed)
    ranges_um = {number: chance.randrange(20 * 10**12, 26 * 10**12) for number in chance.sample(range(1, 65), 16)}
    sent = {
        name: {
            number: (
                ranges_um[number] + chance.randrange(10**7),
                chance.randrange(-(10**8), 10**8),
                number - 1,
                0,
                False,
            )
            for number in chance.sample(sorted(ranges_um), chance.randint(1, 9))
        }
        for name in ("G1C", "G2W", "G2L", "G5Q")
    }
    (epoch,) = epochs_in(encoders.msm(NOON_NS, sent, level))
    assert {name: set(table) for name, table in epoch.signals.items()} == {name: set(sent[name]) for name in sent}
    for name, table in sent.items():
        for number, (code_um, excess_um, strength, _, _) in table.items():
            ours = epoch.signals[name][number]
            assert abs(ours[0] - code_um) < 9000 and abs(ours[0] + ours[1] - code_um - excess_um) < 290
            assert ours[2] == strength


def test_an_epoch_closes_on_its_last_message_without_waiting():
    frames = [message("G1C", more=True), message("R1C", more=True), message("C2I", more=True), message("E1C")]
    assert summary(*frames[:3]) == [] and summary(*frames) == [(0, "C2I", "E1C", "G1C", "R1C")]


def test_an_epoch_closes_on_a_new_tag_when_its_last_message_is_lost():
    assert summary(message("G1C", 0, more=True), message("G1C", 1)) == [(0, "G1C"), (1, "G1C")]


def test_the_last_message_may_be_of_a_system_that_is_skipped():
    assert summary(message("G1C", more=True), message("R1C"), systems="G") == [(0, "G1C")]


@pytest.mark.parametrize("encode", [encoders.msm_epoch, encoders.rawx_epoch])
def test_unwanted_satellites_and_signals_are_skipped(encode):
    items, decoder = decode()
    decoder.unwanted = {6, "G2L"}
    decoder.feed(encode(NOON_NS, {name: {5: OBSERVATION, 6: OBSERVATION} for name in ("G1C", "G2L")}))
    assert {name: set(table) for name, table in items[0].signals.items()} == {"G1C": {5}}


def test_systems_may_come_at_different_rates():
    frames = [message("G1C", 0, more=True), message("E1C", 0), message("G1C", 1)]
    assert summary(*frames) == [(0, "E1C", "G1C"), (1, "G1C")]


def test_a_system_may_be_split_over_messages():
    (epoch,) = epochs_in(message("C2I", more=True, satellite=206), message("C2I", satellite=240))
    assert set(epoch.signals["C2I"]) == {206, 240}


def test_a_stream_that_calls_every_message_the_last_is_learned():
    frames = [message(name, second) for second in range(3) for name in ("G1C", "E1C", "C2I")]
    assert summary(*frames) == [(0, "G1C"), (1, "C2I", "E1C", "G1C"), (2, "C2I", "E1C", "G1C")]
    alone = [message("G1C", second) for second in range(3, 80)]
    assert summary(*frames, *alone)[3:] == [(second, "G1C") for second in range(3, 80)]


def test_legacy_and_msm_for_one_instant_make_one_epoch_with_a_steady_arc():
    start_ms = NOON_S % WEEK_S * 1000
    frames = [encoders.legacy_gps(start_ms + 1000 * n, 0) + message("G1C", n) for n in range(4)]
    epochs = epochs_in(*frames)
    assert len(epochs) == 4 and len({epoch.signals["G1C"][5][3] for epoch in epochs[1:]}) == 1


@pytest.mark.parametrize("level", [4, 7])
@pytest.mark.parametrize(("legacy_s", "msm_s"), [(1, 2), (1, 5), (3, 1)])
def test_legacy_and_msm_at_different_rates_give_every_epoch_and_no_slip(legacy_s, msm_s, level):
    frames = []
    for n in range(30):
        frames += [encoders.legacy_gps((NOON_S + n) % WEEK_S * 1000, 0, 42, more=not n % msm_s)] * (not n % legacy_s)
        frames += [message("G1C", n, level=level)] * (not n % msm_s)
    epochs = epochs_in(*frames)
    assert len(epochs) == 30 and len({epoch.signals["G1C"][5][3] for epoch in epochs[2:]}) == 1


def test_msm_between_rare_rawx_is_used_with_no_slip():
    rare = [encoders.rawx(NOON_NS + n * SECOND_NS, encoders.measurement()) * (not n % 15) for n in range(40)]
    epochs = epochs_in(*(rawx + message("G1C", n) for n, rawx in enumerate(rare)))
    assert len(epochs) >= 39 and len({epoch.signals["G1C"][5][3] for epoch in epochs}) == 1


def test_rawx_is_preferred_to_msm_on_the_same_port_while_it_lasts():
    both = [encoders.rawx(NOON_NS + n * SECOND_NS, encoders.measurement()) + message("G1C", n) for n in range(3)]
    epochs = epochs_in(*both, *(message("G1C", n) for n in range(3, 300)))
    assert [epoch.receiver for epoch in epochs[:4]] == ["u-blox"] * 3 + [""]
    assert len({epoch.time_ns for epoch in epochs}) == len(epochs)


def test_rawx_from_a_base_takes_the_id_that_its_port_announces():
    items, _ = decode(encoders.station(7, SITE_UM), encoders.rawx(NOON_NS, encoders.measurement()))
    assert items[1].station == 7


def test_glonass_msm4_needs_no_channel_and_no_1230():
    epoch = epochs_in(real("laos-rtcm/base.rtcm3")[:5000], near_s=None)[-1]
    assert epoch.glonass_biases_um is None
    assert sum(observation[1] is not None for observation in epoch.signals["R1C"].values()) >= 4


def test_two_stations_never_share_an_epoch_or_a_description():
    description = encoders.rtcm((1033, 12), (1, 12), (0, 24), (2, 8), (ord("R"), 8), (ord("X"), 8), (0, 16))
    epochs = epochs_in(description, message("G1C", more=True, station=1), message("E1C", station=2))
    assert [(e.station, e.receiver, *e.signals) for e in epochs] == [(1, "RX", "G1C"), (2, "", "E1C")]


def test_a_new_position_comes_after_the_old_stations_unfinished_epoch():
    items, _ = decode(message("G1C", more=True), encoders.station(0, SITE_UM), message("G1C", 1))
    assert [type(item).__name__ for item in items] == ["Epoch", "Station", "Epoch"]


def test_the_height_in_1006_is_not_added():
    (station,), _ = decode(encoders.station(3, SITE_UM, height_m=1.5))
    assert (station.number, station.position_um) == (3, SITE_UM)


def test_a_position_of_zero_is_passed_on_as_impossible():
    assert not decode(encoders.station(0, (0, 0, 0)))[0][0].possible
