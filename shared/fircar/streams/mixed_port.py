"""A port that brings both RAWX and RTCM observations: the more frequent is used, and RAWX where they keep pace."""

from fircar.gnss.gpstime import nearest
from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Callable

    from fircar.streams.kernels import Locks

_WEEK_MS = const(604_800_000)
_SAME_EPOCH_MS = const(20)  # one protocol may have the receiver's clock offset taken out
# Each epoch moves the credit. RTCM takes over below zero and RAWX at the top, so one lost message changes nothing.
_RAWX_STEP, _RTCM_STEP, _MOST_CREDIT = const(3), const(2), const(6)


class MixedPort:
    def __init__(self, uses_rawx: bool, locks: "Locks", close_epoch: "Callable[[], None]") -> None:
        self._uses_rawx = uses_rawx
        self._locks = locks
        self._close_epoch = close_epoch
        self._credit = _RAWX_STEP if uses_rawx else -_RTCM_STEP
        self._rtcm_ms = self._used_ms = -_WEEK_MS // 2  # of the newest RTCM epoch, and of the newest in use

    def takes(self, is_rawx: bool, week_ms: int) -> bool:
        if is_rawx:
            self._credit = min(self._credit + _RAWX_STEP, _MOST_CREDIT)
        elif not -60_000 < nearest(week_ms - self._rtcm_ms, _WEEK_MS, 0) <= 0:
            self._rtcm_ms = week_ms
            self._credit = max(self._credit - _RTCM_STEP, -_MOST_CREDIT)
        is_due = self._credit == _MOST_CREDIT if is_rawx else self._credit < 0
        if is_rawx != self._uses_rawx and is_due:
            self._close_epoch()
            self._locks.relax()
            self._uses_rawx = is_rawx
            if abs(nearest(week_ms - self._used_ms, _WEEK_MS, 0)) <= _SAME_EPOCH_MS:
                return False
        if is_rawx == self._uses_rawx:
            self._used_ms = week_ms
        return is_rawx == self._uses_rawx
