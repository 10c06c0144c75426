"""Runs the board's real main.py on MicroPython's Unix port, with the stand-in hardware of fakeboard/."""

import contextlib
import functools
import io
import json
import math
import socket
import struct
import subprocess

from pyrtcm import RTCMReader

from fircar.output.log_reader import LogReader
from tests.support import built, interpreters, needs

STROMLO = "stromlo-rtcm-rollover"
PICO = "board = pico-w\nreceiver = other\n"
_HOOKED = (
    "fircar.rtk.engine:Engine",
    "fircar_device.console:Console",
    "fircar_device.program:unload",
    "fircar_device.system:write_usb",
)
_POWER_UP = needs.ROOT / "tests" / "support" / "fakeboard" / "power_up.py"


def rtcm_bursts(data):
    """A recording cut after each epoch's last message, as it came off the wire."""
    bursts, start, position = [], 0, 0
    while (position := data.find(b"\xd3", position)) >= 0 and position + 12 < len(data):
        end = position + 6 + (int.from_bytes(data[position + 1 : position + 3], "big") & 1023)
        if end < len(data) and data[end] != 0xD3:
            position += 1
            continue
        header = int.from_bytes(data[position + 3 : position + 10], "big")
        if 1071 <= header >> 44 <= 1127 and not header & 2:
            bursts.append(data[start:end])
            start = end
        position = end
    return bursts


def _gps_time_ms(burst):
    messages = (parsed for _, parsed in RTCMReader(io.BytesIO(burst), quitonerror=0))
    return next(message.DF004 for message in messages if message and message.identity.startswith("107"))


@functools.cache
def stromlo():
    """The rover's and the base's bursts, one for each second from the same moment on."""
    spec = needs.data_set(STROMLO)
    rover, base = (rtcm_bursts(spec[role][0].read_bytes()) for role in ("rover", "base"))
    lead_s = round((_gps_time_ms(base[1]) - _gps_time_ms(rover[1])) / 1000)
    return rover[max(lead_s, 0) :], base[max(-lead_s, 0) :]


def is_right(position_um):
    return math.dist([um / 1e6 for um in position_um], needs.data_set(STROMLO)["rover_xyz"]) < 0.1


def read_log(data):
    return list(LogReader(io.BytesIO(data).read))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Board:
    """Flash and card keep their contents from one `run` to the next."""

    def __init__(self, folder, config=PICO, flash_kb=848, card_kb=8192):
        self.folder = folder
        for name in ("install", "flash", "card"):
            (folder / name).mkdir(parents=True, exist_ok=True)
        (folder / "flash.img").write_bytes(b"\xff" * 1024 * flash_kb)
        (folder / "card.img").write_bytes(bytes(1024 * card_kb))
        self.install("fircar.conf", config.encode())
        self.events = []

    def install(self, name, content):
        (self.folder / "install" / name.replace("/", ":")).write_bytes(content)

    def run(self, seconds, streams=None, start_s=0, heap_kb=1024, **scenario):
        """`scenario` holds times in ms, and lists of spans during which things happen: see fakeboard/."""
        with self._power_up(seconds, streams, start_s, heap_kb, scenario):
            return self

    @contextlib.contextmanager
    def running(self, streams=None, start_s=0, **scenario):
        """Time stands still except in `advance`, so that a test can act as a client at exact moments."""
        with self._power_up(10**6, streams, start_s, 1024, scenario | {"lockstep_ms": 100}):
            self._read_events()
            yield self

    def advance(self, seconds, **changes):
        """False once the board has reset itself."""
        if self._process.poll() is not None or self.events[-1][1] != "paused":
            return False
        self._process.stdin.write(json.dumps(changes | {"lockstep_ms": self.now_ms + round(seconds * 1000)}) + "\n")
        self._process.stdin.flush()
        return self._read_events()

    @property
    def now_ms(self):
        return int(self.events[-1][0])

    @property
    def output(self):
        return (self.folder / "usb").read_bytes().decode()

    @contextlib.contextmanager
    def _power_up(self, seconds, streams, start_s, heap_kb, scenario):
        for name, bursts in zip(("receiver", "radio"), streams or stromlo()):
            with (self.folder / f"{name}.bursts").open("wb") as file:
                file.writelines(struct.pack("<H", len(burst)) + burst for burst in bursts[start_s:])
        usual = {"receiver": ["Recording", 60, 115200], "radio": ["Recording", 300, 57600], "solve_ms": 150}
        usual["names"] = built.places(_HOOKED)
        (self.folder / "scenario.json").write_text(json.dumps(usual | scenario | {"end_ms": round(seconds * 1000)}))
        command, self.events = interpreters.command("unix", _POWER_UP, heap_kb), []
        options = {"cwd": self.folder, "env": built.environment(), "text": True}
        pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
        with (
            (self.folder / "usb").open("wb") as usb,
            subprocess.Popen(command, stdout=usb, **pipes, **options) as process,
        ):
            self._process = process
            try:
                yield
            finally:
                process.stdin.close()
                self._read_events()
        assert process.returncode == 0, f"{self.output[-1000:]} {self.events[-12:]}"

    def _read_events(self):
        for line in self._process.stderr:
            self.events.append(line.rstrip("\n").split(" ", 2))
            if self.events[-1][1:2] == ["paused"]:
                return True
        return False

    def happened(self, kind):
        """The time and detail of each such event."""
        return [(int(time_ms), detail) for time_ms, what, detail in self.events if what == kind]

    def sentences(self, kind):
        return [line for line in self.output.split("\r\n") if line.startswith(f"$GN{kind}")]

    @property
    def messages(self):
        return [line.split(",", 4)[4][:-3] for line in self.sentences("TXT")]

    def counter(self, name):
        """The values that the status gave for a counter, in order."""
        parts = (part.rpartition(" ") for message in self.messages for part in message.split("; "))
        return [int(value) for label, _, value in parts if label == name]

    def records(self, path):
        return read_log((self.folder / path).read_bytes())

    def lit_share(self, start_ms, end_ms):
        """The share of this time for which the LED was lit, and how often it came on."""
        changes = self.happened("led")
        levels = [next((on for at, on in reversed(changes) if at <= ms), "0") for ms in range(start_ms, end_ms, 50)]
        return levels.count("1") / len(levels), sum(start_ms <= at < end_ms and on == "1" for at, on in changes)
