import csv
import hashlib
import json
import math
import random
from datetime import datetime, timedelta

import numpy as np
import pytest
import pyubx2

from fircar.solution import FIXED, FLOAT, NONE, Solution
from fircar_host import api
from fircar_host.camera.alignment import align
from fircar_host.camera.interpolation import positions_at
from fircar_host.cli import main
from fircar_host.replay.blend import local_offset_m
from fircar_host.simulate import Scenario, Simulation
from fircar_host.simulate.rinex_writer import write_rinex
from tests.support import encoders, surveys
from tests.support.events import with_events
from tests.support.manual import save_photo
from tests.support.needs import data, data_set

ORIGIN = surveys.epoch(0, (0, 0, 0))


def turning(second):
    """A car at 29 km/h on a roundabout: 3.2 m/s² sideways."""
    return 20 * math.cos(0.4 * second), 20 * math.sin(0.4 * second), 0


def placed(track, *seconds):
    return list(positions_at([ORIGIN.time_ns + round(second * 1e9) for second in seconds], track))


def error_m(solution):
    return math.dist(local_offset_m(solution, ORIGIN), turning((solution.time_ns - ORIGIN.time_ns) / 1e9))


def test_a_turning_vehicle_at_one_hertz_from_the_first_interval_to_the_last():
    events = placed([surveys.epoch(second, turning(second)) for second in range(20)], *np.arange(0, 19.01, 0.37))
    assert all(event.fixed and error_m(event) < 3 * event.sigma_m[0] for event in events)
    assert max(map(error_m, events[6:-6])) < 0.001 and max(map(error_m, events)) < 0.005


def test_an_event_is_fixed_only_between_fixes_and_a_float_beyond_them_does_not_pull_it():
    track = [surveys.epoch(second, turning(second)) for second in range(20)]
    track[10] = surveys.epoch(10, np.add(turning(10), 1), FLOAT)
    events = placed(track, 8.5, 9, 9.5, 10.5, 11.5)
    assert [event.quality for event in events] == [FIXED, FIXED, FLOAT, FLOAT, FIXED]
    assert max(error_m(event) for event in events if event.fixed) < 0.01


def test_no_gap_is_bridged_in_silence():
    track = [surveys.epoch(second, turning(second)) for second in range(40) if second != 8 and not 20 < second < 27]
    track.insert(15, Solution(track[14].time_ns + 10**8))
    events = placed(track, -1, 7.5, 23, 39.5)
    assert [(event.quality, event.reason) for event in events] == [
        (NONE, "before the first position"),
        (FLOAT, "bridged across a gap of 2 s"),
        (NONE, "in a gap of 7 s"),
        (NONE, "after the last position"),
    ]
    assert error_m(events[1]) < 3 * events[1].sigma_m[0]


def test_slow_epochs_fix_a_standing_rovers_event_but_not_a_moving_ones():
    (moving,) = placed([surveys.epoch(second, turning(second)) for second in range(0, 60, 5)], 27)
    (standing,) = placed([surveys.epoch(second, (0, 0, 0)) for second in range(0, 600, 30)], 287)
    assert standing.fixed and not moving.fixed and error_m(moving) < 3 * moving.sigma_m[0]


@pytest.mark.parametrize("seed", range(20))
def test_missed_pulses_and_lost_photographs_give_no_wrong_pair_in_silence(seed):
    rng = random.Random(seed)
    interval_s, whole, offset_s = rng.choice([0.7, 1, 2, 3.3]), rng.random() < 0.6, rng.uniform(-1e5, 1e5)
    steps_s = [interval_s + rng.gauss(0, 0.03) + (rng.random() < 0.05) * rng.uniform(3, 600) for _ in range(300)]
    shots = list(np.cumsum(steps_s))
    photos, events = ([shot for shot in shots if rng.random() > 0.02] for _ in range(2))
    stamps_s = [offset_s + shot * (1 + 4e-5) + rng.gauss(0, 0.03) for shot in photos]
    pairs, _, blurred = align([math.floor(stamp) if whole else stamp for stamp in stamps_s], events)
    wrong = sum(photos[photo] != events[event] for photo, event in pairs.items())
    assert blurred <= (whole and interval_s < 2) and wrong <= (0.1 * len(pairs) if blurred else 0)
    assert len(pairs) > (0.7 if whole and interval_s < 2 else 0.98) * len({*photos} & {*events})


def test_even_intervals_with_one_photograph_short_are_not_guessed():
    events = [2.0 * number for number in range(50)]
    assert align(events[1:], events) == ({}, set(range(49)), False)
    assert align(events, events).pairs == {number: number for number in range(50)}


def test_the_photographs_of_another_flight_are_not_paired():
    flights = np.cumsum(np.random.default_rng(1).uniform(2, 12, (2, 80)), axis=1)
    assert align(*flights.tolist()) == ({}, set(), False)


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    """Options for a minute of a real drive with events at uneven intervals, and their times."""
    spec, rover = data_set("sept-3034-kin"), tmp_path_factory.mktemp("flight") / "rover.obs"
    times = with_events(spec["rover"][0], rover, lambda index: 0.37 if index in (3, 5, 9, 16, 21, 32, 40, 70) else None)
    files = [f"--rover={rover}", f"--base={spec['base'][0]}", f"--nav={spec['nav'][0]}"]
    return ["replay", *files, "--end=2021-09-22T06:31:00"], times[:7]


def save_photos(folder, times):
    folder.mkdir(exist_ok=True)
    for number, time in enumerate(times, 8):
        save_photo(folder / f"IMG_{number}.JPG", time and time + timedelta(hours=9))
    return f"--photos={folder}"


def geo_rows(path):
    header, *lines = path.read_text().splitlines()
    return header, [line.split() for line in lines if not line.startswith("#")]


def test_photographs_get_their_events_positions_and_stay_untouched(flight, tmp_path, capsys):
    command, times = flight
    photos = save_photos(tmp_path / "in", [times[0] - timedelta(seconds=100), *times[:3], *times[4:]])
    (tmp_path / "in" / "broken.jpg").write_bytes(b"\xff\xd8\xff\xe1\x00\x09Exif")
    before = {path: hashlib.sha1(path.read_bytes()).digest() for path in (tmp_path / "in").iterdir()}
    assert main([*command, photos, f"--output={tmp_path / 'a.pos'}", f"--events={tmp_path / 'e.csv'}"]) == 0
    summary = capsys.readouterr().out
    for words in ("7 fixed", "with no event: IMG_8.JPG", "event with no photograph: 4", "EXIF data: broken.jpg"):
        assert words in summary
    with (tmp_path / "e.csv").open() as stream:
        events = {row["name"]: row for row in csv.DictReader(stream)}
    header, rows = geo_rows(tmp_path / "geo.txt")
    assert header == "EPSG:4326" and [row[0] for row in rows] == [f"IMG_{number}.JPG" for number in range(9, 15)]
    assert events["IMG_12.JPG"]["time_gps"] == "2021-09-22T06:30:21.370" and "4" in events
    for name, longitude, latitude, height, *_, quality in rows:
        event = events[name]
        assert (longitude, latitude, quality) == (event["longitude_deg"], event["latitude_deg"], FIXED)
        assert float(height) == float(event["ellipsoidal_height_m"])
    assert before == {path: hashlib.sha1(path.read_bytes()).digest() for path in (tmp_path / "in").iterdir()}


def test_geo_txt_on_a_grid_and_names_that_opendronemap_cannot_read(flight, tmp_path, capsys):
    pyproj = pytest.importorskip("pyproj")
    command, times = flight
    photos = save_photos(tmp_path / "in", times)
    (tmp_path / "in" / "IMG_9.JPG").rename(tmp_path / "in" / "IMG 9.JPG")
    options = [*command, photos, f"--output={tmp_path / 'a.pos'}"]
    assert main(options) == 0 and "cannot read such a name: IMG 9.JPG" in capsys.readouterr().out
    assert main([*options, "--crs=EPSG:32654", "--geoid-separation=36", f"--geo-txt={tmp_path / 'utm.txt'}"]) == 0
    (_, plain), (header, grid) = geo_rows(tmp_path / "geo.txt"), geo_rows(tmp_path / "utm.txt")
    expected = pyproj.Transformer.from_crs(4326, 32654, always_xy=True).transform(*map(float, plain[0][1:3]))
    assert header == "EPSG:32654" and len(grid) == 6
    assert [*map(float, grid[0][1:4])] == pytest.approx([*expected, float(plain[0][3]) - 36], abs=1e-3)


def test_photographs_without_times_are_paired_only_if_the_counts_agree(flight, tmp_path, capsys):
    command = [*flight[0][:-1], f"--output={tmp_path / 'a.pos'}", "--end=2021-09-22T06:31:20"]
    assert main([*command, save_photos(tmp_path / "in", [None] * 7)]) == 1
    assert "no photograph could be paired" in capsys.readouterr().err and not (tmp_path / "geo.txt").exists()
    assert main([*command, save_photos(tmp_path / "in", [None] * 8)]) == 0
    assert [row[0] for row in geo_rows(tmp_path / "geo.txt")[1]][1:3] == ["IMG_9.JPG", "IMG_10.JPG"]


@pytest.mark.parametrize("suffix", [".geojson", ".gpx", ".kml", ".nmea", ".pos"])
def test_events_and_the_track_in_each_format(flight, tmp_path, suffix):
    track, events = tmp_path / f"track{suffix}", tmp_path / f"events{suffix}"
    assert main([*flight[0], "--start=2021-09-22T06:30:18", f"--output={track}", f"--events={events}"]) == 0
    mark = {".geojson": '"Feature"', ".gpx": "<wpt", ".kml": "<Point>", ".nmea": "GGA", ".pos": "\n2021/"}[suffix]
    assert events.read_text().count(mark) == 3
    assert track.read_text()[0] == events.read_text()[0]
    if suffix == ".geojson":
        assert len(json.loads(track.read_text())["features"]) == 43


def test_the_summary_counts_events_and_a_file_without_any_is_refused(flight, tmp_path, capsys):
    assert main([*flight[0], f"--output={tmp_path / 'a.pos'}"]) == 0
    assert "7 events in the rover's data" in capsys.readouterr().out
    spec = data_set("gsi-0759-3040")
    files = [f"--{role}={spec[role][0]}" for role in ("rover", "nav")]
    assert main(["replay", *files, f"--output={tmp_path / 'b.pos'}", f"--events={tmp_path / 'e.pos'}"]) == 1
    assert "holds no events" in capsys.readouterr().err and (tmp_path / "b.pos").exists()


def test_events_in_a_real_car_lie_on_its_published_track(tmp_path):
    spec, rover = data_set("calgary-car"), tmp_path / "rover.obs"
    times = with_events(spec["rover"][0], rover, lambda index: None if index % 20 else 0.37)
    run = api.replay(rover, spec["base"], spec["nav"], base_xyz=spec["base_xyz"], events=True).finish()
    events, truth = api.to_arrays(run.events), api.to_arrays(api.read_pos(data("calgary-car", "track.pos")))
    assert events.time.astype("datetime64[ms]").astype(datetime).tolist() == times and len(times) == 128
    close = 0
    for time, position_m in zip(events.time[events.fixed], events.ecef_m[events.fixed]):
        since_s = (truth.time - time) / np.timedelta64(1, "s")
        if (near := (np.abs(since_s) < 2) & truth.fixed).sum() == 4:
            close += math.dist(np.polyfit(since_s[near], truth.ecef_m[near] - position_m, 3)[-1], (0, 0, 0)) < 0.08
    print(close, "of 128 are fixed and within 8 cm")
    assert close >= 118


def time_mark(count, time_ns, valid=True):
    """A pulse of 2 ms, as pyubx2 writes it."""
    edges = {}
    for edge, edge_ns in (("R", time_ns), ("F", time_ns + 2_000_000)):
        week, week_ns = divmod(edge_ns, 604_800 * 10**9)
        edges |= {f"wn{edge}": week, f"towMs{edge}": week_ns // 10**6, f"towSubMs{edge}": week_ns % 10**6}
    flags = {"newRisingEdge": 1, "newFallingEdge": 1, "timeBase": 1, "time": int(valid)}
    return pyubx2.UBXMessage("TIM", "TIM-TM2", pyubx2.GET, count=count, **flags, **edges).serialize()


def test_a_u_blox_logs_time_marks_on_a_walk_each_get_a_position_or_a_reason(tmp_path):
    simulation = Simulation(Scenario(walking=True))
    files, steps = write_rinex(simulation, range(20), tmp_path), list(simulation.steps(range(20)))
    marks = {3: (1, True), 6: (2, True), 12: (4, True), 15: (5, False)}  # by second; the receiver misses the third
    with open(tmp_path / "rover.ubx", "wb") as log:
        for second, rover in enumerate(encoders.with_lock_times([step.rover for step in steps])):
            log.write(encoders.rawx_epoch(*rover))
            if second in marks:
                log.write(
                    time_mark(marks[second][0], (Scenario.start_s + second) * 10**9 + 370_000_500, marks[second][1])
                )
    events = api.replay(tmp_path / "rover.ubx", files.base, files.nav, events=True, combined=True).finish().events
    assert [event.quality for event in events] == [FIXED, FIXED, NONE, FIXED, NONE]
    assert all(event.reason for event in events if not event.fixed)
    assert events[0].time_ns == (Scenario.start_s + 3) * 10**9 + 370_000_500
    truth_m = simulation.truth_m(np.array([3.37, 6.37, 12.37]))
    assert np.linalg.norm([event.position for event in events if event.fixed] - truth_m, axis=1).max() < 0.03
