"""A MicroPython board at the end of a serial port, through mpremote's raw REPL."""

import argparse
import ast
import base64
import hashlib
import io
import struct
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from fircar_host.common.errors import InputError

# A slow card or a hard epoch keeps a board silent for a few seconds, and an emulator for a hundred times as long.
_SILENCE_S = 600
_PROMPT_S = 15
_SLOWEST_HASH_BYTES_PER_S = 10_000
_CHUNK_BYTES = 3072

# Paths are relative, because a board starts in the root of its flash, whatever that is called.
_HELPERS = """
import binascii, hashlib, os, sys
def _sizes(folder):
    found = {}
    try:
        entries = list(os.ilistdir(folder))
    except OSError as error:
        if error.args[0] != 2:
            raise
        return found
    for entry in entries:
        path = folder + "/" + entry[0]
        if entry[1] == 0x4000:
            found.update(_sizes(path))
        else:
            found[path] = os.stat(path)[6]
    return found
def _size(path):
    try:
        return os.stat(path)[6]
    except OSError:
        return None
def _digest(path, count):
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while count > 0 and (data := file.read(min(count, 1024))):
            digest.update(data)
            count -= len(data)
    return digest.digest()
def _read(path, offset, count):
    with open(path, "rb") as file:
        file.seek(offset)
        data = file.read(count)
    return binascii.b2a_base64(data + hashlib.sha256(data).digest()[:4])
def _is_frozen():
    path, sys.path[:] = list(sys.path), [".frozen"]
    try:
        return bool(__import__("fircar"))
    except ImportError:
        return False
    finally:
        sys.path[:] = path
def _make_folders(path):
    folder = path.rpartition("/")[0]
    if folder and _size(folder) is None:
        _make_folders(folder)
        os.mkdir(folder)
def _create(path):
    _make_folders(path)
    return open(path + ".part", "wb")
def _commit(file, path, size, digest):
    file.close()
    whole = _size(path + ".part") == size and binascii.hexlify(_digest(path + ".part", size)) == digest
    if whole:
        os.rename(path + ".part", path)
    return whole
"""


def add_port_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", required=True, help="the board's serial port, such as /dev/ttyACM0 or COM5")


class BoardError(InputError):
    """Code on the board raised an exception. `cause` is the last line of its traceback."""

    def __init__(self, place: str, traceback: str) -> None:
        self.cause = traceback.strip().rpartition("\n")[2]
        super().__init__(f"{place}: {self.cause}")


class Board:
    """Use it in a `with` block, which stops the board's program and starts it again afterwards."""

    def __init__(self, port: str) -> None:
        self.name = port
        try:
            self._link = SerialTransport(port, timeout=1)
        except (TransportError, ValueError) as error:
            raise InputError(
                f"{port}: cannot be opened; is the board plugged in, and no other program using it?"
            ) from error
        self._link.serial.write_timeout = _SILENCE_S

    def __enter__(self) -> "Board":
        try:
            self.clear_memory()
        except BaseException:
            self._link.serial.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            self._link.serial.write(b"\x03")
            self._link.exit_raw_repl()
            self._link.serial.write(b"\x04")
        self._link.serial.close()

    def clear_memory(self) -> None:
        """A soft reset that does not start main.py."""
        with self._talking("no MicroPython prompt; is MicroPython installed on this board?"):
            try:
                self._link.enter_raw_repl(timeout_overall=_PROMPT_S)
            except TransportError:  # a program that was still starting, or closing its log, can miss the first try
                self._link.enter_raw_repl(timeout_overall=_PROMPT_S)
            self._link.serial.timeout = _SILENCE_S
        self.execute(_HELPERS)

    def execute(self, code: str, about: str = "", silence_s: float = _SILENCE_S) -> str:
        """What the code prints. `about` names the file or the task in an error."""
        with self._talking("the board stopped answering"):
            output, traceback = self._link.exec_raw(code, timeout=silence_s)
        if traceback:
            raise BoardError(f"{self.name}: {about}" if about else self.name, traceback.decode(errors="replace"))
        return str(output.decode(errors="replace")).strip()

    def value(self, expression: str, about: str = "", silence_s: float = _SILENCE_S) -> Any:
        answer = self.execute(f"print(repr({expression}))", about, silence_s)
        try:
            return ast.literal_eval(answer.rpartition("\n")[2])
        except (SyntaxError, ValueError) as error:
            raise InputError(f"{self.name}: the board's answer was garbled; check the cable and try again") from error

    def sizes(self, folder: str) -> dict[str, int]:
        """Every file under a folder, by path. A missing folder is empty."""
        return dict(sorted(self.value(f"_sizes({folder!r})", folder).items()))

    def size(self, path: str) -> int | None:
        size: int | None = self.value(f"_size({path!r})", path)
        return size

    def digest(self, path: str, count: int) -> bytes:
        """SHA-256 of a file's first bytes."""
        return bytes(self.value(f"_digest({path!r}, {count})", path, _SILENCE_S + count / _SLOWEST_HASH_BYTES_PER_S))

    def chunks(self, path: str, offset: int = 0) -> Iterator[bytes]:
        """A file from `offset` on, each piece checked."""
        while True:
            encoded = self.value(f"_read({path!r}, {offset}, {_CHUNK_BYTES})", path)
            piece = b""
            with suppress(ValueError):
                piece = base64.b64decode(encoded)
            data, check = piece[:-4], piece[-4:]
            if hashlib.sha256(data).digest()[:4] != check:
                raise InputError(f"{self.name}: {path}: damaged on its way here; check the cable and try again")
            if not data:
                return
            offset += len(data)
            yield data

    def write(self, path: str, content: bytes) -> None:
        """The old file stays until the new one is whole and checked."""
        code = f"_file = _create({path!r})\n"
        for offset in range(0, len(content), _CHUNK_BYTES):
            if offset:
                self.execute(code, path)
                code = ""
            code += f"_file.write(binascii.a2b_base64({base64.b64encode(content[offset : offset + _CHUNK_BYTES])!r}))\n"
        code += f"print(_commit(_file, {path!r}, {len(content)}, {hashlib.sha256(content).hexdigest().encode()!r}))"
        if self.execute(code, path) != "True":
            raise InputError(f"{self.name}: {path}: damaged on its way to the board; check the cable and try again")

    def rename(self, path: str, new_path: str) -> None:
        self.execute(f"os.rename({path!r}, {new_path!r})", path)

    def remove(self, path: str) -> None:
        self.execute(f"os.remove({path!r})", path)

    @contextmanager
    def _talking(self, complaint: str) -> Iterator[None]:
        try:
            with redirect_stdout(io.StringIO()):  # mpremote prints whatever it did not expect
                yield
        except (TransportError, OSError, struct.error) as error:
            raise InputError(f"{self.name}: {complaint}") from error
