"""Time and heap of the core on real Pico firmware in the rp2040js emulator, from RTCM bytes in to NMEA out.

    python -m tests.benchmarks.board STOCK.uf2 [ULAB.uf2] [--epochs 30] [--case held cold] [--least-heap]

Times are emulated, at 125 MHz, and include garbage collection. The first epoch after power-up, which also loads code,
counts only as "first" and "worst". "heap" is the most that the core's code and data hold between epochs, looked at in
every fifth; board_program.py has the whole program's. Needs the `bench` extra.

cases:
  held     as in the field; the median is over fixed epochs
  cold     integers and float position forgotten before each epoch; the median is over fixed epochs
  lambda   the same epochs as cold, with --ar lambda
  biased   no fix is possible: each phase is off by a constant fraction of a cycle
  noisy    no fix is possible: the fractions change in each epoch
  alone    no corrections
"""

import argparse
import json
import math
import statistics
import sys
from pathlib import Path
from typing import NamedTuple

from fircar.config import BOARD_MAX_SATELLITES
from fircar.settings import BOARD_SYSTEMS
from tests.benchmarks import emulator, seconds
from tests.support import interpreters

JOB = Path(__file__).with_name("board_job.py")
CASES = ("held", "cold", "lambda", "biased", "noisy", "alone")
HEADING = "case    fixed  FirCAR  dual-band  median ms  first ms  worst ms  heap kB  differ  mm from CPython"


class Result(NamedTuple):
    quality: str
    method: str
    position_um: list
    time_ms: float
    heap_bytes: int
    satellites: list


def streams_for(case, received):
    for number, (base, rover, _) in enumerate(received):
        if case in ("biased", "noisy"):
            rover = seconds.spoil_phases(rover, number if case == "noisy" else 0)
        yield (b"" if case == "alone" else base), rover


def job_files(case, primer, received, max_satellites, heap_kb):
    pieces = [*seconds.frames(primer), b"", *(piece for pair in streams_for(case, received) for piece in pair)]
    job = {
        "settings": {
            "systems": BOARD_SYSTEMS,
            "max_satellites": max_satellites,
            "ar": "lambda" if case == "lambda" else "fircar",
        },
        "epochs": len(received),
        "forget": case in ("cold", "lambda"),
        "heap_bytes": 1000 * heap_kb,
    }
    streams = b"".join(len(piece).to_bytes(2, "big") + piece for piece in pieces)
    return {"job.json": json.dumps(job).encode(), "streams": streams}


def results(output):
    return [Result(*json.loads(line)) for line in output.splitlines()]


def summary(case, board, host, received):
    fixed = [result for result in board if result.quality == "fixed"]
    timed = [result.time_ms for result in board[1:] if result.quality == "fixed" or case not in CASES[:3]]
    both = [(ours, theirs) for ours, theirs in zip(host, board) if ours.quality == theirs.quality == "fixed"]
    apart_mm = [math.dist(ours.position_um, theirs.position_um) / 1000 for ours, theirs in both]
    dual_band = [len(second.dual_band & set(result.satellites)) for result, second in zip(host, received)]
    return (
        f"{case:7}{len(fixed):6}{sum(result.method == 'fircar' for result in fixed):8}"
        f"{statistics.median_low(dual_band):11}{statistics.median(timed or [math.nan]):11.0f}"
        f"{board[0].time_ms:10.0f}{max(result.time_ms for result in board):10.0f}"
        f"{max(result.heap_bytes for result in board) / 1000:9.1f}"
        f"{sum(ours.quality != theirs.quality for ours, theirs in zip(host, board)):8}"
        f"{max(apart_mm, default=math.nan):8.2f}"
    )


def least_heap_kb(runs_in, enough=224, too_little=40):
    """Bisects, so it holds the peak within an epoch and what fragmentation wastes."""
    while enough - too_little > 2:
        middle = (enough + too_little) // 2
        enough, too_little = (middle, too_little) if runs_in(middle) else (enough, middle)
    return enough


def measure(firmware, case, primer, received, args):
    def files(heap_kb):
        return job_files(case, primer, received, args.max_satellites, heap_kb)

    run = emulator.run(firmware, JOB, files(args.heap_kb))
    if run.failed:
        print(f"{case} FAILED after {len(run.output.splitlines())} epochs\n{run.traceback}", flush=True)
        return False
    board = results(run.output)
    print(summary(case, board, results(interpreters.run("cpython", JOB.read_text(), files(0))), received), flush=True)
    if args.each:
        print("   ", *(f"{result.method or result.quality}:{result.time_ms:.0f}" for result in board))
    if args.least_heap:
        print(f"    runs in {least_heap_kb(lambda kb: not emulator.run(firmware, JOB, files(kb)).failed)} kB of heap")
    return True


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("firmware", type=Path, nargs="+", help="UF2 files for a Pico")
    parser.add_argument("--set", nargs="+", choices=(*seconds.SETS, seconds.SIMULATED), default=seconds.SETS)
    parser.add_argument("--case", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--epochs", type=int, default=30)
    parser.add_argument("--skip", type=int, default=0, help="start this many seconds into the data")
    parser.add_argument("--max-satellites", type=int, default=BOARD_MAX_SATELLITES)
    parser.add_argument("--heap-kb", type=int, default=0, help="take away all the heap but this")
    parser.add_argument("--least-heap", action="store_true", help="find the smallest heap that will do (7 more runs)")
    parser.add_argument("--each", action="store_true", help="list every epoch's time")
    args = parser.parse_args()
    ran = True
    for name in args.set:
        primer, received = seconds.load(name, args.epochs, args.skip)
        for firmware in args.firmware:
            print(f"\n{name}, {len(received)} epochs, {firmware.name}\n{HEADING}")
            for case in args.case:
                ran &= measure(firmware, case, primer, received, args)
    return 0 if ran else 1


if __name__ == "__main__":
    sys.exit(main())
