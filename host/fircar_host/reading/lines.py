"""The lines of a text file that may be compressed, and errors that name the line being read."""

import re
from collections.abc import Iterator
from itertools import chain
from operator import length_hint

from fircar_host.common.errors import InputError
from fircar_host.reading.damage import Damage
from fircar_host.reading.files import File
from fircar_host.reading.unpack import Unpacker

# The longest RINEX line, with the 999 observation types that the format allows, has 15,987 characters.
MAX_LINE_BYTES = 16384


class Lines:
    """Iterates once over lines as bytes without their ends. Use it in a `with` block."""

    def __init__(self, path: File) -> None:
        self.path = path
        self.unpacker = Unpacker(path)
        self.damage = Damage(self.error)
        self.unterminated = False  # True once a last line without a line end has been handed out
        self._chunks = self.unpacker.text_chunks()
        self._batch: Iterator[bytes] = iter(())
        self._through_batch = 0
        # Lines go out in batches and are counted only on demand, so that reading one runs no Python code.
        self._lines = chain.from_iterable(self._batches())

    def __iter__(self) -> Iterator[bytes]:
        return self._lines

    def __enter__(self) -> "Lines":
        return self

    def __exit__(self, *_: object) -> None:
        self._chunks.close()

    @property
    def number(self) -> int:
        """Of the line last read, from 1."""
        return self._through_batch - length_hint(self._batch)

    def error(self, cause: str, number: int | None = None) -> InputError:
        unpacked = " (once unpacked)" if "Hatanaka" in self.unpacker.layers else ""
        return InputError(f"{self.path}: line {number or self.number}{unpacked}: {cause}")

    def _batches(self) -> Iterator[Iterator[bytes]]:
        rest = b""
        for chunk in self._chunks:
            text = rest + chunk
            if b"\0" in text:  # a power cut can leave whole sectors of them
                text = re.sub(rb"\0+", b"\0", text)
            batch = text.split(b"\n")
            if max(map(len, batch)) > MAX_LINE_BYTES:
                index = next(i for i, line in enumerate(batch) if len(line) > MAX_LINE_BYTES)
                raise self.error(f"longer than the limit of {MAX_LINE_BYTES} characters", self.number + index + 1)
            rest = batch.pop()
            yield self._counted(batch)
        if rest := rest.rstrip(b"\0\x1a"):  # left by a power cut, or by DOS
            self.unterminated = True
            yield self._counted([rest])

    def _counted(self, batch: list[bytes]) -> Iterator[bytes]:
        self._through_batch += len(batch)
        self._batch = iter(batch)
        return self._batch


def quoted(text: bytes) -> str:
    """A piece of a file, short and safe to show on a terminal."""
    return ascii(text.strip()[:40].decode("latin-1"))
