"""The board's half of `fircar check`: runs the program for a while, and says what it saw. No secrets, no position."""

import os

from fircar.portable import TYPE_CHECKING
from fircar_device.program import prepare
from fircar_device.system import Stopwatch, free_heap_bytes, release_spare, sleep_ms

if TYPE_CHECKING:
    from typing import Any

    from fircar.streams.decoder import Decoder
    from fircar_device.inlet import Inlet
    from fircar_device.logbook import Logbook
    from fircar_device.loop import Loop

_BAUDS = (9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600)
_LISTEN_MS = 2200  # at each of them
_HEAP_EVERY_MS = 5000


class _Stream:
    def __init__(self, decoder: "Decoder", inlet: "Inlet | None") -> None:
        self._decoder = decoder
        self._inlet = inlet
        self._satellites: dict[str, int] = {}  # the most in one epoch, by signal
        self._epochs = 0
        self._deliver, decoder.deliver = decoder.deliver, self._see

    def facts(self) -> "dict[str, Any]":
        decoder, inlet = self._decoder, self._inlet
        facts: dict[str, Any] = {
            "bytes": inlet.count() if inlet else None,
            "overruns": inlet.overruns if inlet else 0,
            "frames": decoder.frames,
            "damaged": decoder.damaged,
            "epochs": self._epochs,
            "signals": dict(self._satellites),
            "problem": decoder.problem(),
        }
        facts["baud"] = _heard_baud(inlet, decoder) if inlet and inlet.count() and not decoder.frames else None
        return facts

    def _see(self, item: "Any") -> None:
        """Importing Epoch here would load the core before the hardware has started."""
        try:
            for name, table in item.signals.items():
                self._satellites[name] = max(len(table), self._satellites.get(name, 0))
            self._epochs += 1
        except AttributeError:  # an orbit or a station
            pass
        self._deliver(item)


def observe(seconds: int) -> "dict[str, Any] | None":
    """None if the button is held."""
    loop = prepare()
    if loop is None:
        return None
    rover = loop.rover
    loop.watchdog, loop.console.muted_ms = None, 1 << 29
    streams = _Stream(rover.receiver, loop.receiver.inlet), _Stream(rover.corrections, loop.radio)
    try:
        facts = _run(loop, 1000 * seconds)
    finally:
        loop.close()
    facts["reason"], facts["setup"] = rover.reason, loop.receiver.problem()
    facts["links"] = [link.status() for link in loop.status.links]
    facts["base"], facts["base placed"] = rover.base_status, bool(rover.engine.base_position_um)
    facts["orbits"], facts["skipped"] = len(rover.engine.ephemerides), rover.dropped_epochs
    facts["faults"], facts["storage"] = loop.status.faults, _storage(loop.logbook)
    facts["receiver"], facts["corrections"] = [stream.facts() for stream in streams]
    return facts


def _run(loop: "Loop", duration_ms: int) -> "dict[str, Any]":
    qualities: dict[str | None, int] = {}
    times_ms: dict[int, int] = {}  # how many epochs took so long
    stopwatch, least_free, looks = Stopwatch(), free_heap_bytes(), 0
    while stopwatch.peek_ms() < duration_ms:
        solved = loop.solved
        loop.step()
        if loop.solved != solved:
            quality, tens = loop.status.quality, loop.solve_ms // 10 * 10
            qualities[quality], times_ms[tens] = qualities.get(quality, 0) + 1, times_ms.get(tens, 0) + 1
        if stopwatch.peek_ms() > looks * _HEAP_EVERY_MS:
            least_free, looks = min(least_free, free_heap_bytes()), looks + 1
    return {"qualities": qualities, "times ms": times_ms, "least free": least_free}


def _storage(logbook: "Logbook") -> "tuple[str, int] | None":
    """What is wrong, and the free bytes. None where the log is off."""
    if not logbook.medium or logbook.trouble:
        return (logbook.trouble, 0) if logbook.medium else None
    release_spare()
    path, trial = logbook.medium.folder + "/check.tmp", os.urandom(64)
    try:
        with open(path, "wb") as file:
            file.write(trial)
        with open(path, "rb") as stored:
            problem = "" if stored.read(65) == trial else "%s does not keep what is written" % logbook.medium.name
        os.remove(path)
        block_bytes, _, _, free_blocks = os.statvfs(logbook.medium.folder)[:4]
    except OSError:
        return "%s cannot be written" % logbook.medium.name, 0
    return problem, block_bytes * free_blocks


def _heard_baud(inlet: "Inlet", decoder: "Decoder") -> int:
    """The rate at which whole frames or NMEA sentences come, or 0."""
    sentences = [0]

    def hear(piece: memoryview) -> None:
        sentences[0] += bytes(piece).count(b"\r\n$G")
        decoder.feed(piece)

    for baud in _BAUDS:
        inlet.uart.init(baudrate=baud)
        inlet.drain(len)
        for _ in range(_LISTEN_MS // 20):
            sleep_ms(20)
            inlet.drain(hear)
        if decoder.frames or sentences[0]:
            return baud
    return 0
