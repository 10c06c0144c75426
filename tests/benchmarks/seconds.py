"""What a rover receives for each of its epochs: real RTCM logs, real RINEX made into RTCM, or a simulation."""

import copy
import random
from typing import NamedTuple

from fircar.gnss.observations import Epoch
from fircar.gnss.signals import GLONASS
from fircar.orbits.ephemeris import Ephemeris
from fircar.streams.clock import Clock
from fircar.streams.decoder import Decoder
from fircar.streams.framing import Framer
from fircar.streams.kernels import crc24
from fircar_host.simulate import Scenario, Simulation
from tests.support import encoders, needs, real_sets

RTCM_SETS = ("stromlo-rtcm-rollover", "laos-rtcm")
SETS = (*RTCM_SETS, "cardedeu-mosaic-kin")
SIMULATED = "simulated"  # a walking u-blox, at any rate
_ORBIT_WAIT_S = 120  # every satellite's ephemeris is sent within this
_FRESH_S = 7200


class Second(NamedTuple):
    base: bytes
    rover: bytes
    dual_band: set  # satellites with phase on two bands that both ends have


def frames(data):
    found = []
    Framer(lambda buffer, start, end: found.append(bytes(buffer[start:end]))).feed(data)
    return found


def _read(path, near_s, count):
    """The first `count` epochs with their bytes, by GPS second, and the ephemerides among them with their frames."""
    items, orbits, epochs, pending = [], [], {}, b""
    decoder = Decoder(items.append, clock=Clock(near_s))
    for frame in frames(path.read_bytes()):
        pending += frame
        decoder.feed(frame)
        for item in items:
            if isinstance(item, Ephemeris):
                orbits.append((item, frame))
            elif isinstance(item, Epoch):
                epochs[round(item.time_ns / 1e9)], pending = (pending, item), b""
        items.clear()
        if len(epochs) >= count:
            break
    return orbits, epochs


def _bands(epoch):
    return {
        (satellite, signal[1])
        for signal, observations in epoch.signals.items()
        for satellite, observation in observations.items()
        if observation[1] is not None
    }


def load(name, count, skip=0, rate_hz=1):
    """Ephemeris frames to start with, and `count` Seconds. Above 1 Hz, most of them have nothing from the base."""
    if name == SIMULATED:
        steps = list(Simulation(Scenario(walking=True)).steps([skip + index / rate_hz for index in range(count)]))
        primer, seconds = _encoded(steps, 0, steps[0].base_position_um, encoders.rawx_epoch)
        return primer, [one._replace(base=b"") if index % rate_hz else one for index, one in enumerate(seconds)]
    if name not in RTCM_SETS:
        data = real_sets.load(name, skip + count)
        return _encoded(data.steps, skip, data.base_um, encoders.msm_epoch)
    return _cut(name, count, skip)


def _encoded(steps, skip, base_um, encode_rover):
    orbits = {one.satellite: one for step in steps for one in step.ephemerides if one.satellite // 100 != GLONASS}
    steps = [step for step in steps[skip:] if step.base]
    rovers, bases = ([_without_glonass(getattr(step, end)) for step in steps] for end in ("rover", "base"))
    in_view = {satellite for base in bases for table in base.signals.values() for satellite in table}
    primer = b"".join(encoders.ephemeris_message(orbits[satellite]) for satellite in sorted(in_view & orbits.keys()))
    return primer + encoders.station(0, base_um), [
        Second(encoders.msm_epoch(*base, level=4), encode_rover(*rover), _dual_band(*epochs))
        for rover, base, *epochs in zip(
            encoders.with_lock_times(rovers), encoders.with_lock_times(bases), rovers, bases
        )
    ]


def _without_glonass(epoch):
    epoch = copy.copy(epoch)
    epoch.signals = {name: table for name, table in epoch.signals.items() if name[0] != "R" and table}
    return epoch


def _dual_band(rover, base):
    shared = [satellite for satellite, _ in _bands(rover) & _bands(base)]
    return {satellite for satellite in shared if shared.count(satellite) > 1}


def _cut(name, count, skip):
    spec = needs.data_set(name)
    (rover_orbits, rover), (base_orbits, base) = (
        _read(spec[role][0], spec["span"][0], skip + count + _ORBIT_WAIT_S) for role in ("rover", "base")
    )
    seconds = []
    for time_s in sorted(rover.keys() & base.keys())[1 + skip : 1 + skip + count]:
        seconds.append(Second(base[time_s][0], rover[time_s][0], _dual_band(rover[time_s][1], base[time_s][1])))
    stations = [frame for data, _ in base.values() for frame in frames(data) if _number(frame) in (1005, 1006)]
    start_s = min(rover) + skip
    nearest_last = sorted(base_orbits + rover_orbits, key=lambda pair: -abs(pair[0].toe_s - start_s))
    orbits = {orbit.satellite: frame for orbit, frame in nearest_last if abs(orbit.toe_s - start_s) <= _FRESH_S}
    return b"".join([*orbits.values(), *stations[:1]]), seconds


def _number(frame):
    return frame[3] << 4 | frame[4] >> 4


def spoil_phases(data, seed):
    """Adds to each MSM phase a fraction of a cycle that depends on the seed and the signal, so no integers fit."""
    return b"".join(_spoiled(frame, seed) if 1074 <= _number(frame) <= 1127 else frame for frame in frames(data))


def _spoiled(frame, seed):
    bits = "".join(f"{byte:08b}" for byte in frame[3:-3])
    satellites, signals = ([i for i, bit in enumerate(mask) if bit == "1"] for mask in (bits[73:137], bits[137:169]))
    grid = [(satellite, signal) for satellite in satellites for signal in signals]
    cells = [cell for cell, bit in zip(grid, bits[169:]) if bit == "1"]
    level = _number(frame) % 10
    code_width, width = (20, 24) if level >= 6 else (15, 22)
    at = 169 + len(grid) + len(satellites) * (36 if level % 2 else 18) + len(cells) * code_width
    for cell in cells:
        phase = int(bits[at : at + width], 2)
        if phase != 1 << width - 1:
            phase += random.Random(f"{seed} {_number(frame)} {cell}").randrange(400 << width - 22)  # up to 22 cm
        bits = f"{bits[:at]}{phase % (1 << width):0{width}b}{bits[at + width :]}"
        at += width
    body = frame[:3] + int(bits, 2).to_bytes(len(frame) - 6, "big")
    return body + crc24(body, 0, len(body)).to_bytes(3, "big")
