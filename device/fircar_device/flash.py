"""Log files on the board's flash."""

import os

from fircar.board_files import FLASH_LOG_FOLDER
from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from fircar_device.gaps import Gaps

_RESERVE_BYTES = const(32_768)  # that the track leaves free, for points and a new configuration


class Flash:
    folder = FLASH_LOG_FOLDER
    name = "flash"

    def __init__(self, gaps: "Gaps | None") -> None:
        self.gaps = gaps

    @staticmethod
    def open() -> None:
        if FLASH_LOG_FOLDER not in os.listdir():
            os.mkdir(FLASH_LOG_FOLDER)

    def has_room(self) -> bool:
        block_bytes, _, _, free_blocks = os.statvfs(self.folder)[:4]
        return block_bytes * free_blocks > _RESERVE_BYTES

    def sync(self) -> None:
        """Nothing stays open on flash."""
