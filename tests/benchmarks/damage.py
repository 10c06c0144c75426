"""Time and peak memory of `fircar info` on files that are all damage, at one size and at four times it.

    python -m tests.benchmarks.damage [--megabytes N]

Exits 1 where four times the bytes take more than six times as long, or 20 MB more memory.
"""

import argparse
import random
import sys
import tempfile
from pathlib import Path

from tests.support.encoders import rtcm_frame
from tests.support.processes import measured
from tests.support.rinex_text import epoch, fields, header, labelled, types_line

ROWS = [f"G{number:02}" + fields(2e7, 105e6, 45.25) for number in range(1, 13)]
RINEX3 = header(types_line("G", "C1C L1C S1C"))
RINEX2 = header(labelled("     2    C1    L1", "# / TYPES OF OBSERV"), version=2.11)
EPOCH2 = " 24  5 14  9  0  0.0000000  0999G01G02\n"
FRAME = rtcm_frame(bytes(4))
# How each file starts, and what is then repeated
KINDS = {
    "RINEX 3, rubbish": (RINEX3, "rubbish\n"),
    "RINEX 3, epochs without rows": (RINEX3, epoch(0, *ROWS * 83).split("\n")[0] + "\n"),
    "RINEX 3, rows without epochs": (RINEX3 + epoch(0, *ROWS), "\n".join(ROWS) + "\n"),
    "RINEX 3, one satellite's rows": (RINEX3, epoch(0, *ROWS[:1] * 998, ROWS[0] + "x").replace("45.2", "45.x")),
    "RINEX 3, garbled values": (RINEX3, epoch(0, *ROWS).replace("00.0", "0x.0").replace("45.", "x5.")),
    "RINEX 3, events": (RINEX3, f">{'':30}4  1\n" + labelled("x", "APPROX POSITION XYZ")),
    "RINEX 2, epochs without rows": (RINEX2, EPOCH2),
    "RINEX 2, blank lines": (RINEX2 + EPOCH2, "\n" * 9 + "x\n"),
    "RINEX header": (RINEX3.split("\n")[0] + "\n", labelled("x", "APPROX POSITION XYZ")),
    "RINEX navigation": (header(kind="N"), "G01 2024 05 14 10 00 00 rubbish\n    rubbish\n"),
    "noise": (FRAME, random.Random(0).randbytes(1 << 16)),
    "false RTCM headers": (FRAME, b"\xd3\x03\xff" + bytes(97)),
    "false UBX headers": (FRAME, b"\xb5\x62\x02\x15\x00\x1f" + bytes(994)),
}
# The command refuses most of them, which is no failure here.
INFO = "import sys; from fircar_host.cli import main; main(['info', sys.argv[1]])"


def cost(kind, size, path):
    start, piece = (part.encode() if isinstance(part, str) else part for part in KINDS[kind])
    path.write_bytes(start + piece * (size // len(piece)))
    return measured([sys.executable, "-c", INFO, path])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--megabytes", type=float, default=1)
    size, failed = int(parser.parse_args().megabytes * 1e6), False
    with tempfile.TemporaryDirectory() as scratch:
        for kind in KINDS:
            small, large = (cost(kind, factor * size, Path(scratch, "file")) for factor in (1, 4))
            figures = [f"{run.cpu_s:6.2f} s {run.peak_mb:4.0f} MB" for run in (small, large)]
            print(f"{kind:32}", *figures, flush=True)
            failed |= large.cpu_s > 6 * small.cpu_s or large.peak_mb > small.peak_mb + 20
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
