"""The board's half of `fircar verify`: feeds an Engine from the messages that fircar_host.board.messages describes."""

import gc
import time
from binascii import a2b_base64

from fircar.gnss.gpstime import SECOND_NS
from fircar.gnss.observations import Epoch
from fircar.orbits.ephemeris import Ephemeris
from fircar.portable import TYPE_CHECKING
from fircar.rtk.engine import Engine
from fircar.settings import Settings

if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_NATURAL, _NEGATIVE, _TEXT = range(3)
_gc: "Any" = gc  # CPython's stubs lack MicroPython's functions
_time: "Any" = time


class Runner:
    def __init__(self) -> None:
        self._engine: Any = None
        self._signals: dict[str, Any] = {}
        self._spent_us = 0

    def handle(self, *messages: bytes) -> None:
        actions: dict[str, Any] = {
            "start": self._on_start,
            "now": self._on_now,
            "orbit": self._on_orbit,
            "antennas": self._on_antennas,
            "position": self._on_position,
            "signal": self._on_signal,
            "base": self._on_base,
            "rover": self._on_rover,
        }
        for message in messages:
            verb, *arguments = _unpack(iter(a2b_base64(message)))
            actions[verb](*arguments)

    def _on_start(self, settings: str) -> None:
        self._engine = Engine(Settings(**eval(settings)))

    def _on_now(self, time_ns: int) -> None:
        self._engine.ephemerides.now_s = time_ns // SECOND_NS

    def _on_orbit(self, satellite: int, toe_s: int, toc_s: int, terms: list[int], healthy: int, fnav: int) -> None:
        self._engine.add_ephemeris(Ephemeris(satellite, toe_s, toc_s, terms, bool(healthy), bool(fnav)))

    def _on_antennas(self, calibrations: str) -> None:
        self._engine.set_antennas(*eval(calibrations))

    def _on_position(self, station: "int | None", *position_um: int) -> None:
        self._engine.set_base_position(position_um, station)

    def _on_signal(self, signal: str, *rows: "Any") -> None:
        self._signals[signal] = {row[0]: (row[1], row[2], row[3], row[4], bool(row[5])) for row in rows}

    def _on_base(self, *header: "Any") -> None:
        self._timed(self._engine.add_base, self._epoch(*header))

    def _on_rover(self, *header: "Any") -> None:
        solution = self._timed(self._engine.solve, self._epoch(*header))
        gc.collect()
        print((solution.quality, solution.position_um, self._spent_us, _gc.mem_alloc()))
        self._spent_us = 0

    def _epoch(self, time_ns: int, station: int, receiver: str, glonass_biases_um: "Any") -> Epoch:
        epoch = Epoch(time_ns, station)
        epoch.signals, self._signals = self._signals, {}
        epoch.receiver = receiver
        epoch.glonass_biases_um = None if glonass_biases_um is None else dict(glonass_biases_um)
        return epoch

    def _timed(self, action: "Any", epoch: Epoch) -> "Any":
        start = _time.ticks_us()
        result = action(epoch)
        self._spent_us += _time.ticks_diff(_time.ticks_us(), start)
        return result


def _unpack(data: "Iterator[int]") -> "Any":
    number = shift = 0
    for group in data:
        number |= (group & 0x7F) << shift
        shift += 7
        if group < 0x80:
            break
    kind, magnitude = number & 3, number >> 2
    if kind == _NATURAL:
        return magnitude
    if kind == _NEGATIVE:
        return -magnitude or None
    if kind == _TEXT:
        return bytes([next(data) for _ in range(magnitude)]).decode()
    return [_unpack(data) for _ in range(magnitude)]
