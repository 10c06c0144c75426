"""Run a script on real Pico firmware in the rp2040js emulator, with the compiled work tree on its flash.

    python -m tests.benchmarks.emulator FIRMWARE.uf2 SCRIPT.py [DATA_FILE...]

`time.ticks_us()` counts emulated time, whatever the load on this machine, with a model of the flash cache.
Needs the `bench` extra.
"""

import argparse
import base64
import functools
import json
import os
import struct
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from littlefs import LittleFS, UserContext
from rp2040py.device.bootrom import BOOTROM_B1

from fircar_build import tree
from tests.support import interpreters

FLASH_START = 0x10000000
FLASH_BYTES = 2 << 20
BLOCK_BYTES = 4096
FILE_BLOCKS, PICO_W_FILE_BLOCKS = 352, 212  # at the end of the flash
UF2_BLOCK = struct.Struct("<4s8xII12x476s4x")


class Run(NamedTuple):
    failed: bool
    output: str
    traceback: str
    overruns: list  # bytes that each UART's hardware queue dropped
    burst_ends_s: list  # for each UART, when the last byte of each burst came
    line_ends_s: list  # when each line of the output came
    stack_bytes: int  # the most in use, of 8192
    disk: LittleFS  # as the run left it


class Surroundings:
    """What goes on around a running board. `tick` is called every 20 emulated milliseconds."""

    wifi = None  # a network.Network, for a Pico W
    new_bursts = ()  # set it to replace what each UART has yet to receive

    def tick(self, now_s, printed):
        """Returns what to type on the console, or None to switch the board off."""
        return b""


_library = functools.cache(tree.library)


def is_pico_w(firmware):
    return b"Raspberry Pi Pico W" in _program(firmware)


def _program(firmware):
    image = bytearray(b"\xff" * FLASH_BYTES)
    content = firmware.read_bytes()
    if not content.startswith(b"UF2\n") or len(content) % UF2_BLOCK.size:
        sys.exit(f"{firmware}: not a UF2 firmware file")
    for _, address, size, payload in UF2_BLOCK.iter_unpack(content):
        image[address - FLASH_START : address - FLASH_START + size] = payload[:size]
    return image


def _disk(firmware, image=None):
    blocks = PICO_W_FILE_BLOCKS if is_pico_w(firmware) else FILE_BLOCKS
    context = UserContext(buffer=bytearray(image[-BLOCK_BYTES * blocks :])) if image else None
    version = 0 if image else 0x20000  # the oldest for a new one; a board raises it
    return LittleFS(context, block_size=BLOCK_BYTES, block_count=blocks, prog_size=256, disk_version=version)


def flash_image(firmware, files):
    image, disk = _program(firmware), _disk(firmware)
    for name, data in files.items():
        if "/" in name:
            disk.makedirs(name.rpartition("/")[0], exist_ok=True)
        with disk.open(name, "wb") as stream:
            stream.write(data)
    image[-len(disk.context.buffer) :] = disk.context.buffer
    return image


def run(firmware, script, files=None, uarts=(), interrupt_s=0, capture=True, surroundings=None, **model):
    """Import `script` on a board that also holds `files`. Without a script, the board holds nothing else.

    Its `at_top`, if any, is then called with as little on the stack as main.py has.
    `uarts` has a list of (seconds from the start, bytes) for each UART to receive. Ctrl-C comes after `interrupt_s`.
    `model` may hold `flash_cache=False`, and `slow=True` for rp2040js's own processor throughout.
    """
    if script:
        files = _library() | {"job.mpy": tree.compile_module(script.name, script.read_text())} | (files or {})
    job = {
        "bootrom": BOOTROM_B1,
        "command": script and "import job; getattr(job, 'at_top', int)()",
        "uarts": _as_text(uarts),
        "interrupt_s": interrupt_s,
        "flash_cache": True,
        "wifi": bool(surroundings and surroundings.wifi),
    } | model
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "flash.bin").write_bytes(flash_image(firmware, files or {}))
        with (folder / "output").open("wb") as output, (folder / "traceback").open("wb") as traceback:
            streams = {"stdout": output, "stderr": traceback} if capture else {}
            failed = _run_node(folder, job, surroundings, streams) != 0
        printed, complaint = ((folder / part).read_bytes().decode(errors="replace") for part in ("output", "traceback"))
        if not (folder / "result.json").exists():
            sys.exit(f"the emulator stopped early\n{complaint}")
        result = json.loads((folder / "result.json").read_text())
        overruns, ends_s = ([tally[key] for tally in result["tallies"]] for key in ("overrun", "ends_s"))
        disk = _disk(firmware, (folder / "flash.bin").read_bytes())
        return Run(failed, printed, complaint, overruns, ends_s, result["lines_s"], result["stack_bytes"], disk)


def _as_text(uarts):
    return [[(seconds, base64.b64encode(data).decode()) for seconds, data in bursts] for bursts in uarts]


def _run_node(folder, job, surroundings, streams):
    (our_ear, its_mouth), (its_ear, our_mouth) = os.pipe(), os.pipe()
    (folder / "job.json").write_text(json.dumps(job | {"pipes": surroundings and (its_ear, its_mouth)}))
    command = [interpreters.node("rp2040js"), Path(__file__).with_name("pico.mjs"), folder]
    with subprocess.Popen(command, pass_fds=(its_ear, its_mouth), **streams) as node:
        os.close(its_ear)
        os.close(its_mouth)
        with open(our_ear) as questions, open(our_mouth, "w") as answers:
            for question in questions:
                print(json.dumps(_answer(surroundings, **json.loads(question))), file=answers, flush=True)
    return node.returncode


def _answer(surroundings, now_s=None, printed="", sent="", count=0, power_off=False):
    wifi = surroundings.wifi
    if now_s is not None:
        typed = surroundings.tick(now_s, bytes.fromhex(printed))
        answer = {"typed": (typed or b"").hex(), "stop": typed is None, "bursts": _as_text(surroundings.new_bursts)}
        surroundings.new_bursts = ()
    elif power_off:
        answer = {"data": wifi.power_off()}
    else:
        answer = {"data": wifi.transfer(bytes.fromhex(sent), count).hex()}
    return answer | {"interrupt": bool(wifi and wifi.has_news())}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("firmware", type=Path)
    parser.add_argument("script", type=Path)
    parser.add_argument("data", type=Path, nargs="*", help="files to put in the board's root folder")
    parser.add_argument("--slow", action="store_true", help="leave every instruction to rp2040js")
    args = parser.parse_args()
    files = {path.name: path.read_bytes() for path in args.data}
    return int(run(args.firmware, args.script, files, capture=False, slow=args.slow).failed)


if __name__ == "__main__":
    sys.exit(main())
