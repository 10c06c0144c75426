"""`fircar deploy`, a fix, `fircar check` and `fircar pull` against real firmware in the rp2040js emulator.

    python -m tests.benchmarks.board_commands FIRMWARE.uf2

The board starts empty, behind a pseudo-terminal. A Pico W takes its corrections from a caster. It takes some minutes
and exits non-zero if a step fails. Needs the `bench` extra.
"""

import argparse
import contextlib
import os
import sys
import tempfile
import threading
import time
import tty
from pathlib import Path

import serial

from fircar_host import cli
from tests.benchmarks import caster, emulator, seconds
from tests.benchmarks.board_program import bursts
from tests.support import field

EPOCHS = 20
PATIENCE_S = 1200
CONFIG = "receiver = other\nreceiver_baud = 230400\n"
NTRIP = f"corrections = ntrip://{caster.HOST}:{caster.PORT}/BASE\nwifi_name = field\nwifi_password = 12345678\n"


class Bench(emulator.Surroundings):
    """Plays the streams from their start whenever the board's program starts."""

    def __init__(self, has_wifi):
        primer, received = seconds.load(field.STROMLO, EPOCHS)
        self._receiver, self._radio = bursts("held", primer, received)
        self._caster = caster.Caster(primer, []) if has_wifi else None
        self.wifi = self._caster and self._caster.wifi
        self._terminal, port = os.openpty()
        tty.setraw(port)
        os.set_blocking(self._terminal, False)
        self.port, self.done, self._heard = os.ttyname(port), False, b""

    def tick(self, now_s, printed):
        self._heard = self._heard[-20:] + printed
        if b"Ctrl-C stops it" in self._heard:
            self._heard, shift_s = b"", now_s - self._radio[0][0]
            receiver, radio = ([(at + shift_s, data) for at, data in line] for line in (self._receiver, self._radio))
            self.new_bursts = receiver, [] if self._caster else radio
            if self._caster:
                self._caster.replay(radio[-EPOCHS:])
        if self._caster:
            self._caster.tick(now_s, printed)
        with contextlib.suppress(BlockingIOError):
            os.write(self._terminal, printed)
        with contextlib.suppress(BlockingIOError):
            return os.read(self._terminal, 4096)
        return None if self.done else b""


def wait_for(port, text):
    with serial.Serial(port, timeout=PATIENCE_S) as line:
        heard = line.read_until(text)
    if not heard.endswith(text):
        sys.exit(f"the board never said {text}; it said {heard[-500:]}")
    print(f"the board said {text.decode()!r}", flush=True)


def fircar(*words):
    print("$ fircar", *words, flush=True)
    start_s = time.monotonic()
    if cli.main([str(word) for word in words]):
        sys.exit(1)
    print(f"({time.monotonic() - start_s:.0f} s)", flush=True)


def try_commands(bench, folder):
    (folder / "fircar.conf").write_text(CONFIG + NTRIP * bool(bench.wifi))
    fircar("deploy", "--port", bench.port, "--config", folder / "fircar.conf")
    wait_for(bench.port, b"fixed; 16 satellites")
    fircar("check", "--port", bench.port, "--seconds", EPOCHS)
    fircar("pull", "--port", bench.port, "-o", folder / "logs")
    fixes = [one for path in (folder / "logs").iterdir() for one in field.read_log(path.read_bytes()) if one.fixed]
    if not fixes or not all(field.is_right(fix.position_um) for fix in fixes):
        sys.exit("the pulled log has no fix, or a wrong one")
    print(f"all steps passed, with {len(fixes)} right fixes in the log")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("firmware", type=Path, help="a UF2 file for a Pico or a Pico W")
    firmware = parser.parse_args().firmware
    bench = Bench(emulator.is_pico_w(firmware))
    board = threading.Thread(target=emulator.run, args=(firmware, None, {}, ([], [])), kwargs={"surroundings": bench})
    board.start()
    try:
        with tempfile.TemporaryDirectory() as folder:
            try_commands(bench, Path(folder))
    finally:
        bench.done = True
        board.join()


if __name__ == "__main__":
    main()
