"""Copies a board's logs to a folder. A file here is only ever created or made longer."""

import hashlib
import os
import re
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import NamedTuple

from fircar.doors.board import FLASH_LOG_FOLDER, SD_LOG_FOLDER
from fircar_host.board.connection import Board, BoardError

_UNSAFE_IN_A_NAME = re.compile(r'[\\:*?"<>|\x00-\x1f]')


class Log(NamedTuple):
    path: str  # on the board
    size: int
    name: Path  # in the folder here


def find_logs(board: Board) -> tuple[list[Log], list[str]]:
    """The logs in flash and on the card, and what to tell the user. The card's go into a folder of their own."""
    remarks = []
    try:
        board.execute("from fircar_device.startup import mount_card\nmount_card()")
    except BoardError as error:
        remarks.append(f"could not look for an SD card: {error.cause}")
    logs = [
        Log(path, size, Path(here, _UNSAFE_IN_A_NAME.sub("_", path.removeprefix(folder + "/"))))
        for folder, here in ((FLASH_LOG_FOLDER, ""), (SD_LOG_FOLDER, "sd"))
        for path, size in board.sizes(folder).items()
    ]
    return logs, remarks


def copy(board: Board, log: Log, folder: Path, on_progress: Callable[[int], None]) -> tuple[Path, int]:
    """Where the whole log now is, and how many bytes were new. A copy that was cut short goes on where it stopped."""
    target, held = _place(board, log, folder / log.name)
    if held < log.size or not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("ab") as file:
            for chunk in board.chunks(log.path, held):
                file.write(chunk)
                on_progress(file.tell())
            file.flush()
            os.fsync(file.fileno())
    return target, log.size - held


def is_copy(board: Board, log: Log, local: Path, size: int) -> bool:
    """Whether the two begin with the same `size` bytes."""
    digest, left = hashlib.sha256(), size
    with local.open("rb") as file:
        while data := file.read(min(left, 1 << 20)):
            digest.update(data)
            left -= len(data)
    return digest.digest() == board.digest(log.path, size)


def _place(board: Board, log: Log, wanted: Path) -> tuple[Path, int]:
    """The first name that is free or holds this same log, and how much of the log it holds."""
    target = wanted
    for number in count(2):
        if not os.path.lexists(target):
            break
        if target.is_file() and is_copy(board, log, target, held := min(log.size, target.stat().st_size)):
            return target, held
        target = wanted.with_stem(f"{wanted.stem}-{number}")
    return target, 0
