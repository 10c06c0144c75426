"""Puts the built files onto a board. Logs, and files that are not ours, are never touched."""

import argparse
import hashlib
from itertools import count
from pathlib import PurePosixPath
from typing import Any

from fircar.doors.board import CONFIG_FILE, ConfigError, parse_config
from fircar_build import sources, tree
from fircar_host.board.connection import Board
from fircar_host.common.errors import InputError
from fircar_host.common.progress import Progress

OLDEST_MICROPYTHON = (1, 26)  # the oldest that we have run on
# docs/results.md has the measurements. An ESP32's Wi-Fi takes its memory from what the heap could grow into.
_NEEDED_BYTES, _NEEDED_IN_PLACE_BYTES, _FROZEN_SAVES_BYTES, _ESP32_WIFI_BYTES = 260_000, 190_000, 75_000, 50_000
_ESP32_ADVICE = (
    "on a board with PSRAM install the firmware's SPIRAM build (SPIRAM_OCT for an S3 with octal PSRAM); "
    "without PSRAM, freeze FirCAR into the firmware as docs/firmware.md describes"
)
_BLOCKS_PER_FOLDER = 2  # in littlefs


def add_debug_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--debug", action="store_true", help="keep names and line numbers for tracebacks, at some cost in heap"
    )


def built_files(debug: bool = False) -> dict[str, bytes]:
    try:
        return tree.board_files(debug)
    except tree.CompileError as error:
        raise InputError(str(error)) from error


def check_firmware(board: Board) -> str:
    """Its description, or InputError if it cannot run our files."""
    name, version, machine, mpy = board.value(
        "[getattr(sys.implementation, key, 0) for key in ('name', 'version', '_machine', '_mpy')]"
    )
    found = f"MicroPython {'.'.join(map(str, version[:3]))}"
    if name != "micropython" or tuple(version[:2]) < OLDEST_MICROPYTHON:
        found = found if name == "micropython" else name
        raise InputError(f"{board.name}: runs {found}; install MicroPython %d.%d or later" % OLDEST_MICROPYTHON)
    if mpy & 0xFF != tree.MPY_VERSION:
        raise InputError(
            f"{board.name}: {found} does not load .mpy version {tree.MPY_VERSION}; install with mip instead"
        )
    if tuple(version[:3]) == (1, 26, 0) and "S3" in machine:
        raise InputError(f"{board.name}: {found} loses output on an ESP32-S3's USB; install 1.26.1 or later")
    return f"{found} on {machine}"


def check_heap(board: Board, config: dict[str, Any]) -> str:
    """How much there is, or InputError if the program cannot run in it."""
    board.execute("import gc\ngc.collect()")
    free, machine, is_frozen = board.value("(gc.mem_free(), sys.implementation._machine, _is_frozen())")
    is_esp32 = "ESP32" in machine
    needed = _NEEDED_IN_PLACE_BYTES if "RP2040" in machine or is_frozen else _NEEDED_BYTES
    needed += _ESP32_WIFI_BYTES * (is_esp32 and config["needs_wifi"]) - _FROZEN_SAVES_BYTES * is_frozen
    if free < needed:
        advice = _ESP32_ADVICE if is_esp32 else "see which board can do what in docs/board.md"
        raise InputError(f"{board.name}: has {free // 1000} kB of heap and needs {needed // 1000} kB; {advice}")
    return f"{free // 1000} kB of heap"


def config_text(board: Board) -> bytes:
    return b"" if board.size(CONFIG_FILE) is None else b"".join(board.chunks(CONFIG_FILE))


def config_on(board: Board) -> dict[str, Any]:
    try:
        return parse_config(config_text(board))
    except ConfigError as error:
        raise InputError(f"{board.name}: {CONFIG_FILE}: {error}") from error


def install(board: Board, files: dict[str, bytes]) -> list[str]:
    """Copies what differs and removes our outdated modules. Returns what to tell the user."""
    present = {path: size for folder in tree.FOLDERS for path, size in board.sizes(folder).items()}
    present |= {path: size for path in files if "/" not in path and (size := board.size(path)) is not None}
    changed = {path: data for path, data in files.items() if not _holds(board, path, present.get(path), data)}
    outdated = [path for path in present if path not in files]
    _check_space(board, changed, present, outdated)
    remarks = [f"copied {len(changed)} of {len(files)} files"]
    if not changed and not outdated:
        return remarks
    # main.py goes first and comes back last, so that a board cut off halfway never runs a mix of versions.
    if sources.MAIN in present and sources.MAIN in changed:
        remarks.append(f"kept the board's earlier {sources.MAIN} as {_set_aside(board, sources.MAIN)}")
    elif sources.MAIN in present:
        board.remove(sources.MAIN)
    for path in outdated:
        board.remove(path)
    changed.pop(sources.MAIN, None)
    with Progress() as progress:
        for number, (path, data) in enumerate([*changed.items(), (sources.MAIN, files[sources.MAIN])]):
            if progress.due:
                progress.show(number / (len(changed) + 1), path)
            board.write(path, data)
    return remarks


def free_bytes(board: Board) -> int:
    block_bytes, free_blocks = _space(board)
    return block_bytes * free_blocks


def _holds(board: Board, path: str, size: int | None, content: bytes) -> bool:
    return size == len(content) and board.digest(path, size) == hashlib.sha256(content).digest()


def _space(board: Board) -> tuple[int, int]:
    _, block_bytes, _, free_blocks, *_ = board.value("os.statvfs('.')")
    return block_bytes, free_blocks


def _check_space(board: Board, changed: dict[str, bytes], present: dict[str, int], outdated: list[str]) -> None:
    block_bytes, free_blocks = _space(board)

    def blocks(size: int) -> int:
        return -(-size // block_bytes)

    new_folders = {parent for path in changed for parent in PurePosixPath(path).parents[:-1]}
    new_folders -= {parent for path in present for parent in PurePosixPath(path).parents}
    written = [blocks(len(data)) for data in changed.values()]
    freed = sum(blocks(present.get(path, 0)) for path in (*changed, *outdated) if path != sources.MAIN)
    needed = sum(written) + max(written, default=0) + _BLOCKS_PER_FOLDER * len(new_folders) - freed
    if needed > free_blocks:
        needed_kb, free_kb = needed * block_bytes // 1000, free_blocks * block_bytes // 1000
        raise InputError(
            f"{board.name}: needs {needed_kb} kB of flash but has {free_kb} kB; `fircar pull --delete` moves logs off"
        )


def _set_aside(board: Board, path: str) -> str:
    spare = next(name for number in count(1) if board.size(name := f"{path}.{number}.old") is None)
    board.rename(path, spare)
    return spare
