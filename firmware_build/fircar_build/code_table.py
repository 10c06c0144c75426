"""Tells fircar_device.in_place where in a compiled file each function's bytecode and each text lies.

The table follows the file's own content, where MicroPython does not read. It has a row for each function, parents
first: offset, length and number of children. Then comes one for each text: offset, length and place among the file's
constants; and one of zeros. The file's last four bytes give the table's offset.
"""

import io
import struct
from collections.abc import Iterator

_HEADER_BYTES = 4
_TEXT, _BYTES, _TUPLE = 5, 6, 10  # kinds of constant; those below have no content, and those between are numbers
_ROW = struct.Struct("<IHH")
_BLOCK_BYTES = 4096
_LEADING_ZERO = b"\x80"  # of a number


def with_code_table(compiled: bytes) -> bytes:
    """For a .mpy file of version 6 whose module defines one function. It may move functions apart."""
    file = io.BytesIO(compiled)
    file.seek(_HEADER_BYTES)
    names, constants = _number(file), _number(file)
    for _ in range(names):
        length = _number(file)
        file.read(0 if length & 1 else length // 2 + 1)  # an odd one stands for a name that the firmware has
    texts = []
    for index in range(constants):
        if length := _skip_constant(file):
            texts.append(_ROW.pack(file.tell() - length, length, index))
    content = bytearray(compiled[: file.tell()])
    _, *rows = _copy_function(file, content, 0)
    return bytes(content) + b"".join(rows + texts) + bytes(_ROW.size) + struct.pack("<I", len(content))


def _copy_function(file: io.BytesIO, content: bytearray, depth: int) -> Iterator[bytes]:
    """Yields its row and its children's. A function across two blocks could not run in place, so it starts the next."""
    start, kind_and_length = file.tell(), _number(file)
    offset, length = len(content) + file.tell() - start, len(file.read(kind_and_length >> 3))
    children = _number(file) if kind_and_length & 4 else 0
    room = _block_end(offset) - offset
    padding = room if room < length and depth > 1 else 0  # the outer two run only once
    content += _LEADING_ZERO * padding + file.getvalue()[start : file.tell()]
    yield _ROW.pack(offset + padding, length, children)
    for _ in range(children):
        yield from _copy_function(file, content, depth + 1)


def _block_end(offset: int) -> int:
    """In littlefs, each block after the first starts with a pointer for each power of two that divides its number."""
    end = number = 0
    while end <= offset:
        end, number = end + _BLOCK_BYTES - 4 * (number & -number).bit_length(), number + 1
    return end


def _skip_constant(file: io.BytesIO) -> int:
    """Returns a text's length with its closing zero, or else 0."""
    kind = file.read(1)[0]
    if kind == _TUPLE:
        for _ in range(_number(file)):
            _skip_constant(file)
    elif kind >= _TEXT:
        return len(file.read(_number(file) + (kind <= _BYTES))) * (kind <= _BYTES)
    return 0


def _number(file: io.BytesIO) -> int:
    value = 0
    while True:
        byte = file.read(1)[0]
        value = value << 7 | byte & 0x7F
        if byte < 0x80:
            return value
