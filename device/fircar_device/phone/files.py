"""Which files may leave the board: the page's own, and the logs."""

import os

from fircar import __version__
from fircar.board_files import LOG_SUFFIX, PAGE_FOLDER
from fircar.portable import TYPE_CHECKING, const
from fircar_device.phone.request import Refusal
from fircar_device.system import keep_spare, release_spare

if TYPE_CHECKING:
    from collections.abc import Iterator

# The scripts go out as one, because a Pico has only five connections for everything.
PAGE = {
    b"/": ("text/html; charset=utf-8", "index.html"),
    b"/page.js": ("text/javascript; charset=utf-8", "geodesy.js points.js advice.js rover.js walk.js page.js"),
}
_LOGS_PER_STEP = const(12)


class Files:
    """Sent one after the other, each as long as it was when asked for."""

    def __init__(self, kind: str, paths: list[str]) -> None:
        try:
            stats = [os.stat(path) for path in paths]
        except OSError:
            raise Refusal(404, "no such file")
        self.kind = kind
        self.paths = paths
        self.sizes = [stat[6] for stat in stats]
        self.tag = '"%s-%d"' % (__version__, sum([stat[6] + stat[8] for stat in stats]))


def exists(path: str) -> bool:
    try:
        return bool(os.stat(path))
    except OSError:
        return False


def page_files(path: bytes) -> Files:
    kind, names = PAGE[path]
    return Files(kind, [PAGE_FOLDER + "/" + name for name in names.split()])


def log_file(folder: str, name: bytes) -> Files:
    if not _is_log(name):
        raise Refusal(404, "no such file")
    return Files("application/octet-stream", [folder + "/" + name.decode()])


def log_list(folder: str) -> "Iterator[bytes]":
    """JSON of names and sizes, in pieces, since a card may hold thousands."""
    text, count = '{"logs":{', 0
    for index, entry in enumerate(os.ilistdir(folder)):  # type: ignore[attr-defined]
        if _is_log(entry[0].encode()):
            text, count = text + '%s"%s":%d' % ("," if count else "", entry[0], entry[3]), count + 1
        if index % _LOGS_PER_STEP == _LOGS_PER_STEP - 1:
            yield text.encode()
            text = ""
    yield text.encode() + b"}}"


def read_piece(path: str, start: int, piece: memoryview) -> None:
    """Opens the file anew each time: between two pieces the log is appended to, and the card may be changed."""
    try:
        _read(path, start, piece)
    except MemoryError:
        release_spare()
        try:
            _read(path, start, piece)
        finally:
            keep_spare()


def _read(path: str, start: int, piece: memoryview) -> None:
    with open(path, "rb") as file:
        file.seek(start)
        if file.readinto(piece) != len(piece):
            raise OSError("the file was cut")


def _is_log(name: bytes) -> bool:
    """Only names such as the board gives: with one dot and no slash, they cannot lead out of the folder."""
    plain = not name[:-4].strip(b"abcdefghijklmnopqrstuvwxyz0123456789-")
    return plain and 4 < len(name) <= 40 and name[-4:] in (LOG_SUFFIX.encode(), b".raw")
