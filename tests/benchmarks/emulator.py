"""Run a script on real Pico firmware in the rp2040js emulator, with the compiled work tree on its flash.

    python -m tests.benchmarks.emulator FIRMWARE.uf2 SCRIPT.py [DATA_FILE...]

`time.ticks_us()` counts emulated time, whatever the load on this machine, with a model of the flash cache.
Needs the `bench` extra.
"""

import argparse
import base64
import functools
import json
import struct
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from littlefs import LittleFS
from rp2040py.device.bootrom import BOOTROM_B1

from fircar_build import tree
from tests.support import interpreters

FLASH_START = 0x10000000
FLASH_BYTES = 2 << 20
BLOCK_BYTES = 4096
FILE_BLOCKS = 352  # the end of a Pico's flash
UF2_BLOCK = struct.Struct("<4s8xII12x476s4x")


class Run(NamedTuple):
    failed: bool
    output: str
    traceback: str
    overruns: list  # bytes that each UART's hardware queue dropped


_library = functools.cache(tree.library)


def flash_image(firmware, files):
    image = bytearray(b"\xff" * FLASH_BYTES)
    content = firmware.read_bytes()
    if not content.startswith(b"UF2\n") or len(content) % UF2_BLOCK.size:
        sys.exit(f"{firmware}: not a UF2 firmware file")
    for _, address, size, payload in UF2_BLOCK.iter_unpack(content):
        image[address - FLASH_START : address - FLASH_START + size] = payload[:size]
    disk = LittleFS(block_size=BLOCK_BYTES, block_count=FILE_BLOCKS, prog_size=256, disk_version=0x20000)
    for name, data in files.items():
        if "/" in name:
            disk.makedirs(name.rpartition("/")[0], exist_ok=True)
        with disk.open(name, "wb") as stream:
            stream.write(data)
    image[-BLOCK_BYTES * FILE_BLOCKS :] = disk.context.buffer
    return image


def run(firmware, script, files=None, uarts=(), interrupt_s=0, capture=True, flash_cache=True):
    """Import `script` on a board that also holds `files`.

    `uarts` has a list of (seconds from the start, bytes) for each UART to receive. Ctrl-C comes after `interrupt_s`.
    """
    files = _library() | {"job.mpy": tree.compile_module(script.name, script.read_text())} | (files or {})
    job = {
        "bootrom": BOOTROM_B1,
        "command": "import job",
        "uarts": [[(seconds, base64.b64encode(data).decode()) for seconds, data in bursts] for bursts in uarts],
        "interrupt_s": interrupt_s,
        "flash_cache": flash_cache,
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "flash.bin").write_bytes(flash_image(firmware, files))
        Path(folder, "job.json").write_text(json.dumps(job))
        command = [interpreters.node("rp2040js"), Path(__file__).with_name("pico.mjs"), folder]
        done = subprocess.run(command, capture_output=capture, text=True)
        result = Path(folder, "result.json")
        if not result.exists():
            sys.exit(f"the emulator stopped early\n{done.stderr or ''}")
        return Run(done.returncode != 0, done.stdout, done.stderr, json.loads(result.read_text())["overruns"])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("firmware", type=Path)
    parser.add_argument("script", type=Path)
    parser.add_argument("data", type=Path, nargs="*", help="files to put in the board's root folder")
    args = parser.parse_args()
    files = {path.name: path.read_bytes() for path in args.data}
    return int(run(args.firmware, args.script, files, capture=False).failed)


if __name__ == "__main__":
    sys.exit(main())
