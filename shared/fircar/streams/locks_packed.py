"""kernels_plain.Locks for a board: one array, which viper code can follow."""

from array import array

from fircar.portable import const
from fircar.streams.kernels_viper import follow_lock

_FIRST_SLOT = const(3)
_MOST_SLOTS = const(512)  # twice the signals that any station tracks


class Locks:
    """`words` holds the time, the last arc, the slots less one, and then follow_lock's table."""

    def __init__(self, last_arc: int = 0) -> None:
        self.words = _lock_words(128)
        self.words[1] = last_arc

    def advance(self, week_ms: int) -> None:
        self.words[0] = week_ms

    def clear(self) -> None:
        for at in range(_FIRST_SLOT, len(self.words)):
            self.words[at] = 0

    def relax(self) -> None:
        for at in range(_FIRST_SLOT, len(self.words), 3):
            self.words[at + 1] &= -8192
            self.words[at + 2] &= -4

    def arc(self, key: int, lock_ms: int, marks: int) -> int:
        while (arc := follow_lock(self.words, key, lock_ms, marks)) < 0:
            self.make_room()
        return arc  # type: ignore[no-any-return]

    def make_room(self) -> None:
        old = self.words
        if old[2] + 1 >= _MOST_SLOTS:
            self.clear()
            return
        words = _lock_words(2 * old[2] + 2)
        for at in range(_FIRST_SLOT, len(old), 3):  # each enters as a new arc, made to get its old number
            words[0], words[1] = old[at], (old[at + 2] >> 2) - 1
            follow_lock(words, old[at + 1] >> 13, (old[at + 1] & 8191) << 7, old[at + 2] & 3)
        words[0], words[1] = old[0], old[1]
        self.words = words


def _lock_words(slots: int) -> "array[int]":
    words = array("i", bytearray(4 * (_FIRST_SLOT + 3 * slots)))
    words[2] = slots - 1
    return words
