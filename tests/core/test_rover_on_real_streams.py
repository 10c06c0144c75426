"""Bytes in and fixes out, on real receivers' data."""

import functools
import json
import math
import random
import statistics
import struct
import subprocess
import time

import pytest

from fircar import Rover, Settings
from fircar.gnss.geodesy import from_geodetic
from fircar.rtk.engine import Engine
from fircar_host.replay.feed import Feed
from fircar_host.replay.inputs import Inputs
from tests.support import encoders, interpreters, needs
from tests.support.decoding import (
    WEEK_S,
    baseline_error_m,
    cut_up,
    epochs_in,
    frames_by_second,
    frames_of,
    paced_set,
    play,
    real,
)

STROMLO, LAOS = "stromlo-rtcm-rollover", "laos-rtcm"
RIGHT_M = 0.15


def true_base_um(name):
    return tuple(round(axis * 1e6) for axis in needs.data_set(name)["base_xyz"])


def test_fixes_hold_across_both_week_ends_with_no_date_given():
    solutions = play(paced_set(STROMLO, 0.58))
    times_s = [solution.time_ns // 10**9 for solution in solutions]
    assert times_s == list(range(times_s[0], times_s[-1] + 1)) and len(times_s) > 600
    around = [solution for solution, time_s in zip(solutions, times_s) if abs(time_s - 2010 * WEEK_S) <= 60]
    assert len(around) == 121 and all(solution.fixed for solution in around)
    assert max(baseline_error_m(solution, STROMLO) for solution in solutions if solution.fixed) < 0.05


def test_a_wandering_base_is_reported_and_gives_a_steady_baseline():
    rover = Rover()
    fixes = [solution for solution in play(paced_set(LAOS, 0.08), rover) if solution.fixed]
    assert rover.base_wandering and len(fixes) > 150
    assert max(baseline_error_m(solution, LAOS) for solution in fixes) < RIGHT_M
    assert max(math.dist(solution.position, fixes[-1].position) for solution in fixes[-150:]) < RIGHT_M


def test_a_wandering_base_can_be_overridden():
    fixes = [s for s in play(paced_set(LAOS, 0.08)[:150], Rover(base_position_um=true_base_um(LAOS))) if s.fixed]
    assert len(fixes) > 30 and max(math.dist(s.position, needs.data_set(LAOS)["rover_xyz"]) for s in fixes) < RIGHT_M


def test_solutions_do_not_depend_on_the_cuts():
    chance, seconds = random.Random(0), paced_set(STROMLO, 0.58)[:60]
    whole = play([b"".join(frames) for frames in second] for second in seconds)
    cut = play([cut_up(b"".join(frames), chance, 50) for frames in second] for second in seconds)
    assert whole[-1].fixed and [vars(solution) for solution in cut] == [vars(solution) for solution in whole]


def spoiled(frames, chance, rate):
    """Some frames lose a bit, their end, or everything."""
    for frame in frames:
        if chance.random() < rate:
            at = chance.randrange(len(frame))
            flipped = frame[:at] + bytes([frame[at] ^ 1 << chance.randrange(8)]) + frame[at + 1 :]
            frame = chance.choice([flipped, frame[:at], b""])
        yield frame


@pytest.mark.parametrize("rate", [0.01, 0.1])
@pytest.mark.parametrize(("name", "fraction"), [(STROMLO, 0.58), (LAOS, 0.08)])
def test_damage_brings_no_wrong_fix(name, fraction, rate):
    chance, rover = random.Random(1), Rover()
    seconds = [[spoiled(frames, chance, rate) for frames in second] for second in paced_set(name, fraction)[:290]]
    fixes = [solution for solution in play(seconds, rover) if solution.fixed]
    assert rover.damaged_frames > 1000 * rate and len(fixes) > (150 if rate == 0.01 else 80)
    assert max(baseline_error_m(solution, name) for solution in fixes) < RIGHT_M


@pytest.mark.parametrize(
    ("log", "signals"),
    [("GPS1.ubx", {(0, 0), (0, 3), (0, 4), (2, 0), (2, 1), (2, 5), (2, 6), (3, 0), (3, 2), (5, 0), (5, 4), (5, 5)}),
     ("gnss_1730.ubx", {(0, 0), (0, 6), (0, 7), (2, 0), (2, 1), (2, 3), (2, 4), (3, 5), (3, 6), (3, 7), (3, 8)})],
    ids=["L1/L2", "L1/L5"],
)  # fmt: skip
def test_a_ublox_needs_no_other_source_of_orbits(log, signals):
    """The second log's receiver has more bands: only what an L1/L5 receiver tracks is kept."""
    rover, errors_m, own_um = Rover(), [], None
    for frame in frames_of(real("ubx", log)[:1_500_000]):
        if frame[2:4] == b"\x01\x07":
            longitude, latitude, height_mm = struct.unpack_from("<3i", frame, 30)
            own_um = from_geodetic(100 * latitude, 100 * longitude, 1000 * height_mm)
        elif frame[2:4] == b"\x02\x15":
            kept = [
                frame[at : at + 32]
                for at in range(22, len(frame) - 2, 32)
                if tuple(frame[at + 20 : at + 23 : 2]) in signals
            ]
            frame = encoders.ubx_frame(0x0215, frame[6:17] + bytes([len(kept)]) + frame[18:22] + b"".join(kept))
        elif tuple(frame[6:9:2]) not in signals:
            continue
        errors_m += [math.dist(solution.position_um, own_um) / 1e6 for solution in play([(b"", frame)], rover)]
    # Against the receiver's own position, among buildings and with no model of the ionosphere.
    assert len(rover.engine.ephemerides) >= 10 and len(errors_m) > 100 and statistics.median(errors_m) < 50


def rtklib_rtcm(tmp_path, log, epochs):
    """str2str never ends by itself: it is stopped once it has written the last epoch."""
    output = tmp_path / "base.rtcm3"
    command = [needs.program("str2str"), "-in", f"file://{log}#ubx", "-out", f"file://{output}#rtcm3"]
    with subprocess.Popen(
        [*command, "-msg", "1077,1097,1117,1127"], cwd=tmp_path, stderr=subprocess.DEVNULL
    ) as process:
        try:
            for _ in range(600):
                time.sleep(0.2)
                if output.exists() and len(epochs_in(output.read_bytes())) >= epochs:
                    return output.read_bytes()
        finally:
            process.kill()
    pytest.fail("str2str did not convert the log")


def test_a_ubx_log_fixes_at_zero_baseline_against_rtklibs_rtcm_of_it(tmp_path):
    """This log's antenna stands still, as a base's must. RTKLIB gets its whole frames."""
    data = real("ubx/20210809-121012-ubx-nmea-data.ubx")
    (tmp_path / "log.ubx").write_bytes(b"".join(frames_of(data)))
    base_frames = frames_by_second(rtklib_rtcm(tmp_path, tmp_path / "log.ubx", len(epochs_in(data))))
    base_frames = {second % WEEK_S: frames for second, frames in base_frames.items()}
    rover = Rover()
    rover.feed_corrections(encoders.station(0, (2078265_000000, -5683851_000000, 2006941_000000)))  # str2str sends none
    solutions = play(
        ((base_frames[second % WEEK_S], frames) for second, frames in frames_by_second(data).items()), rover
    )
    errors_m = [math.hypot(*solution.baseline) for solution in solutions if solution.fixed]
    assert len(errors_m) > 0.8 * len(solutions) > 80 and max(errors_m) < 0.001


@functools.cache
def sept_steps():
    spec = needs.data_set("sept-3034-kin")
    settings = Settings(base_position_um=true_base_um("sept-3034-kin"))
    with Feed(Inputs(spec["rover"], spec["base"], spec["nav"], settings)) as feed:
        return list(feed)


@pytest.mark.parametrize("encode", [encoders.rawx_epoch, encoders.msm_epoch], ids=["UBX", "RTCM"])
def test_an_encoded_pair_gives_the_fixes_of_its_rinex(encode, monkeypatch):
    steps, base_um = sept_steps(), true_base_um("sept-3034-kin")
    if encode is encoders.rawx_epoch:  # RAWX has no id for L2 P(Y) or E5 AltBOC: both runs go without them
        for step in steps:
            signals = {name: table for name, table in step.rover.signals.items() if name in encoders.UBLOX_IDS}
            monkeypatch.setattr(step.rover, "signals", signals)
    engine = Engine(Settings())
    expected = [step.solve(engine) for step in steps]
    base = (encoders.msm_epoch(*epoch) for epoch in encoders.with_lock_times(step.base for step in steps))
    orbits = ([encoders.ephemeris_message(ephemeris) for ephemeris in step.ephemerides] for step in steps)
    corrections = ([*frames, encoders.station(0, base_um), epoch] for frames, epoch in zip(orbits, base))
    receiver = (encode(*epoch) for epoch in encoders.with_lock_times(step.rover for step in steps))
    pairs = list(zip(play(zip(corrections, receiver)), expected, strict=True))
    differences_m = [math.dist(ours.position, theirs.position) for ours, theirs in pairs if ours.fixed and theirs.fixed]
    assert sum(ours.fixed != theirs.fixed for ours, theirs in pairs) <= 3
    assert len(differences_m) > 300 and max(differences_m) < 0.003


PLAY = """
    import json
    from fircar import Rover
    rover = Rover(max_satellites=40, systems="GECJ")
    with open("streams", "rb") as stream:
        while size := stream.read(2):
            rover.feed_corrections(stream.read(int.from_bytes(size, "big")))
            rover.feed_receiver(stream.read(int.from_bytes(stream.read(2), "big")))
            while solution := rover.solve():
                print(json.dumps([solution.time_ns, solution.fixed, solution.position_um]))
"""


@functools.cache
def played_on(interpreter):
    seconds = paced_set(STROMLO, 0.58)
    orbits = [frame for base, _ in seconds[:570] for frame in base if frame[3] << 4 | frame[4] >> 4 < 1070]
    chunks = [b"".join(frames) for second in [(orbits, []), *seconds[570:630]] for frames in second]
    files = {"streams": b"".join(len(chunk).to_bytes(2, "big") + chunk for chunk in chunks)}
    return [json.loads(line) for line in interpreters.run(interpreter, PLAY, files).splitlines()]


@pytest.mark.parametrize("interpreter", interpreters.STAND_INS)
def test_rover_agrees_with_cpython_across_the_week_end(interpreter):
    expected = played_on("cpython")
    assert expected[0][0] < 2010 * WEEK_S * 10**9 < expected[-1][0] and sum(row[1] for row in expected) >= 58
    for ours, theirs in zip(played_on(interpreter), expected, strict=True):
        assert ours[:2] == theirs[:2]
        assert not ours[1] or math.dist(ours[2], theirs[2]) < 3000
