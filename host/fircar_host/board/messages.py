"""What `fircar_device.verify` is sent, and what it answers.

A message is one line of base64 that holds a list: a verb and its arguments. Every value starts with an unsigned
number in 7-bit groups, low group first, whose two lowest bits give its kind.
"""

import ast
import base64
from collections.abc import Iterator
from typing import NamedTuple

from fircar.doors.engine import Settings
from fircar.doors.gnss import Epoch, Position
from fircar_host.replay.feed import Step

_NATURAL, _NEGATIVE, _TEXT, _LIST = range(4)


class Answer(NamedTuple):
    quality: str
    position_um: Position
    time_us: int  # in Engine.solve and Engine.add_base
    heap_bytes: int  # in use after the epoch and a garbage collection, loaded code included


def start(settings: Settings) -> str:
    return _message("start", repr(vars(settings)))


def for_step(step: Step) -> Iterator[str]:
    """Many short messages suit a small heap. Only the last one is answered."""
    yield _message("now", step.rover.time_ns)
    for orbit in step.ephemerides:
        yield _message("orbit", orbit.satellite, orbit.toe_s, orbit.toc_s, list(orbit.terms), orbit.healthy, orbit.fnav)
    if step.antennas:
        yield _message("antennas", repr([[list(map(float, band)) for band in bands] for bands in step.antennas]))
    if step.base_position_um:
        yield _message("position", step.base_station, *step.base_position_um)
    for base in (*step.older_bases, step.base) if step.base else ():
        yield from _epoch("base", base)
    yield from _epoch("rover", step.rover)


def read_answer(line: str) -> Answer:
    return Answer(*ast.literal_eval(line))


def _epoch(role: str, epoch: Epoch) -> Iterator[str]:
    for signal, observations in epoch.signals.items():
        yield _message("signal", signal, *[[satellite, *rest] for satellite, rest in observations.items()])
    biases = epoch.glonass_biases_um
    yield _message(role, epoch.time_ns, epoch.station, epoch.receiver, None if biases is None else list(biases.items()))


def _message(*items: object) -> str:
    return base64.b64encode(_pack(items)).decode()


def _pack(value: object) -> bytes:
    if value is None:
        return _number(0, _NEGATIVE)  # minus zero is otherwise unused
    if isinstance(value, int):
        return _number(abs(value), _NEGATIVE if value < 0 else _NATURAL)
    if isinstance(value, str):
        return _number(len(value.encode()), _TEXT) + value.encode()
    if isinstance(value, list | tuple):
        return _number(len(value), _LIST) + b"".join(map(_pack, value))
    raise TypeError(f"cannot send {value!r} to a board")


def _number(magnitude: int, kind: int) -> bytes:
    rest, groups = magnitude << 2 | kind, bytearray()
    while rest > 0x7F:
        groups.append(rest & 0x7F | 0x80)
        rest >>= 7
    return bytes([*groups, rest])
