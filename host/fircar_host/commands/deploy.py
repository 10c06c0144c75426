"""Install the rover's program on a board that runs MicroPython, test it there, and start it.

The configuration, the firmware, the heap and the free space are checked before anything is written. Logs stay,
and so does the board's configuration unless --config replaces it. The self-test needs no receiver.
"""

import argparse
from pathlib import Path
from typing import Any

from fircar.doors.board import CONFIG_FILE, ConfigError, edited, parse_config
from fircar_host.board.connection import Board, add_port_argument
from fircar_host.board.install import (
    add_debug_argument,
    built_files,
    check_firmware,
    check_heap,
    config_on,
    config_text,
    free_bytes,
    install,
)
from fircar_host.board.selftest import self_test
from fircar_host.common.errors import InputError
from fircar_host.coordinates.antennas import add_antenna_arguments, antenna_options_from, config_changes

EXAMPLE = "fircar deploy --port /dev/ttyACM0 --config fircar.conf"

_LARGEST_FILE_BYTES = 16384  # the board reads its configuration and its certificate whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_argument(parser)
    parser.add_argument(
        "--config",
        type=Path,
        metavar="FILE",
        help="the board's configuration; a certificate that it names is copied from the same folder",
    )
    add_debug_argument(parser)
    add_antenna_arguments(parser, named_by_data=False)


def run(args: argparse.Namespace) -> int:
    files = {CONFIG_FILE: _read_small(args.config)} if args.config else {}
    config = _checked(files[CONFIG_FILE], str(args.config)) if args.config else None
    calibration, remarks = config_changes(antenna_options_from(args))
    files |= built_files(args.debug)
    with Board(args.port) as board:
        print(check_firmware(board))
        if not config and board.size(CONFIG_FILE) is None:
            print(f"no {CONFIG_FILE} on the board and no --config: every setting is at its default")
        config = config or config_on(board)
        check_heap(board, config)
        files |= _certificate(board, config["ntrip_certificate"], args.config)
        if calibration:
            files[CONFIG_FILE] = edited(files[CONFIG_FILE] if args.config else config_text(board), calibration)
            print("the antennas' calibrations go into the board's configuration", *remarks, sep="\n")
        print(*install(board, files), sep="\n")
        print(*self_test(board), sep="\n")
        print(f"{free_bytes(board) // 1000} kB of flash is free for logs; starting the rover")
    return 0


def _read_small(path: Path) -> bytes:
    with path.open("rb") as file:
        content = file.read(_LARGEST_FILE_BYTES + 1)
    if len(content) > _LARGEST_FILE_BYTES:
        raise InputError(f"{path}: is over {_LARGEST_FILE_BYTES} bytes, too large for a board; is it the right file?")
    return content


def _checked(content: bytes, name: str) -> dict[str, Any]:
    try:
        return parse_config(content)
    except ConfigError as error:
        raise InputError(f"{name}: {error}") from error


def _certificate(board: Board, name: str | None, config_path: Path | None) -> dict[str, bytes]:
    if name is None or name == "unchecked":
        return {}
    beside = config_path and config_path.parent / Path(name).name
    if beside and beside.is_file():
        return {name.lstrip("/"): _read_small(beside)}
    if board.size(name) is None:
        raise InputError(f"ntrip_certificate names {name}, which is neither on the board nor beside the configuration")
    return {}
