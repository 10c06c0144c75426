"""What a file is, told from its content and never from its name."""

from contextlib import closing
from enum import Enum
from itertools import chain, islice
from pathlib import Path

from fircar_host.common.errors import InputError
from fircar_host.reading.files import File, files_in, files_on_disk, stored_size
from fircar_host.reading.lines import Lines
from fircar_host.reading.rinex.header import FIRST_LABEL, read_header
from fircar_host.reading.unpack import Unpacker

_SEARCHED_CHUNKS = 64  # of 64 kB: a receiver may send NMEA for an hour before someone turns its raw output on
_NAMES_SHOWN = 5


class FileType(Enum):
    OBSERVATION = "RINEX observation"
    NAVIGATION = "RINEX navigation"
    LOG = "UBX or RTCM"


class UnknownFileError(InputError):
    """It is no GNSS data that we know of."""


def file_type(file: File) -> FileType:
    """Raises InputError for anything else, and names it where it can."""
    with closing(Unpacker(file).text_chunks()) as chunks:
        start = next(filter(None, chunks), b"")
    if not start:
        raise InputError(f"{file}: is empty")
    if FIRST_LABEL not in start:
        _require_frames(file, start)
        return FileType.LOG
    with Lines(file) as lines:
        return FileType.OBSERVATION if read_header(lines).is_observation else FileType.NAVIGATION


def find_data(path: Path) -> list[tuple[File, FileType | InputError]]:
    """Each file of a folder, pattern or zip, or the one file, with its type or what is wrong with it."""
    found: list[tuple[File, FileType | InputError]] = []
    for file in files_in(path):
        try:
            found.append((file, file_type(file)))
        except InputError as error:
            if isinstance(file, Path) and not file.is_file():
                raise
            found.append((file, error))
    return found


def passed_over(errors: list[tuple[File, InputError]]) -> list[str]:
    """Remarks on files that lay among the data: one for all that are something else, and one for each other."""
    others = [file.name for file, error in errors if isinstance(error, UnknownFileError)]
    more = f" and {len(others) - _NAMES_SHOWN} more" * (len(others) > _NAMES_SHOWN)
    remarks = [f"passed over, as no GNSS data: {', '.join(others[:_NAMES_SHOWN])}{more}"] if others else []
    return remarks + [
        f"passed over {error}" if stored_size(file) else f"{file} is empty"
        for file, error in errors
        if not isinstance(error, UnknownFileError)
    ]


def is_among(output: Path, given: Path) -> bool:
    """Whether `output` is data in the folder or pattern `given`. An earlier result that lies there is not."""
    if not output.is_file() or not any(file.is_file() and output.samefile(file) for file in files_on_disk(given)):
        return False
    return given.is_file() or any(isinstance(kind, FileType) for _, kind in find_data(output))


def _require_frames(file: File, text: bytes) -> None:
    from fircar.doors.streams import Framer
    from fircar_host.reading.foreign import explain_file, outside_sbf

    framer = Framer(lambda *_: None)
    with closing(Unpacker(file).chunks()) as chunks:
        start = next(filter(None, chunks), b"")
        everything = chain([start[:4096], start[4096:]], islice(chunks, _SEARCHED_CHUNKS))
        for chunk in everything if (between := outside_sbf(start)) is None else [between]:
            framer.feed(chunk)
            if framer.frames:
                break
    if not framer.frames:
        if cause := explain_file(start, file.name) or explain_file(text, ""):
            raise InputError(f"{file}: {cause}")
        raise UnknownFileError(f"{file}: is not RINEX, and holds no UBX or RTCM 3 frames")
