"""What the engine is given, and when."""

import gzip
import re
from datetime import datetime

import pytest

from fircar.gnss.gpstime import SECOND_NS
from fircar.rtk.engine import Engine
from fircar.settings import Settings
from fircar.streams.station import Station
from fircar_host.common.errors import InputError
from fircar_host.coordinates.positions import geodetic_um
from fircar_host.reading.recording import Decoded
from fircar_host.replay.feed import Feed
from fircar_host.replay.inputs import Inputs, gps_time_ns
from tests.support.needs import data, data_set
from tests.support.rinex_text import plain_bytes


@pytest.fixture(scope="module")
def spec():
    return data_set("sept-3034-kin")


def cut(path, indices):
    """A RINEX 3 file with only some of its epochs."""
    header, *epochs = re.split(rb"(?m)^(?=>)", plain_bytes(path))
    return header + b"".join(epochs[index] for index in indices)


def run(rover, base, nav, **settings):
    with Feed(Inputs(rover, base, nav, Settings(**settings))) as feed:
        return list(feed), feed.remarks


def view(steps):
    return [(step.rover.time_ns, step.rover.signals, step.base and step.base.signals) for step in steps]


def test_each_rover_epoch_gets_the_newest_base_epoch_that_is_not_later(save, spec):
    rover, base = cut(spec["rover"][0], range(3, 12)), cut(spec["base"][0], (0, 1, 5, 10, 15))
    steps, _ = run([save(rover)], [save(base)], spec["nav"])
    ages_s = [step.base and (step.rover.time_ns - step.base.time_ns) // SECOND_NS for step in steps]
    assert ages_s == [2, None, 0, None, None, None, None, 0, None]
    assert [bool(step.base_position_um) for step in steps] == [True] + [False] * 8


def test_a_base_tag_just_after_the_second_still_pairs(save, spec):
    base = re.sub(rb"(?m)^(>.{20})\.000", rb"\1.009", cut(spec["base"][0], range(3)))
    steps, _ = run([save(cut(spec["rover"][0], range(3)))], [save(base)], spec["nav"])
    assert [step.base.time_ns - step.rover.time_ns for step in steps] == [9_000_000] * 3


def test_overlapping_unordered_and_interleaved_files_read_as_one(save, spec):
    def parts(path):
        return [save(gzip.compress(cut(path, part))) for part in (range(12, 20), (0, 1, 2, 5, 6), range(3, 15), ())]

    whole, _ = run([save(cut(spec["rover"][0], range(20)))], [save(cut(spec["base"][0], range(20)))], spec["nav"])
    pieced, remarks = run(parts(spec["rover"][0]), parts(spec["base"][0]), spec["nav"] * 2)
    assert view(pieced) == view(whole)
    assert [len(step.ephemerides) for step in pieced] == [len(step.ephemerides) for step in whole]
    assert sum("left out 5 epochs" in remark for remark in remarks) == 2
    assert sum("holds no observations" in remark for remark in remarks) == 2


def test_a_last_epoch_cut_short_is_left_out_and_noted(save, spec):
    steps, remarks = run([save(cut(spec["rover"][0], range(4))[:-700])], [], spec["nav"])
    assert len(steps) == 3 and "file0 is cut short" in remarks[-1]


@pytest.mark.parametrize("shift_m", [3, 80])
def test_a_new_header_position_is_not_followed_while_the_observations_stay(save, spec, shift_m):
    first, second = cut(spec["base"][0], range(3)), cut(spec["base"][0], range(3, 6))
    second = re.sub(rb"(?m)^.{14}(?=.{46}APPROX)", lambda x: b"%14.4f" % (float(x[0]) + shift_m), second)
    steps, _ = run([save(cut(spec["rover"][0], range(6)))], [save(first), save(second)], spec["nav"])
    engine = Engine(Settings())
    assert steps[3].base_position_um and {step.solve(engine).base_um for step in steps} == {steps[0].base_position_um}


class Scripted:
    name, size, done, remarks, events = "scripted", 1, 0, [], []

    def __init__(self, epochs, position_um):
        announced = Station(0, position_um)
        self.decoded = [Decoded(epoch.time_ns, epoch, announced) for epoch in epochs]

    def entries(self):
        yield from self.decoded

    def skip_to(self, time_ns):
        pass


def base_epochs(save, spec, count):
    steps, _ = run([save(cut(spec["rover"][0], range(count)))], spec["base"], spec["nav"])
    return [step.base for step in steps], steps[0].base_position_um


def test_a_system_that_the_base_sends_less_often_is_not_lost(save, spec):
    epochs, position_um = base_epochs(save, spec, 4)
    for epoch in epochs[2:]:
        epoch.signals = {name: table for name, table in epoch.signals.items() if name[0] != "E"}
    [step], _ = run([save(cut(spec["rover"][0], [3]))], [Scripted(epochs, position_um)], spec["nav"])
    assert [*step.older_bases, step.base] == [epochs[1], epochs[3]]


def test_a_new_station_is_not_paired_with_the_old_position(save, spec):
    epochs, position_um = base_epochs(save, spec, 2)
    epochs[1].station = 7
    steps, _ = run([save(cut(spec["rover"][0], range(2)))], [Scripted(epochs, position_um)], spec["nav"])
    engine = Engine(Settings())
    solutions = [step.solve(engine) for step in steps]
    assert [(solution.station, solution.age_s) for solution in solutions] == [(0, 0), (0, 1)]


def test_a_log_may_overlap_its_own_rinex(save):
    rinex = save(cut(data("ubx", "GPS1.obs.gz"), range(440, 445)))
    assert "left out 5 epochs" in run([data("ubx", "GPS1.ubx"), rinex], [], [])[1][-1]


def test_a_log_and_its_rinex_serve_in_any_role(save):
    log, rinex = data("ubx", "GPS1.ubx"), save(cut(data("ubx", "GPS1.obs.gz"), range(440, 445)))
    steps, _ = run([rinex], [], [save(gzip.compress(log.read_bytes(), 1))], systems="GECJR")
    assert {ephemeris.satellite // 100 for ephemeris in steps[0].ephemerides} == set(range(5))
    steps, _ = run([log], [rinex], [], base_position_um=geodetic_um(22.3056, 114.18, 15))  # the header's is 45 m off
    assert sum(step.base is not None and step.base.time_ns == step.rover.time_ns for step in steps) == 5


def window(spec, first, last):
    with Feed(Inputs(spec["rover"], spec["base"], spec["nav"], Settings(), None, first, last)) as feed:
        return list(feed)


def test_a_window_starts_with_all_that_an_engine_needs(spec):
    first = gps_time_ns("2021-09-22T06:32:00")
    steps = window(spec, first, first + 4 * SECOND_NS + SECOND_NS // 2)
    assert [step.rover.time_ns - first for step in steps] == [second * SECOND_NS for second in range(5)]
    assert len(steps[0].ephemerides) > 15 and steps[0].base and steps[0].base_position_um
    with pytest.raises(InputError, match="no epoch between --start and --end; it runs from 2021-09-22 06:30:00"):
        window(spec, first + 3600 * SECOND_NS, None)
    with pytest.raises(InputError, match="before the start"):
        window(spec, first, first - 1)


def test_times_are_iso_8601_without_a_zone():
    assert gps_time_ns("1980-01-06T00:01:01.000000125") == 61 * SECOND_NS + 125
    assert gps_time_ns("1980-01-06 00:00:01,5") == gps_time_ns(datetime(1980, 1, 6, 0, 0, 1, 500000)) == 15 * 10**8
    assert gps_time_ns("1980-01-07") == 86400 * SECOND_NS
    for text in ("noon", "1980-01-07T00:00:00Z", "1980-01-07T00:00:00.5+01:00", "1980-02-30"):
        with pytest.raises(InputError):
            gps_time_ns(text)
