"""Run the board's main.py on MicroPython's Unix port through a simulated day at 1 Hz, and print its free heap.

    python -m tests.benchmarks.board_day [--hours 24] [--seconds 600]

The Unix port has 64-bit words, so its figures are about twice a board's. Only their trend means anything.
"""

import argparse
import tempfile
from pathlib import Path

from tests.support import long_day

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("--hours", type=int, default=24)
parser.add_argument("--seconds", type=int, default=600, help="run only so many of every 600")
args = parser.parse_args()
hours = args.hours
with tempfile.TemporaryDirectory() as folder:
    board = long_day.run(Path(folder), [second for second in range(3600 * hours) if second % 600 < args.seconds])
    track = board.records("flash/2024-05-14.fcl")
    print("median free heap in each hour:", *long_day.heap_by_part(board, hours))
    print(f"{len(track)} epochs logged, {sum(solution.fixed for solution in track)} fixed")
    print(*[message for message in board.messages if message.startswith(("lost", "overruns"))][-2:], sep="\n")
