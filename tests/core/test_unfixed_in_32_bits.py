"""Single and float positions from real u-blox logs, whose clocks are up to milliseconds off, agree with the host's."""

import functools
import json
import math

import pytest

from fircar.gnss.geodesy import moved
from fircar.solution import FLOAT, SINGLE
from tests.benchmarks.seconds import spoil_phases
from tests.support import encoders, interpreters
from tests.support.decoding import epochs_in, frames_by_second, real

LOGS = "GPS1.ubx", "gnss_1730.ubx", "20210809-121012-ubx-nmea-data.ubx", "pygpsdata_testobsnavdata.log"
PLAY = """
    import json
    from fircar import Rover
    rover = Rover(systems="GECJ", max_satellites=16, queue_epochs=8)
    with open("streams", "rb") as stream:
        while size := stream.read(4):
            rover.feed_corrections(stream.read(int.from_bytes(size, "big")))
            rover.feed_receiver(stream.read(int.from_bytes(stream.read(4), "big")))
            while solution := rover.solve():
                print(json.dumps([solution.time_ns, solution.quality, solution.position_um]))
"""


def played(interpreter, seconds):
    files = {"streams": b"".join(len(chunk).to_bytes(4, "big") + chunk for second in seconds for chunk in second)}
    rows = map(json.loads, interpreters.run(interpreter, PLAY, files, timeout_s=120).splitlines())
    return {time_ns: (quality, position_um) for time_ns, quality, position_um in rows}


@functools.cache
def streams(log, base, count):
    """No real base goes with these logs. A "far" one is only announced, 35 km off. A "near" one sends the log's own
    epochs with phases that no integers fit."""
    chunks = [b"".join(frames) for frames in frames_by_second(real("ubx", log)).values()][:count]
    if base == "none":
        return [(b"", chunk) for chunk in chunks]
    places_um = [position_um for _, position_um in on_cpython(log, "none", count).values()]
    middle_um = tuple(sorted(axis)[len(axis) // 2] for axis in zip(*places_um))
    station = encoders.station(0, moved(middle_um, (20e3, 20e3, 20e3) if base == "far" else (0, 0, 0)))
    sent = {}
    for time_ns, signals in encoders.with_lock_times(epochs_in(*chunks, systems="GECJ")):
        sent.setdefault((time_ns + 10**9 // 2) // 10**9, []).append(
            spoil_phases(encoders.msm_epoch(time_ns, signals), 0)
        )
    corrections = [b"".join(epochs) for epochs in sent.values()]
    return [
        (station + epochs * (base == "near" or not n), chunk)
        for n, (epochs, chunk) in enumerate(zip(corrections, chunks))
    ]


@functools.cache
def on_cpython(log, base, count):
    return played("cpython", streams(log, base, count))


@pytest.mark.parametrize(
    ("log", "base", "quality"),
    [*((log, "none", SINGLE) for log in LOGS), (LOGS[3], "far", SINGLE), (LOGS[2], "near", FLOAT)],
)
def test_within_half_a_metre_from_the_first_epoch(log, base, quality):
    ours, theirs = on_cpython(log, base, 50), played("float32", streams(log, base, 50))
    assert ours.keys() == theirs.keys() and [row[0] for row in theirs.values()].count(quality) >= 10
    assert max(math.dist(ours[time_ns][1], theirs[time_ns][1]) for time_ns in ours) < 500_000
