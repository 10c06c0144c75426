"""Gathers the messages of one instant into an epoch, for a stream that keeps to the standard."""

from fircar.gnss.observations import Epoch
from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Callable

    from fircar.streams.aliases import Stream

_WEEK_MS = const(604_800_000)


class Gatherer:
    """Calls `settle` with an epoch that will get no more messages, and then `finish` with it, dated."""

    def __init__(self, stream: "Stream", settle: "Callable[[Epoch], None]", finish: "Callable[[Epoch], None]") -> None:
        self.stream = stream
        self.settle = settle
        self.finish = finish
        self.epoch: Epoch | None = None  # while one is open
        # Of the open epoch, or of the last one
        self.week_ms = self.station = -1
        self.systems = 0  # a bit for each
        self.closed_ms = -1  # of the last epoch that was finished
        self.last_kind = 0  # of the message that called itself the last

    def expects(self, system: int, week_ms: int, station: int) -> bool:
        """False for a message that only a PatientGatherer can place."""
        step_ms = (week_ms - self.week_ms) % _WEEK_MS
        if station != self.station or not step_ms:
            return station != self.station or self.epoch is not None
        return step_ms < _WEEK_MS // 2 and (self.epoch is None or self.systems >> system & 1 > 0)

    def epoch_for(self, system: int, week_ms: int, station: int, is_last: bool) -> Epoch | None:
        """Where a message's observations go; None if nowhere."""
        if week_ms != self.week_ms or station != self.station:
            self.close()
            if station != self.station >= 0:
                self.stream.locks.clear()
            self.stream.locks.advance(week_ms)
            self.epoch, self.week_ms, self.station, self.systems = Epoch(0, station), week_ms, station, 0
        self.systems |= 1 << system
        return self.epoch

    def note_last(self, kind: int) -> None:
        """A message says that it is its epoch's last."""
        self.last_kind = kind
        self.close()

    def close(self) -> None:
        epoch, self.epoch = self.epoch, None
        if epoch:
            self.settle(epoch)
            self.closed_ms = self.week_ms
            epoch.time_ns = self.stream.clock.date_epoch(self.week_ms)
            self.finish(epoch)
