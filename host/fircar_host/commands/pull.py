"""Copy the logs off a board's flash and SD card. The board stops while they are copied, then starts again.

Nothing here is overwritten. A log that has grown since the last pull is completed, and a different log of the same
name is saved as NAME-2. Read the logs with `fircar report` and `fircar export`.
"""

import argparse
from pathlib import Path

from fircar.doors.board import POINTS_FILE
from fircar_host.board import logs
from fircar_host.board.connection import Board, add_port_argument
from fircar_host.common.errors import InputError
from fircar_host.common.progress import Progress

EXAMPLE = "fircar pull --port /dev/ttyACM0 -o logs"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_argument(parser)
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("logs"), metavar="DIR", help="where they go (default: %(default)s)"
    )
    parser.add_argument(
        "--delete",
        action="store_true",
        help="remove each log from the board once its copy is checked; marked points stay, so their numbers go on",
    )


def run(args: argparse.Namespace) -> int:
    if args.output.exists() and not args.output.is_dir():
        raise InputError(f"{args.output}: is a file; name a folder for the logs")
    with Board(args.port) as board:
        found, remarks = logs.find_logs(board)
        for remark in remarks:
            print(remark)
        for log in found:
            print(_pull(board, log, args.output, args.delete and log.name.name != POINTS_FILE))
    if not found:
        print(f"{args.port}: holds no logs")
    return 0


def _pull(board: Board, log: logs.Log, folder: Path, delete: bool) -> str:
    def show(copied: int) -> None:
        if progress.due:
            progress.show(copied / log.size, log.path)

    with Progress() as progress:
        target, new_bytes = logs.copy(board, log, folder, show)
    if delete:
        if not logs.is_copy(board, log, target, log.size):
            raise InputError(f"{target}: differs from the board's {log.path}, which was kept")
        board.remove(log.path)
    return f"{target}: {log.size} bytes, {new_bytes} new" + ("; removed from the board" if delete else "")
