"""A base's troubles as RTCM bytes, through Rover, on what stands in for a board."""

import copy
import json
import math

import pytest

from fircar import Rover
from fircar.solution import BASE_MOVED
from fircar_host.coordinates.antennas import AntennaOptions, Antennas
from tests.support import encoders, interpreters, needs, real_sets
from tests.support.moving_base import Moment, steps_of

PLAY = """
    import json, sys
    from fircar import Rover
    rover = Rover(max_satellites=16)
    with open("streams", "rb") as stream:
        while size := stream.read(2):
            rover.feed_corrections(stream.read(int.from_bytes(size, "big")))
            rover.feed_receiver(stream.read(int.from_bytes(stream.read(2), "big")))
            solution = rover.solve()
            loaded = [name for name in ("moves", "tags") if "fircar.base." + name in sys.modules]
            print(json.dumps([solution.reason, solution.position_um, rover.base_status, loaded]))
"""
HERE, NEAR, FAR = (0, 0, 0), (0.3, 0.2, 0), (2500, -900, 4)
MOMENTS = [
    *[Moment(says=HERE)] * 8,
    Moment(says=(20, 0, 0)),  # a lie
    Moment(says=(0, 0, -6e6)),
    Moment(says=HERE),
    *[Moment(NEAR)] * 2,  # from epoch 11, unannounced
    *[Moment(NEAR, NEAR)] * 5,
    *[Moment(FAR, FAR, integers=1)] * 6,  # from epoch 18
    *(Moment(FAR, integers=1, lag_s=1.5e-5 * second) for second in range(16)),
]


def streams(steps):
    bases, rovers = (encoders.with_lock_times([getattr(step, end) for step in steps]) for end in ("base", "rover"))
    for step, base, rover in zip(steps, bases, rovers):
        orbits = [encoders.ephemeris_message(orbit) for orbit in step.ephemerides if orbit.satellite < 400]
        position = encoders.station(0, step.base_position_um) if step.base_position_um else b""
        for chunk in b"".join(orbits) + position + encoders.msm_epoch(*base), encoders.rawx_epoch(*rover):
            yield len(chunk).to_bytes(2, "big") + chunk


@pytest.mark.parametrize("interpreter", ["unix", "float32"])
def test_a_lie_a_late_announcement_a_far_station_and_drifting_tags(interpreter):
    real_set = real_sets.load("matrtklib-static", 60)
    steps = [step._replace(rover=copy.copy(step.rover)) for step in steps_of(real_set, 10, MOMENTS)]
    for step in steps:  # RAWX has no id for some signals
        step.rover.signals = {name: table for name, table in step.rover.signals.items() if name in encoders.UBLOX_IDS}
    output = interpreters.run(interpreter, PLAY, {"streams": b"".join(streams(steps))})
    reasons, positions_um, statuses, loaded = zip(*map(json.loads, output.splitlines()))
    fixes_m = [[um / 1e6 for um in position] for reason, position in zip(reasons, positions_um) if not reason]
    assert max(math.dist(fix, needs.data_set(real_set.name)["rover_xyz"]) for fix in fixes_m) < 0.08
    assert reasons[7:13] == ("",) * 4 + (BASE_MOVED,) * 2 and not (reasons[16] or reasons[22] or reasons[-1])
    assert "moved 0.36 m" in statuses[16] and "moved 2656.8" in statuses[22]
    assert loaded[7] == [] and loaded[-1] == ["moves", "tags"]


def test_a_real_virtual_station_needs_no_calibration():
    rover = Rover()
    rover.feed_corrections(needs.data("vrs", "jenoba-jvr32m.rtcm3").read_bytes())
    antennas = Antennas(AntennaOptions(needs.data("antex", "igs20_pasa_scoa_gps.atx.gz"), "TRM55971.00"))
    rover_model, base_model = antennas.follow(*rover.antenna_types)
    assert rover.base_epochs == 64 and rover_model and not base_model and not antennas.remarks
    assert antennas.names[1] == "GPPNULLANTENNA"
