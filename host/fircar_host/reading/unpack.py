"""A file's bytes in chunks, with gzip, Unix compress and Hatanaka compression undone as they are read."""

import codecs
import os
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from itertools import chain
from pathlib import Path
from typing import IO

from fircar_host.common.errors import InputError
from fircar_host.reading.files import EXPANSION_GRACE_BYTES, MAX_EXPANSION, MAX_UNPACKED_BYTES, ZIP_MAGIC, File, opened

CHUNK_BYTES = 1 << 16

_GZIP, _COMPRESS = b"\x1f\x8b", b"\x1f\x9d"
_OTHER_ARCHIVES = {ZIP_MAGIC: "zip", b"BZh": "bzip2", b"\xfd7zXZ": "xz", b"7z\xbc\xaf": "7-Zip", b"Rar!": "RAR"}
_HARD_SPACE = b"\xc2\xa0"  # comes with text copied from a web page
_GZIP_WINDOW = 16 + zlib.MAX_WBITS

Chunks = Generator[bytes, None, None]


class Unpacker:
    """One pass over a file, recognised by content. `layers` and `cut_short` are filled in as it is read."""

    def __init__(self, path: File) -> None:
        if isinstance(path, Path) and not path.is_file():
            if path.is_dir():
                raise InputError(f"{path}: is a folder; name the files in it")
            cause = "is not a regular file; save its data to one first" if path.exists() else "no such file"
            raise InputError(f"{path}: {cause}")
        self.path = path
        self._packing = 1.0 if isinstance(path, Path) else path.packing
        self.layers: list[str] = []
        self.bytes_read = 0  # of the file as stored
        self.cut_short = False

    def chunks(self) -> Chunks:
        """The file without its gzip or compress layers."""
        with opened(self.path) as stream:
            chunks = self._stored(stream)
            # Two layers come from downloading a .gz file through a server that compresses it again.
            for _ in range(2):
                first, chunks = _peek(chunks)
                if first.startswith(_GZIP):
                    chunks = self._limited(self._gunzipped(chunks))
                elif first.startswith(_COMPRESS):
                    chunks = self._limited(self._uncompressed(chunks))
                for magic, kind in _OTHER_ARCHIVES.items():
                    if first.startswith(magic):
                        raise InputError(f"{self.path}: is a {kind} archive; unpack it first")
            yield from chunks

    def text_chunks(self) -> Chunks:
        """As `chunks`, without a byte-order mark or Hatanaka compression, and with a line feed ending each line."""
        first, chunks = _peek(_with_line_feeds(_without_byte_order_mark(self.chunks())))
        yield from self._limited(self._from_hatanaka(chunks)) if b"COMPACT RINEX" in first[:80] else chunks

    def _stored(self, stream: IO[bytes]) -> Chunks:
        while chunk := stream.read(CHUNK_BYTES):
            self.bytes_read += len(chunk)
            yield chunk

    def _limited(self, chunks: Chunks) -> Chunks:
        size = 0
        with closing(chunks):
            for chunk in chunks:
                size += len(chunk)
                if size > MAX_UNPACKED_BYTES:
                    raise InputError(f"{self.path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 30} GB")
                if size > EXPANSION_GRACE_BYTES + MAX_EXPANSION * self.bytes_read / self._packing:
                    raise InputError(f"{self.path}: unpacks to over {MAX_EXPANSION} times its size, unlike GNSS data")
                yield chunk

    def _gunzipped(self, chunks: Chunks) -> Chunks:
        self.layers.append("gzip")
        member = zlib.decompressobj(_GZIP_WINDOW)
        try:
            for packed in chunks:
                while packed := packed.lstrip(b"\0") if member.eof else packed:
                    if member.eof:
                        member = zlib.decompressobj(_GZIP_WINDOW)
                    yield member.decompress(packed, CHUNK_BYTES)
                    packed = member.unused_data if member.eof else member.unconsumed_tail
            yield member.flush()
        except zlib.error as error:
            raise InputError(f"{self.path}: the gzip data is damaged ({error})") from error
        self.cut_short |= not member.eof

    def _uncompressed(self, chunks: Chunks) -> Chunks:
        import ncompress

        self.layers.append("compress")
        reader, writer = os.pipe()
        try:
            with open(reader, "rb") as output, open(writer, "wb") as sink:
                yield from _pumped(lambda: ncompress.decompress(_ChunkReader(chunks), sink), sink, output)
        except ValueError as error:
            raise InputError(f"{self.path}: the .Z data is damaged ({error})") from error

    def _from_hatanaka(self, chunks: Chunks) -> Chunks:
        import subprocess
        import tempfile

        self.layers.append("Hatanaka")
        with tempfile.TemporaryFile() as log:
            pipe = subprocess.PIPE
            with subprocess.Popen([_crx2rnx(), "-"], stdin=pipe, stdout=pipe, stderr=log) as process:
                sink, output = process.stdin, process.stdout
                assert sink and output
                yield from _pumped(lambda: sink.writelines(chunks), sink, output)
            log.seek(0)
            complaint = " ".join(log.read(300).decode("ascii", "replace").split())
        if "truncated" in complaint:
            self.cut_short = True
        elif process.returncode not in (0, 2):  # 2 is a warning
            raise InputError(f"{self.path}: the Hatanaka data is damaged ({complaint})")


def _crx2rnx() -> str:
    """The hatanaka package's decompressor. Its Python functions would hold the whole file in memory."""
    from importlib.util import find_spec

    package = find_spec("hatanaka")
    assert package and package.origin
    return str(Path(package.origin).with_name("bin") / ("crx2rnx.exe" if os.name == "nt" else "crx2rnx"))


class _ChunkReader:
    """The `read` that ncompress expects of its input."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = filter(None, chunks)
        self._rest = b""

    def read(self, size: int) -> bytes:
        data = self._rest or next(self._chunks, b"")
        self._rest = data[size:]
        return data[:size]


def _pumped(produce: Callable[[], object], sink: IO[bytes], output: IO[bytes]) -> Chunks:
    """Read `output` while a thread fills `sink`. The pipe between them bounds the memory used."""
    import threading

    failures: list[Exception] = []

    def fill() -> None:
        try:
            with suppress(BrokenPipeError), sink:
                produce()
        except Exception as error:
            failures.append(error)

    thread = threading.Thread(target=fill, daemon=True)
    thread.start()
    try:
        while chunk := output.read(CHUNK_BYTES):
            yield chunk
    finally:
        output.close()  # ends a producer whose reader has stopped early
        thread.join()
    if failures:
        raise failures[0]


def _peek(chunks: Chunks) -> tuple[bytes, Chunks]:
    first = next(filter(None, chunks), b"")

    def again() -> Chunks:
        yield first
        yield from chunks

    return first, again()


def _without_byte_order_mark(chunks: Chunks) -> Chunks:
    first, chunks = _peek(chunks)
    if first.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        # One byte for each character keeps the columns in place.
        yield from (text.encode("latin-1", "replace") for text in codecs.iterdecode(chunks, "utf-16", "replace"))
    else:
        yield next(chunks).removeprefix(codecs.BOM_UTF8)
        yield from chunks


def _with_line_feeds(chunks: Chunks) -> Chunks:
    first = next(filter(None, chunks), b"")
    carriage_return = b"" if b"\n" in first else b"\n"
    for chunk in chain([first], chunks):
        text = chunk.replace(b"\r", carriage_return)
        yield text if text.isascii() else text.replace(_HARD_SPACE, b" ")
