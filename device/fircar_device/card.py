"""Log files on an SD card, which may be pulled and put back at any time, and the raw streams beside them."""

import os

import vfs

from fircar.board_files import SD_LOG_FOLDER, SD_MOUNT
from fircar.portable import TYPE_CHECKING, const
from fircar_device.sdcard import SdCard
from fircar_device.system import ENOSPC

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, BinaryIO

_SECTOR_BYTES = const(512)
_SYNC_SECTORS = const(32)  # about 5 s of both streams, for when no track is being written to bring a sync about


class Card:
    folder = SD_LOG_FOLDER
    name = "the card"
    gaps = None  # interrupts go on while a card is written, so any time is good

    def __init__(self, spi: "Any", select: "Any", record_raw: bool) -> None:
        self._spi = spi
        self._select = select
        self._record_raw = record_raw
        self._device: SdCard | None = None
        self._files: list[BinaryIO] = []  # the receiver's and the base's
        self._unwritten = [b"", b""]
        self._unsynced_sectors = 0
        self._error: OSError | None = None

    def open(self) -> None:
        """Never formats: a card without FAT is refused."""
        self._release()
        self._device = SdCard(self._spi, self._select)
        vfs.mount(vfs.VfsFat(self._device), SD_MOUNT)
        try:
            os.stat(self.folder)
        except OSError:
            os.mkdir(self.folder)
        if self._record_raw:
            entries = os.ilistdir(self.folder)  # type: ignore[attr-defined]
            number = 1 + max([0] + [int(entry[0][:4]) for entry in entries if _is_recording(entry[0], entry[3])])
            paths = ["%s/%04d-%s.raw" % (self.folder, number, role) for role in ("rover", "base")]
            self._files = [open(path, "ab") for path in paths]  # noqa: SIM115

    def has_room(self) -> bool:
        """Counting a FAT's free space can take many seconds, so a card is full when a write fails."""
        return True

    def recording(self, stream: int, sink: "Callable[[Any], None]") -> "Callable[[Any], None]":
        """Wraps the sink of the receiver's bytes (stream 0) or the base's (1)."""

        def record_and_pass_on(data: "bytes | memoryview") -> None:
            self._record(stream, data)
            sink(data)

        return record_and_pass_on

    def _record(self, stream: int, data: "bytes | memoryview") -> None:
        """Whole sectors only, as a part of one costs a read and a write."""
        if self._error or not self._files:
            return
        data = self._unwritten[stream] + bytes(data)
        whole_bytes = len(data) - len(data) % _SECTOR_BYTES
        self._unwritten[stream] = data[whole_bytes:]
        self._unsynced_sectors += whole_bytes // _SECTOR_BYTES
        try:
            if self._files[stream].write(data[:whole_bytes]) != whole_bytes:
                raise OSError(ENOSPC)
            if self._unsynced_sectors >= _SYNC_SECTORS:
                self.sync()
        except OSError as error:
            self._error = error

    def sync(self) -> None:
        """Commits the raw streams, or raises what went wrong in recording them."""
        if self._error:
            raise self._error
        self._unsynced_sectors = 0
        for file in self._files:
            file.flush()

    def _release(self) -> None:
        """A file that cannot be closed now would be closed by the garbage collector, perhaps onto the next card."""
        for close in [file.close for file in self._files] + [lambda: vfs.umount(SD_MOUNT)]:
            try:
                close()
            except OSError:
                pass
        if self._device:
            self._device.retired = True
        self._files, self._unwritten, self._error = [], [b"", b""], None


def _is_recording(name: str, size: int) -> bool:
    """An empty one is used again, so that the retries on a full card leave no trail of files."""
    return size > 0 and name.endswith(".raw") and name[:4].isdigit()
