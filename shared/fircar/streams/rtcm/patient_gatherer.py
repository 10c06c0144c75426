"""Gathers epochs from a stream whose systems disagree on the time, or whose messages call themselves the last too soon.

It takes over from a plain Gatherer at the first such message.
"""

from fircar.gnss.gpstime import nearest
from fircar.gnss.names import SYSTEM_NAMES
from fircar.gnss.observations import Epoch
from fircar.gnss.signals import GLONASS, SYSTEMS
from fircar.portable import const
from fircar.streams.rtcm.gatherer import Gatherer

_WEEK_MS = const(604_800_000)
_DAY_MS = const(86_400_000)
_REPEAT_MS = const(5000)  # a message up to this much older than its system's last is a repeat, not a new start
_BEAT_MS = const(50)  # receivers measure at multiples of this
_STEADY_EPOCHS = const(3)  # an offset seen this often is the sender's clock, and no lost message
_MOST_EPOCHS = const(10)
_PATIENCE_EPOCHS = const(64)  # for a last message that has stopped coming: the slowest come every 30 s
_ANY_KIND, _NO_KIND = const(0), const(-1)


class PatientGatherer(Gatherer):
    def __init__(self, plain: Gatherer) -> None:
        super().__init__(plain.stream, plain.settle, plain.finish)
        self.epoch, self.week_ms, self.station = plain.epoch, plain.week_ms, plain.station
        self.last_kind, self.closed_ms = plain.last_kind, plain.closed_ms
        self._parts = {plain.week_ms: plain.epoch} if plain.epoch else {}  # the open epoch's, by their tags
        self._tags_ms = {system: plain.week_ms for system in range(len(SYSTEMS)) if plain.systems >> system & 1}
        self._past_ms = dict.fromkeys(range(len(SYSTEMS)), plain.closed_ms)  # each one's tag in a finished epoch
        self._offsets: dict[int, tuple[int, int]] = {}  # by system: its tag less the others', and for how many epochs
        self._closer = _ANY_KIND  # the kind of message whose word is taken that it is the last
        self._patience = 0
        self._is_late = False  # a message has come after its epoch was closed, and the true last has not followed
        self._is_overruled = False  # a message of the open epoch has called itself the last in vain
        self._is_repeat = False

    def expects(self, system: int, week_ms: int, station: int) -> bool:
        return True

    def epoch_for(self, system: int, week_ms: int, station: int, is_last: bool) -> Epoch | None:
        if station != self.station:
            self.close()
            self.stream.locks.clear()
            self.station, self.closed_ms, self._tags_ms, self._past_ms, self._offsets = station, -1, {}, {}, {}
            self.stream.tag_faults.clear()
        known_ms = self._tags_ms.get(system)
        if self._is_old(system, week_ms):
            self._is_repeat = is_last
            return None
        if known_ms not in (None, week_ms):
            self._start_next(week_ms)
        elif not self._parts and (known_ms is not None or week_ms in self._tags_ms.values()):
            self._is_late |= is_last or known_ms is None
            return None
        elif not self._parts:
            if self._tags_ms and nearest(week_ms - self.week_ms, _WEEK_MS, 0) < 0:  # the rest of that epoch, then
                self._trust(self.last_kind)
            self._start_next(week_ms)
        elif self._is_overruled and self._closer == _NO_KIND:
            self._patience = _PATIENCE_EPOCHS
        return self._part(system, week_ms)

    def note_last(self, kind: int) -> None:
        if self._is_repeat:
            self._is_repeat = False
            return
        if self._is_late:
            self._trust(_NO_KIND if kind == self.last_kind else kind)
        self.last_kind = kind
        if self._closer in (_ANY_KIND, kind):
            self._patience = _PATIENCE_EPOCHS
            self.close()
        else:
            self._is_overruled = True

    def close(self) -> None:
        parts, self._parts, self.epoch = self._parts, {}, None
        if not parts:
            return
        for part in parts.values():
            self.settle(part)
        votes = [tag_ms for system, tag_ms in sorted(self._tags_ms.items()) if not self._is_off(system)]
        if not votes:  # should the others be gone for good, those that are left come back into use
            for system in self._tags_ms:
                self._offsets[system] = self._offsets[system][0], self._offsets[system][1] - 1
            return
        self._past_ms.update(self._tags_ms)
        # Ranges cannot settle an offset of milliseconds, so a tag that keeps the stream's beat outvotes all others.
        beat_ms = self.closed_ms % _BEAT_MS
        votes = [tag_ms for tag_ms in votes if self.closed_ms >= 0 and tag_ms % _BEAT_MS == beat_ms] or votes
        self.week_ms = max(votes, key=votes.count)  # of equals, the system listed first
        if self.week_ms == self.closed_ms:  # stragglers of an epoch that has gone out
            return
        self.closed_ms = self.week_ms
        epoch = parts[self.week_ms]
        epoch.time_ns = self.stream.clock.date_epoch(self.week_ms)
        for system, tag_ms in self._tags_ms.items():
            self._join(epoch, system, nearest(tag_ms - self.week_ms, _WEEK_MS, 0), parts[tag_ms])
        self.finish(epoch)

    def _is_old(self, system: int, week_ms: int) -> bool:
        if system in self._tags_ms:
            return 0 < (self._tags_ms[system] - week_ms) % _WEEK_MS <= _REPEAT_MS
        past_ms = self._past_ms.get(system, -1) if self._parts else -1
        return past_ms >= 0 and (past_ms - week_ms) % _WEEK_MS <= _REPEAT_MS

    def _start_next(self, week_ms: int) -> None:
        """After a lost last message, the next epoch's first ones are already here under its tag."""
        begun = None if any(map(self._is_off, self._offsets)) else self._parts.pop(week_ms, None)
        tags_ms = {system: tag_ms for system, tag_ms in self._tags_ms.items() if begun and tag_ms == week_ms}
        for system in tags_ms:
            del self._tags_ms[system]
        self.close()
        self._parts, self._tags_ms = {week_ms: begun} if begun else {}, tags_ms
        if self._is_late:
            self._trust(_NO_KIND)
        self._patience -= 1
        self._closer = self._closer if self._patience > 0 else _ANY_KIND
        self._is_overruled = False

    def _part(self, system: int, week_ms: int) -> Epoch:
        self._tags_ms[system] = week_ms
        if week_ms not in self._parts:
            self._parts[week_ms] = Epoch(0, self.station)
        self.epoch = self._parts[week_ms]
        self.stream.locks.advance((week_ms - self._offsets.get(system, (0, 0))[0]) % _WEEK_MS)
        return self.epoch

    def _trust(self, kind: int) -> None:
        self._closer, self._patience, self._is_late = kind, _PATIENCE_EPOCHS, False

    def _is_off(self, system: int) -> bool:
        return self._offsets.get(system, (0, 0))[1] >= _STEADY_EPOCHS

    def _join(self, epoch: Epoch, system: int, offset_ms: int, part: Epoch) -> None:
        """GLONASS's day of the week is only a label. Any other offset is for the ranges to judge."""
        letter = SYSTEMS[system]
        if not offset_ms:
            self._offsets.pop(system, None)
            self.stream.tag_faults.pop(letter, None)
            return
        last_ms, count = self._offsets.get(system, (0, 0))
        self._offsets[system] = offset_ms, min(count + 1, _MOST_EPOCHS) if offset_ms == last_ms else 1
        offset_ms = nearest(offset_ms, _DAY_MS, 0) if system == GLONASS else offset_ms
        if self._is_off(system):
            self.stream.tag_faults[letter] = _fault(letter, offset_ms)
        alone = Epoch(epoch.time_ns + 1_000_000 * offset_ms, self.station) if offset_ms else epoch
        alone.signals.update({name: table for name, table in part.signals.items() if name[0] == letter})
        if offset_ms and alone.signals:
            epoch.doubted = (epoch.doubted or []) + [alone]


def _fault(letter: str, offset_ms: int) -> str:
    if not offset_ms:
        return "GLONASS's time tags have the wrong day, which is corrected"
    seconds = ("%d.%03d" % divmod(abs(offset_ms), 1000)).rstrip("0").rstrip(".")
    return "%s's time tags are %s s %s the other systems'; it is used only if its ranges settle the time" % (
        SYSTEM_NAMES[letter],
        seconds,
        "ahead of" if offset_ms > 0 else "behind",
    )
