"""fircar.conf on the board's flash."""

import errno
import os

from fircar.board_files import CONFIG_FILE, PREVIOUS_CONFIG_FILE
from fircar.config import ConfigError
from fircar.config.syntax import MAX_FILE_BYTES
from fircar_device.system import ENOSPC


def read_config() -> bytes:
    try:
        with open(CONFIG_FILE, "rb") as file:
            size = file.seek(0, 2)
            file.seek(0)
            return file.read(min(size, MAX_FILE_BYTES + 1))
    except OSError as error:
        if error.errno != errno.ENOENT:
            raise ConfigError("cannot be read") from None
        return b""


def replace_config(data: bytes) -> None:
    """A power cut leaves the old one or the new one. The old one comes back if the board cannot start with the new."""
    _write(PREVIOUS_CONFIG_FILE, read_config())
    _write(CONFIG_FILE, data)


def _write(path: str, data: bytes) -> None:
    with open(path + ".part", "wb") as file:
        if file.write(data) != len(data):
            raise OSError(ENOSPC)
    os.rename(path + ".part", path)
