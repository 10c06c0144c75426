# mypy: ignore-errors
# ruff: noqa: F821
"""kernels_plain.py as machine code. Nothing checks bounds; all fits 32 bits."""

from array import array

import micropython

# For four bits at a time: one for whole bytes would take a kilobyte.
_CRC_TABLE = array("I", range(16))
for _index in range(16):
    for _ in range(24):
        _CRC_TABLE[_index] = _CRC_TABLE[_index] << 1 ^ (_CRC_TABLE[_index] >> 23) * 0x1864CFB


@micropython.viper
def crc24(buffer: ptr8, start: int, end: int) -> int:
    table = ptr32(_CRC_TABLE)
    crc = 0
    while start < end:
        crc ^= buffer[start] << 16
        crc = (crc & 0xFFFFF) << 4 ^ table[crc >> 20]
        crc = (crc & 0xFFFFF) << 4 ^ table[crc >> 20]
        start += 1
    return crc


@micropython.viper
def fletcher(buffer: ptr8, start: int, end: int) -> int:
    first = 0
    second = 0
    while start < end:
        first += buffer[start]
        second += first
        start += 1
    return first & 255 | (second & 255) << 8


@micropython.viper
def follow_lock(words: ptr32, key: int, lock_ms: int, marks: int) -> int:
    # A hash table whose slots are three words: time seen; key << 13 | lock in 128 ms; arc << 2 | marks. -1 when full.
    lock = 4096 if lock_ms >> 19 else lock_ms >> 7
    slot = key + (key >> 9) * 37
    last = slot + words[2] + 1
    spare = 0
    while True:
        at = 3 + 3 * (slot & words[2])
        gap_ms = words[0] - words[at]
        if gap_ms < 0:
            gap_ms += 604_800_000
        held = words[at + 1]
        if held >> 13 == key:
            break
        if spare == 0 and 120_000 < gap_ms < 604_000_000:  # long unseen; while growing, some seem to lie ahead
            spare = at
        slot += 1
        if held == 0 or slot == last:
            if spare:
                at = spare
            elif held:
                return -1
            gap_ms = 604_800_000
            break
    arc = words[at + 2] >> 2
    if gap_ms > lock_ms or gap_ms > 120_000 or 2 * lock + 1 < held & 8191 or words[at + 2] & (marks ^ 3):
        arc = words[1] + 1 & 0x1FFFFF
        words[1] = arc
    words[at] = words[0]
    words[at + 1] = key << 13 | lock
    words[at + 2] = arc << 2 | marks
    return arc


@micropython.viper
def find_cell(cells, satellite: int) -> int:
    words = ptr32(cells)
    at = int(len(cells)) - 3
    while at >= 0 and words[at] != satellite:
        at -= 3
    return at


@micropython.viper
def find_sync(buffer: ptr8, start: int, limit: int) -> int:
    while start < limit:
        if buffer[start] == 0xD3 and buffer[start + 1] < 4 or buffer[start] == 0xB5 and buffer[start + 1] == 0x62:
            break
        start += 1
    return start
