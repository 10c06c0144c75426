"""What a file is, told from its content and never from its name."""

from contextlib import closing
from enum import Enum
from pathlib import Path

from fircar_host.common.errors import InputError
from fircar_host.reading.lines import Lines
from fircar_host.reading.rinex.header import FIRST_LABEL, read_header
from fircar_host.reading.unpack import Unpacker


class FileType(Enum):
    OBSERVATION = "RINEX observation"
    NAVIGATION = "RINEX navigation"
    LOG = "UBX or RTCM"  # anything else: only a search for frames can tell


def file_type(path: Path) -> FileType:
    with closing(Unpacker(path).text_chunks()) as chunks:
        start = next(filter(None, chunks), b"")
    if not start:
        raise InputError(f"{path}: is empty")
    if FIRST_LABEL not in start:
        return FileType.LOG
    with Lines(path) as lines:
        return FileType.OBSERVATION if read_header(lines).is_observation else FileType.NAVIGATION
