"""A list that lives in a scratch file, so that memory stays flat however long a recording is."""

import io
import pickle
from collections.abc import Iterable, Iterator
from typing import IO, Generic, TypeVar

from fircar_host.common.errors import InputError

_LENGTH_BYTES = 8

_Item = TypeVar("_Item")


class Spool(Generic[_Item]):
    """First `append` everything, then read it in either order any number of times, then `close`.

    Each block has its length before and after it. The last block stays in memory, so a short list needs no file.
    """

    def __init__(self, block_items: int = 1000) -> None:
        self._block_items = block_items
        self._block: list[_Item] = []
        self._file: IO[bytes] | None = None
        self._size = self._count = 0

    def __len__(self) -> int:
        return self._count

    def append(self, item: _Item) -> None:
        if len(self._block) == self._block_items:
            self._write_block()
        self._block.append(item)
        self._count += 1

    def extend(self, items: Iterable[_Item]) -> None:
        for item in items:
            self.append(item)

    def __iter__(self) -> Iterator[_Item]:
        start = 0
        while start < self._size:
            length = int.from_bytes(self._read(start, _LENGTH_BYTES), "little")
            yield from pickle.loads(self._read(start + _LENGTH_BYTES, length))
            start += length + 2 * _LENGTH_BYTES
        yield from self._block

    def __reversed__(self) -> Iterator[_Item]:
        yield from reversed(self._block)
        end = self._size
        while end:
            length = int.from_bytes(self._read(end - _LENGTH_BYTES, _LENGTH_BYTES), "little")
            end -= length + 2 * _LENGTH_BYTES
            yield from reversed(pickle.loads(self._read(end + _LENGTH_BYTES, length)))

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _write_block(self) -> None:
        import tempfile

        content = pickle.dumps(self._block, pickle.HIGHEST_PROTOCOL)
        length = len(content).to_bytes(_LENGTH_BYTES, "little")
        try:
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115 (closed by close)
            self._file.seek(0, io.SEEK_END)
            self._size += self._file.write(length + content + length)
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"a scratch file cannot be written: {error.strerror}; set TMPDIR to a folder with room"
            ) from error
        self._block = []

    def _read(self, start: int, length: int) -> bytes:
        assert self._file
        self._file.seek(start)
        return self._file.read(length)
