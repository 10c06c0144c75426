"""Output files that appear whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from fircar_host.common.errors import InputError

_OWN_STREAMS = ("/dev/stdout", "/dev/stderr")  # the shell may have pointed them at a file, which is not ours to replace


def require_writable(path: Path) -> None:
    """For refusing before long work what `replacing` would refuse after it."""
    if _is_stream(path):
        return
    folder = path.resolve().parent
    if path.is_dir():
        raise InputError(f"{path}: is a folder; name a file to write")
    if not folder.is_dir():
        raise InputError(f"{path}: cannot be written: there is no such folder")
    if not os.access(folder, os.W_OK):
        raise InputError(f"{path}: cannot be written: its folder is read-only")


@contextmanager
def replacing(path: Path) -> Iterator[TextIO]:
    """Write UTF-8 text beside `path`, and put it in place only if the block ends without an error."""
    require_writable(path)
    if _is_stream(path):
        with path.open("a", encoding="utf-8", newline="") as stream:
            yield stream
        return
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        stream = draft.open("w", encoding="utf-8", newline="")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error
    try:
        with stream:
            yield stream
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _is_stream(path: Path) -> bool:
    return path.as_posix() in _OWN_STREAMS or (path.exists() and not path.is_file() and not path.is_dir())  # or a pipe
