"""Where a live session writes. Each write is flushed, so that a crash or a flat battery loses nothing."""

import sys
from contextlib import ExitStack
from pathlib import Path

from fircar_host.common.errors import InputError
from fircar_host.live.sources import Deliver, open_port


def check_files(paths: list[Path], append: bool) -> None:
    """Before anything is opened: a session cannot be recorded again, so no file is ever replaced."""
    for index, path in enumerate(paths):
        if path.resolve() in [other.resolve() for other in paths[:index]]:
            raise InputError(f"{path}: is named for two outputs")
        if path.is_file() and path.stat().st_size and not append:
            raise InputError(f"{path}: exists; name another file, or give --append")


def file_writer(path: Path, stack: ExitStack) -> Deliver:
    """The path `-` is standard output."""
    stream = sys.stdout.buffer if str(path) == "-" else stack.enter_context(path.open("ab"))

    def write(data: bytes) -> None:
        stream.write(data)
        stream.flush()

    return write


def port_writer(name: str, baud: int, stack: ExitStack) -> Deliver:
    """What a port does not take, being unplugged or unread, is dropped: positioning goes on."""
    port = open_port(name, baud)
    stack.callback(port.close)

    def write(data: bytes) -> None:
        try:
            if not port.is_open:
                port.open()
            port.write(data)
        except OSError:
            port.close()

    return write


def joined(*writers: Deliver | None) -> Deliver:
    def write(data: bytes) -> None:
        for writer in filter(None, writers):
            writer(data)

    return write
