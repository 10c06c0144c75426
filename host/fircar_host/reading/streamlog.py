"""A recorded UBX or RTCM 3 stream, read through the decoders that a live rover uses."""

import copy
import math
import re
import zlib
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing
from datetime import date
from typing import TypeAlias

from fircar.doors.engine import Station
from fircar.doors.gnss import SYSTEMS, WEEK_S, Ephemeris, Epoch, gps_seconds, nearest
from fircar.doors.streams import (
    FULL_WEEK,
    HINT,
    RECEIVER,
    RTCM_SYNC,
    SHORT_WEEK,
    Clock,
    Decoder,
    Locks,
    explain_skipped,
    is_poor,
)
from fircar_host.common.errors import InputError
from fircar_host.reading.events import Event, TimeMarks
from fircar_host.reading.files import File
from fircar_host.reading.unpack import Unpacker

Item: TypeAlias = Epoch | Ephemeris | Station

# How far to look ahead for a date or a position: about an hour of a busy stream, where both come within minutes.
_LOOK_AHEAD_BYTES = 4 << 20
_ENOUGH_EPHEMERIDES = 24  # to outvote a run of stale ones
_FIRST_WORDS_BYTES = 1 << 18  # how far to look for the antenna's type, which many bases never send
_FEED_BYTES = 8192  # so that a pass which wants only the first epoch decodes little more
_TAG_SLACK_S = 60  # for a system whose clock is off
_TIM_TM2 = b"\x0d\x03"
_IN_PLACE = {
    r"UBX 02-10": "holds UBX RXM-RAW, from a u-blox with one band; RTK needs RXM-RAWX from one with two",
    r"RTCM (105[7-9]|106[0-8]|12[4-6]\d|4076)": "holds SSR corrections for PPP, which are not used; "
    "RTK needs a base's observations, as MSM4 to MSM7",
}


class UndatedError(InputError):
    """The log holds times of week, and nothing says which week."""


class _CountingDecoder(Decoder):
    def __init__(self, systems: str, clock: Clock, measuring: bool) -> None:
        self.items: list[Item] = []
        self.messages: Counter[str] = Counter()
        self.marks = TimeMarks()
        self.has_epochs = False
        self.antenna_height_m: float | None = None
        self.faults: dict[str, str] = {}  # every one of `tag_faults` that there has been
        self.measure_from_s = -math.inf if measuring else math.inf
        super().__init__(self._keep, systems, clock)

    def take_stray(self, piece: memoryview) -> None:
        pass

    def _keep(self, item: Item) -> None:
        self.items.append(item)
        self.has_epochs = self.has_epochs or isinstance(item, Epoch)
        self.faults.update(self.tag_faults)

    def takes(self, is_rawx: bool, week_ms: int) -> bool:
        self.measuring = nearest(week_ms // 1000, WEEK_S, self.clock.time_s) >= self.measure_from_s
        return super().takes(is_rawx, week_ms)

    def decode_frame(self, buffer: bytearray, start: int, end: int) -> None:
        if buffer[start] != RTCM_SYNC:
            self.messages[f"UBX {buffer[start + 2]:02X}-{buffer[start + 3]:02X}"] += 1
            if buffer[start + 2 : start + 4] == _TIM_TM2:
                self.marks.add(bytes(buffer[start + 6 : end - 2]), self.clock.leap_s, self.clock.time_s)
        elif end - start >= 8:
            self.messages[f"RTCM {buffer[start + 3] << 4 | buffer[start + 4] >> 4}"] += 1
            if buffer[start + 3] << 4 | buffer[start + 4] >> 4 == 1006 and end - start >= 27:
                self.antenna_height_m = int.from_bytes(buffer[start + 22 : start + 24], "big") / 1e4
        super().decode_frame(buffer, start, end)


class _FirstWords:
    """The first that a log says of its station's position and antenna, which may come well after its first epoch."""

    def __init__(self) -> None:
        self.position: Station | None = None
        self.owner: int | None = None  # the id in the observations that it came among; its own id may differ
        self.is_followed = False  # by an epoch, which settles the owner
        self.named: Epoch | None = None

    def add(self, item: Item) -> None:
        if isinstance(item, Station) and item.possible:
            self.position = self.position or item
        elif isinstance(item, Epoch):
            if not self.is_followed:
                self.owner, self.is_followed = item.station, self.position is not None
            if item.antenna:
                self.named = self.named or item


class StreamLog:
    """One file, plain or compressed. Its own date counts first, then `day`, then `near_s`, a GPS time within 3 days.

    `messages`, `damaged`, `events`, `faults` and `unpacker` describe the latest pass, as far as it has come.
    """

    def __init__(self, path: File, systems: str = SYSTEMS, day: date | None = None, near_s: int | None = None) -> None:
        self.path = path
        self.systems = systems
        self.near_s = gps_seconds(day.year, day.month, day.day, 12) if day else near_s
        self.unpacker = Unpacker(path)
        self._decoder = _CountingDecoder(systems, Clock(), measuring=False)
        self._own_clock: Clock | None = None
        self._found_clock: Clock | None = None
        self._first: _FirstWords | None = None
        self._measure_from_s = 0

    @property
    def messages(self) -> Counter[str]:
        """Good frames by type, such as "RTCM 1077" or "UBX 02-15"."""
        return self._decoder.messages

    @property
    def damaged(self) -> int:
        return self._decoder.damaged

    @property
    def antenna_height_m(self) -> float | None:
        """Above the marker, from 1006."""
        return self._decoder.antenna_height_m

    @property
    def events(self) -> list[Event]:
        return self._decoder.marks.events

    @property
    def faults(self) -> list[str]:
        """Sentences on the systems whose time was off, and on observation messages of a kind that RTK cannot use."""
        poor = [number for number in self._decoder.skipped if is_poor(number) and not self._has_better(number)]
        return [*self._decoder.faults.values(), *([f"holds {explain_skipped(poor)}"] if poor else self._unusable())]

    def why_no_epochs(self) -> str:
        """After a pass that gave none: the rest of a sentence that begins with the file's name."""
        if self._decoder.skipped:
            return f"holds {explain_skipped(self._decoder.skipped)}"
        for words in self._unusable():
            return words
        return "holds no observations; turn on UBX RXM-RAWX, or RTCM 3 MSM4 to MSM7. `fircar info` lists what it holds"

    def own_time_s(self) -> int | None:
        """A GPS time near the start, if the log can date itself."""
        self._own_clock = self._own_clock or self._look_for_date(None)
        return self._own_clock.time_s if self._own_clock.source >= FULL_WEEK else None

    def skip_to(self, time_s: int) -> None:
        """In this and later passes, leave the epochs empty until shortly before this time."""
        self._measure_from_s = self._decoder.measure_from_s = time_s - _TAG_SLACK_S

    def items(self, measuring: bool = True) -> Generator[Item, None, None]:
        """Everything in the stream's order; without `measuring`, quickly and with the epochs empty."""
        if not self._found_clock:
            self._found_clock = self._own_clock if self.own_time_s() else self._look_for_date(self.near_s)
        assert self._found_clock
        clock = copy.deepcopy(self._found_clock)
        clock.ephemerides_seen.clear()
        self._decoder = _CountingDecoder(self.systems, clock, measuring)
        if measuring and self._measure_from_s:
            self._decoder.measure_from_s = self._measure_from_s
        # Arcs of different files must differ: nothing says that lock was kept between them.
        self._decoder.locks = Locks(zlib.crc32(str(self.path).encode(errors="replace")))
        self.unpacker = Unpacker(self.path)
        with closing(_decoded(self.unpacker, self._decoder)) as items:
            for item in items:
                if self._found_clock.source < HINT and not isinstance(item, Station):
                    raise self._undated(self._found_clock)
                yield item
        if not self._decoder.frames:
            raise InputError(f"{self.path}: is not RINEX, and holds no UBX or RTCM 3 frames")

    def announced_epochs(self) -> Generator[tuple[Epoch, Station | None], None, None]:
        """Each epoch with the newest announcement. A station's first position and antenna hold from the start."""
        first, announced = self._first_words(), None
        with closing(self.items()) as items:
            for item in items:
                if isinstance(item, Station):
                    announced = item
                elif isinstance(item, Epoch):
                    if first.named and not item.antenna and item.station == first.named.station:
                        item.antenna = first.named.antenna
                    yield item, announced or (first.position if item.station == first.owner else None)

    def _unusable(self) -> list[str]:
        """What a log holds in place of observations."""
        names = () if self._decoder.has_epochs else self.messages
        return [words for pattern, words in _IN_PLACE.items() if any(re.fullmatch(pattern, name) for name in names)]

    def _has_better(self, poor: int) -> bool:
        family = 1070 if poor < 1005 else 1080 if poor < 1070 else poor // 10 * 10
        better = [*range(family + 4, family + 8), {1070: 1004, 1080: 1012}.get(family)]
        return any(f"RTCM {number}" in self.messages for number in better)

    def _look_for_date(self, near_s: int | None) -> Clock:
        clock = Clock(near_s)
        for _ in self._look_ahead(_CountingDecoder(SYSTEMS.replace("R", ""), clock, measuring=False)):
            if (
                clock.source == RECEIVER
                or clock.source >= FULL_WEEK
                and len(clock.ephemerides_seen) >= _ENOUGH_EPHEMERIDES
            ):
                break
        return clock

    def _first_words(self) -> _FirstWords:
        if not self._first:
            decoder, self._first = _CountingDecoder(self.systems, Clock(), measuring=False), _FirstWords()
            for size in self._look_ahead(decoder):
                for item in decoder.items:
                    self._first.add(item)
                has_rtcm = any(name.startswith("RTCM") for name in decoder.messages)
                is_placed = self._first.is_followed
                if is_placed and self._first.named or size >= _FIRST_WORDS_BYTES and (is_placed or not has_rtcm):
                    break
        return self._first

    def _look_ahead(self, decoder: _CountingDecoder) -> Iterator[int]:
        """Feeds the log's start to the decoder. After each chunk, yields the bytes so far and then drops the items."""
        size = 0
        with closing(Unpacker(self.path).chunks()) as chunks:
            for chunk in chunks:
                decoder.feed(chunk)
                size += len(chunk)
                yield size
                decoder.items.clear()
                if size > _LOOK_AHEAD_BYTES:
                    break

    def _undated(self, clock: Clock) -> UndatedError:
        cause = "gives its week only to within 1024" if clock.source == SHORT_WEEK else "gives only times of the week"
        return UndatedError(f"{self.path}: {cause}; say when it was recorded with --date YYYY-MM-DD")


def _decoded(unpacker: Unpacker, decoder: _CountingDecoder) -> Generator[Item, None, None]:
    with closing(unpacker.chunks()) as chunks:
        for chunk in chunks:
            for at in range(0, len(chunk), _FEED_BYTES):
                decoder.feed(chunk[at : at + _FEED_BYTES])
                yield from decoder.items
                decoder.items.clear()
    decoder.finish()
    yield from decoder.items
