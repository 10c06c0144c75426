"""When an RP2's flash can be written without losing input.

Erasing a sector stops its interrupts for some 50 ms, and a UART's FIFO fills in 2. A write therefore waits for a gap
in which the last seconds heard nothing on either line, and takes the widest there is once it is overdue.
The panel's timer calls `listen` once in each slot, so that the gaps are known even between back-to-back solves.
"""

from fircar.portable import TYPE_CHECKING, const
from fircar_device.system import Stopwatch

if TYPE_CHECKING:
    from fircar_device.inlet import Inlet

_SLOT_MS = const(25)
_SLOTS = const(40)  # receivers and bases repeat themselves on whole seconds
_NEVER_MS = const(10_000)

_WIDE_GAP_MS = const(350)
_LEAST_GAP_MS = const(90)  # for one erase, the usual; a receiver at 5 Hz leaves little more. An append may take three
_LONG_MEMORY_S = const(30)  # covers the bases that send less often than each second

_NARROW_AFTER_MS = const(4_500)
_SPARE_RECEIVER_AFTER_MS = const(7_500)  # a slow radio is never quiet, and a lost correction costs the least
_FORCE_AFTER_MS = const(9_000)  # a power cut may take 10 s of track, no more


class Gaps:
    def __init__(self, receiver: "Inlet", radio: "Inlet | None") -> None:
        self.risky_writes = 0  # made outside a gap, so that input may have been lost
        self._receiver = receiver
        self._radio = radio or receiver
        self._receiver_count = self._radio_count = 0
        # For each slot of the second, how many times in a row it passed in silence.
        self._receiver_quiet_s = bytearray(_SLOTS)
        self._both_quiet_s = bytearray(_SLOTS)
        self._phase_ms = 0
        self._stopwatch = Stopwatch()

    def claim(self, waited_ms: int) -> bool:
        """Whether to write now what has waited this long."""
        if not self._next_ms(self._both_quiet_s, waited_ms, 0):
            return True
        if waited_ms < _SPARE_RECEIVER_AFTER_MS:
            return False
        if waited_ms < _FORCE_AFTER_MS and self._next_ms(self._receiver_quiet_s, waited_ms, 0):
            return False
        self.risky_writes += 1
        return True

    def is_near(self, waited_ms: int, within_ms: int) -> bool:
        """Whether an overdue write has a gap ahead in this time."""
        if waited_ms < _NARROW_AFTER_MS:
            return False
        quiet_s = self._both_quiet_s if waited_ms + within_ms < _SPARE_RECEIVER_AFTER_MS else self._receiver_quiet_s
        return self._next_ms(quiet_s, waited_ms, min(within_ms, 1000)) < _NEVER_MS

    def _next_ms(self, quiet_s: bytearray, waited_ms: int, within_ms: int) -> int:
        """How soon a wide enough gap begins, if within the time given."""
        memory_s, gap_ms = _LONG_MEMORY_S, _WIDE_GAP_MS
        if waited_ms >= _NARROW_AFTER_MS:
            memory_s, gap_ms = 1, min(max(_widest_ms(quiet_s) - 2 * _SLOT_MS, _LEAST_GAP_MS), _WIDE_GAP_MS)
        now_ms = self._phase_ms + self._stopwatch.peek_ms()
        slot = now_ms // _SLOT_MS
        silent = quiet_s[(slot - 1) % _SLOTS] and self._receiver.count() == self._receiver_count
        silent = silent and (quiet_s is self._receiver_quiet_s or self._radio.count() == self._radio_count)
        start_ms = now_ms if silent else (slot + 1) * _SLOT_MS
        while start_ms - now_ms <= within_ms:
            slot += 1
            if quiet_s[(slot - 1) % _SLOTS] <= memory_s:
                start_ms = (slot + 1) * _SLOT_MS  # a burst is known to be over only after a silent slot
            elif slot * _SLOT_MS - start_ms >= gap_ms:
                return start_ms - now_ms
        return _NEVER_MS

    def listen(self) -> None:
        """Marks the slots that have ended since the last call, which a collection of garbage can delay."""
        receiver_count, radio_count = self._receiver.count(), self._radio.count()
        receiver_heard = receiver_count != self._receiver_count
        heard = receiver_heard or radio_count != self._radio_count
        self._receiver_count, self._radio_count = receiver_count, radio_count
        first = self._phase_ms // _SLOT_MS
        self._phase_ms += self._stopwatch.lap_ms()
        last = max(self._phase_ms // _SLOT_MS, first + heard)
        self._phase_ms %= _SLOTS * _SLOT_MS
        for slot in range(first, last):
            slot %= _SLOTS
            self._receiver_quiet_s[slot] = 0 if receiver_heard else min(self._receiver_quiet_s[slot] + 1, 255)
            self._both_quiet_s[slot] = 0 if heard else min(self._both_quiet_s[slot] + 1, 255)


def _widest_ms(quiet_s: bytearray) -> int:
    widest = run = 0
    for times in quiet_s + quiet_s:
        run = run + 1 if times > 1 else 0
        if run > widest:
            widest = run
    return widest * _SLOT_MS
