"""The files behind a name that a user gives: a file, a folder, a pattern that no shell expanded, or a zip.

A zip's members are read straight from it, so nothing is ever unpacked to disk.
"""

import os
import zlib
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, NamedTuple, TypeAlias

from fircar_host.common.errors import InputError

if TYPE_CHECKING:
    from zipfile import ZipFile, ZipInfo

# A day of every signal at 1 Hz is under 2 GB, and GNSS data packs about 8 to 1 at best.
MAX_UNPACKED_BYTES = 64 << 30
MAX_EXPANSION = 200
EXPANSION_GRACE_BYTES = 8 << 20
MAX_FILES = 10_000  # in one folder, pattern or zip: a month of quarter hours is 3,000
ZIP_MAGIC = b"PK\x03\x04"
_MAX_ZIP_DEPTH = 2  # networks put a zip for each day or station into one


class ZipMember(NamedTuple):
    archive: "File"
    entry: "ZipInfo"
    packing: float  # its bytes for each byte that they take on disk

    @property
    def name(self) -> str:
        return "".join(letter if letter.isprintable() else "?" for letter in self.entry.filename)

    def __str__(self) -> str:
        return f"{self.archive}/{self.name}"


File: TypeAlias = Path | ZipMember


def stored_size(file: File) -> int:
    return file.stat().st_size if isinstance(file, Path) else file.entry.file_size


@contextmanager
def opened(file: File) -> Generator[IO[bytes], None, None]:
    if isinstance(file, Path):
        with file.open("rb") as stream:
            yield stream
    else:
        with _zip(file.archive) as archive, archive.open(file.entry) as stream:
            yield stream


def expand_pattern(path: Path) -> list[Path]:
    """What a shell would have made of it: Windows shells pass patterns on. Any other path is returned as it is."""
    if not any(letter in str(path) for letter in "*?[") or os.path.exists(path):
        return [path]
    import glob

    if not (matches := sorted(glob.glob(str(path), recursive=True))):
        raise InputError(f"{path}: no file matches this pattern")
    return [Path(match) for match in matches]


def files_on_disk(path: Path) -> list[Path]:
    """Of a file, a pattern or a folder with its subfolders, without hidden ones."""
    files: list[Path] = []
    for match in expand_pattern(path):
        for file in _walk(match) if match.is_dir() else [match]:
            files.append(file)
            if len(files) > MAX_FILES:
                raise InputError(f"{path}: holds more than the limit of {MAX_FILES} files")
    return files


def files_in(path: Path) -> list[File]:
    """As `files_on_disk`, with each zip's members in its place."""
    files = [member for file in files_on_disk(path) for member in _unzipped(file, 0)]
    if not files:
        raise InputError(f"{path}: holds no files")
    return files


def _walk(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not _is_hidden(name))
        yield from filter(Path.is_file, (Path(parent, name) for name in sorted(names) if not _is_hidden(name)))


def _is_hidden(name: str) -> bool:
    return any(part == "__MACOSX" or part.startswith(".") and part.strip(".") for part in name.split("/"))


def _is_wanted(member: str) -> bool:
    return not member.endswith("/") and not _is_hidden(member)


def _unzipped(file: File, depth: int) -> list[File]:
    if depth == _MAX_ZIP_DEPTH or isinstance(file, Path) and not file.is_file():
        return [file]
    with opened(file) as stream:
        if stream.read(len(ZIP_MAGIC)) != ZIP_MAGIC:
            return [file]
    with _zip(file) as archive:
        entries = [entry for entry in archive.infolist() if _is_wanted(entry.filename)]
    outer = 1.0 if isinstance(file, Path) else file.packing
    size = sum(entry.file_size for entry in entries)  # zipfile reads no further than these sizes
    if size > min(MAX_UNPACKED_BYTES, EXPANSION_GRACE_BYTES + MAX_EXPANSION * stored_size(file) / outer):
        raise InputError(f"{file}: unpacks to over {MAX_EXPANSION} times its size or {MAX_UNPACKED_BYTES >> 30} GB")
    members: list[File] = []
    for entry in sorted(entries, key=lambda entry: entry.filename):
        members += _unzipped(
            ZipMember(file, entry, outer * max(entry.file_size / (entry.compress_size + 1), 1)), depth + 1
        )
        if len(members) > MAX_FILES:
            raise InputError(f"{file}: holds more than the limit of {MAX_FILES} files")
    return members


@contextmanager
def _zip(file: File) -> Generator["ZipFile", None, None]:
    """What goes wrong while a member is read comes here too."""
    import lzma
    import zipfile

    try:
        with opened(file) as stream, zipfile.ZipFile(stream) as archive:
            if any(entry.flag_bits & 1 for entry in archive.infolist()):
                raise InputError(f"{file}: needs a password; unpack it first")
            yield archive
    except NotImplementedError as error:
        raise InputError(f"{file}: is packed in a way that we cannot read ({error}); unpack it first") from error
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, ValueError, OSError) as error:
        if getattr(error, "filename", None):  # the disk's fault, and not a false offset in the zip
            raise
        raise InputError(f"{file}: the zip is damaged or cut short ({error})") from error
