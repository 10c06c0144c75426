"""The kernels in plain Python."""

import sys

from fircar.portable import const

_WEEK_MS = const(604_800_000)
_MEMORY_MS = const(120_000)  # a signal unseen for this long is forgotten, and comes back on a new arc
_ON_HOST = sys.implementation.name == "cpython"
_POLYNOMIAL = const(0x1864CFB)
_FEWEST_FOR_PARITY, _LONGEST_FRAME = const(48), const(1029)  # bytes

_parity_masks: list[int] = []


def _crc_of_byte(byte: int) -> int:
    crc = byte << 16
    for _ in range(8):
        crc = crc << 1 ^ (_POLYNOMIAL if crc & 0x800000 else 0)
    return crc


_CRC_TABLE = [_crc_of_byte(byte) for byte in range(256)]


def crc24(buffer: "bytes | bytearray", start: int, end: int) -> int:
    """CRC-24Q, which is 0 over bytes that end with their own."""
    if _ON_HOST and _FEWEST_FOR_PARITY <= end - start <= _LONGEST_FRAME:
        return _crc_by_parity(int.from_bytes(buffer[start:end], "big"))
    table = _CRC_TABLE
    crc = 0
    for byte in buffer[start:end]:
        crc = (crc & 0xFFFF) << 8 ^ table[crc >> 16 ^ byte]
    return crc


def _crc_by_parity(message: int) -> int:
    """A CRC is linear, so each of its bits is the parity of certain bits of the message. A third of the time."""
    if not _parity_masks:
        remainders, crc = [], 1 << 23
        for _ in range(8 * _LONGEST_FRAME):
            crc = crc << 1 ^ (_POLYNOMIAL if crc & 0x800000 else 0)
            remainders.append(bin(crc | 1 << 24)[3:])
        digits = "".join(reversed(remainders))
        _parity_masks.extend([int(digits[place::24], 2) for place in range(24)])
    crc = 0
    for mask in _parity_masks:
        crc += crc + ((message & mask).bit_count() & 1)
    return crc


def find_sync(buffer: bytearray, start: int, limit: int) -> int:
    """Where an RTCM or UBX header next starts, or else the limit."""
    while start < limit:
        if buffer[start] == 0xD3 and buffer[start + 1] < 4 or buffer[start] == 0xB5 and buffer[start + 1] == 0x62:
            break
        rtcm = buffer.find(b"\xd3", start + 1, limit)
        if rtcm < 0:
            rtcm = limit
        ubx = buffer.find(b"\xb5b", start + 1, rtcm + 1)
        start = rtcm if ubx < 0 else ubx
    return start


def fletcher(buffer: "bytes | bytearray", start: int, end: int) -> int:
    """UBX's checksum, with its first byte lowest."""
    first = second = 0
    for byte in buffer[start:end]:
        first += byte
        second += first
    return first & 255 | (second & 255) << 8


class Locks:
    """Turns each signal's lock time into an arc number, which changes whenever its phase may have slipped."""

    def __init__(self, last_arc: int = 0) -> None:
        self._tracks: dict[int, tuple[int, int, int, int]] = {}  # bounded by the 17 bits of a key
        self._last_arc = last_arc
        self._now_ms = 0

    def advance(self, week_ms: int) -> None:
        """Set the time of the reports that follow."""
        self._now_ms = week_ms

    def clear(self) -> None:
        self._tracks.clear()

    def relax(self) -> None:
        """Another protocol takes over, whose lock times and marks cannot be compared with the last."""
        self._tracks = {key: (seen_ms, 0, 0, arc) for key, (seen_ms, _, _, arc) in self._tracks.items()}

    def arc(self, key: int, lock_ms: int, marks: int) -> int:
        """`key` stands for one signal of one satellite, and `lock_ms` is the least that its lock has lasted.

        The arc goes on if the lock reaches back to the last report, has not fallen, and no bit of `marks` has cleared.
        Messages round it down by as much as half, each in its own way, so only a fall by more than that counts.
        """
        seen_ms, old_lock, old_marks, arc = self._tracks.get(key, (0, 0, -1, 0))
        lock = 4096 if lock_ms >> 19 else lock_ms >> 7  # as finely as a board keeps it
        gap_ms = (self._now_ms - seen_ms) % _WEEK_MS
        if gap_ms > lock_ms or gap_ms > _MEMORY_MS or 2 * lock + 1 < old_lock or old_marks & ~marks:
            arc = self._last_arc = self._last_arc + 1
        self._tracks[key] = self._now_ms, lock, marks, arc
        return arc
