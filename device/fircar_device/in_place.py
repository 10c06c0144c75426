"""Lets an RP2040 run our bytecode from flash, as it runs frozen code. That frees a third of the heap that we need.

An import copies a file's bytecode to the heap, though the same bytes can be read in flash, where littlefs leaves them
until the file is replaced. Once this module is loaded, each built file calls `move` before it defines anything.
A pointer is changed only to bytes that equal those it pointed to, so other firmware just keeps its copies.
"""

import gc
import struct

import rp2
import vfs
from machine import mem32
from uctypes import addressof, bytearray_at

from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from typing import Any

_BLOCK_BYTES = const(4096)
_INLINE_BYTES = const(512)  # a file this small may lie in its folder's own block, which does move
_ROW_BYTES = const(8)  # see fircar_build.code_table
# Offsets in mp_obj_fun_bc_t, mp_raw_code_t, mp_module_context_t and mp_obj_str_t
_CONTEXT, _CHILDREN, _FUNCTION_BYTECODE, _RAW_BYTECODE = const(4), const(8), const(12), const(4)
_CONSTANTS, _LETTERS = const(12), const(12)
_RAM_TOP_BYTE = const(0x20)


class _WatchedFlash:
    """A block device that only reads, and remembers where."""

    def __init__(self) -> None:
        self.flash = rp2.Flash()
        self.ioctl = self.flash.ioctl
        self.address = 0

    def readblocks(self, block: int, buffer: bytearray, offset: int) -> None:
        self.address = addressof(self.flash) + block * _BLOCK_BYTES
        self.flash.readblocks(block, buffer, offset)


def move(body: object, path: str) -> None:
    """`body` is the function that holds all of the file's code."""
    try:
        device = _WatchedFlash()
        with vfs.VfsLfs2(device, progsize=256).open(path, "rb") as file:
            size = file.seek(0, 2)
            if size > _INLINE_BYTES:
                pieces = _pieces(file, device, size)
                file.seek(size - 4)
                file.seek(struct.unpack("<I", file.read(4))[0])
                _move(id(body), _FUNCTION_BYTECODE, file, pieces)
                _move_texts(mem32[_pointer(id(body) + _CONTEXT) + _CONSTANTS], file, pieces)
                gc.collect()
    except (OSError, MemoryError):  # another file system, or no room to look
        pass


def _pieces(file: "Any", device: _WatchedFlash, size: int) -> list[tuple[int, int, int]]:
    """Each block's first and last offset in the file, and what to add to one for its address."""
    pieces, start, index = [], 0, 0
    while start < size:
        # After the first, a block starts with a pointer for each power of two that divides its number.
        header = 4 * len([power for power in range(8) if index and not index % (1 << power)])
        file.seek(start)
        file.read(1)
        pieces.append((start, start + _BLOCK_BYTES - header, device.address + header - start))
        start, index = pieces[-1][1], index + 1
    return pieces


def _move(code: int, field: int, table: "Any", pieces: list[tuple[int, int, int]]) -> None:
    offset, length, children = struct.unpack("<IHH", table.read(_ROW_BYTES))
    _repoint(code + field, offset, length, pieces)
    for index in range(children):
        _move(_pointer(_pointer(code + _CHILDREN) + 4 * index), _RAW_BYTECODE, table, pieces)


def _move_texts(constants: int, table: "Any", pieces: list[tuple[int, int, int]]) -> None:
    while (row := struct.unpack("<IHH", table.read(_ROW_BYTES)))[1]:
        text = mem32[constants + 4 * row[2]]
        if _is_pointer(text):  # else the firmware had it already, as a name or as b""
            _repoint(text + _LETTERS, row[0], row[1], pieces)


def _repoint(address: int, offset: int, length: int, pieces: list[tuple[int, int, int]]) -> None:
    copy = _pointer(address)
    for start, end, shift in pieces:
        if start <= offset <= end - length and bytearray_at(copy, length) == bytearray_at(offset + shift, length):
            mem32[address] = offset + shift


def _is_pointer(value: int) -> bool:
    return value >> 24 == _RAM_TOP_BYTE and not value & 3


def _pointer(address: int) -> int:
    value: int = mem32[address]
    if not _is_pointer(value):
        raise OSError("this firmware lays its functions out otherwise")
    return value
