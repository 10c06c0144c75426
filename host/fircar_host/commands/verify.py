"""Send a rover's and a base's files through the core on MicroPython or a board, and compare each epoch with the host.

The two agree when at least 99% of epochs have the same quality and all fixed positions are within 3 mm. Otherwise
the exit status is 1. Times are the solver's alone, without decoding. A board runs what `fircar deploy` put on it.
"""

import argparse
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import islice

from fircar.doors.board import BOARD_MAX_SATELLITES
from fircar.doors.engine import BOARD_SYSTEMS, NONE
from fircar_host.board.comparison import compare, on_board, on_unix_port
from fircar_host.board.connection import Board
from fircar_host.common.errors import InputError
from fircar_host.common.progress import Progress
from fircar_host.common.times import format_time
from fircar_host.replay.feed import Feed, Step
from fircar_host.replay.inputs import add_input_arguments, inputs_from

EXAMPLE = "fircar verify --on /dev/ttyACM0 --rover rover.obs --base base.obs --nav brdc.nav --epochs 60"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--on", required=True, metavar="PORT", help="a board's serial port, or `micropython` for the Unix port"
    )
    parser.add_argument("--epochs", type=int, metavar="N", help="stop after this many (default: all)")
    add_input_arguments(parser)
    parser.set_defaults(max_satellites=BOARD_MAX_SATELLITES, systems=BOARD_SYSTEMS)


def run(args: argparse.Namespace) -> int:
    if args.epochs is not None and args.epochs < 1:
        raise InputError("--epochs must be at least 1")
    with Feed(inputs_from(args)) as feed, ExitStack() as stack:
        if args.on == "micropython":
            exchange = stack.enter_context(on_unix_port())
        else:
            exchange = on_board(stack.enter_context(Board(args.on)))
        steps = _shown(feed, args.epochs, stack.enter_context(Progress()))
        comparison = compare(exchange, feed.settings, steps)
        if all(answer.quality == NONE for answer in comparison.answers) and comparison.agrees:
            raise InputError(f"{feed.rover.name}: no epoch gave a position to compare; `fircar replay` says why")
    print(*comparison.lines(), f"{args.on} {'agrees' if comparison.agrees else 'DISAGREES'} with the host", sep="\n")
    return 0 if comparison.agrees else 1


def _shown(feed: Feed, limit: int | None, progress: Progress) -> Iterator[Step]:
    for number, step in enumerate(islice(feed, limit)):
        if progress.due:
            progress.show(number / limit if limit else feed.rover.fraction_read, format_time(step.rover.time_ns))
        yield step
