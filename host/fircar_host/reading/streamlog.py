"""A recorded UBX or RTCM 3 stream, read through the decoders that a live rover uses."""

import zlib
from collections import Counter
from collections.abc import Callable, Generator
from contextlib import closing
from datetime import date
from pathlib import Path
from typing import TypeAlias

from fircar.aliases import Position
from fircar.gnss.gpstime import gps_seconds
from fircar.gnss.observations import Epoch
from fircar.gnss.signals import SYSTEMS
from fircar.orbits.ephemeris import Ephemeris
from fircar.streams.clock import FULL_WEEK, HINT, RECEIVER, SHORT_WEEK, Clock
from fircar.streams.decoder import Decoder
from fircar.streams.framing import RTCM_SYNC
from fircar.streams.kernels import Locks
from fircar.streams.station import BaseWatch, Station
from fircar_host.common.errors import InputError
from fircar_host.reading.unpack import Unpacker

Item: TypeAlias = Epoch | Ephemeris | Station

# How far to look ahead for a date or a position: about an hour of a busy stream, where both come within minutes.
_LOOK_AHEAD_BYTES = 4 << 20
_ENOUGH_EPHEMERIDES = 8  # to outvote a stale one


class UndatedError(InputError):
    """The log holds times of week, and nothing says which week."""


class _CountingDecoder(Decoder):
    def __init__(self, systems: str, clock: Clock, measuring: bool) -> None:
        self.items: list[Item] = []
        self.messages: Counter[str] = Counter()
        super().__init__(self.items.append, systems, clock)
        self.measuring = measuring

    def decode_frame(self, buffer: bytearray, start: int, end: int) -> None:
        if buffer[start] != RTCM_SYNC:
            self.messages[f"UBX {buffer[start + 2]:02X}-{buffer[start + 3]:02X}"] += 1
        elif end - start >= 8:
            self.messages[f"RTCM {buffer[start + 3] << 4 | buffer[start + 4] >> 4}"] += 1
        super().decode_frame(buffer, start, end)


class StreamLog:
    """One file, plain or compressed. Its own date counts first, then `day`, then `near_s`, a GPS time within 3 days.

    `messages`, `damaged`, `wandering` and `unpacker` describe the latest pass, as far as it has come.
    """

    def __init__(self, path: Path, systems: str = SYSTEMS, day: date | None = None, near_s: int | None = None) -> None:
        self.path = path
        self.systems = systems
        self.near_s = gps_seconds(day.year, day.month, day.day, 12) if day else near_s
        self.unpacker = Unpacker(path)
        self._decoder = _CountingDecoder(systems, Clock(), measuring=False)
        self.wandering = False  # whether `placed_epochs` has met a base that announces ever new positions
        self._found_clock: Clock | None = None

    @property
    def messages(self) -> Counter[str]:
        """Good frames by type, such as "RTCM 1077" or "UBX 02-15"."""
        return self._decoder.messages

    @property
    def damaged(self) -> int:
        return self._decoder.damaged

    def own_time_s(self) -> int | None:
        """A GPS time near the start, if the log can date itself."""
        clock = self._look_for_date(None)
        return clock.time_s if clock.source >= FULL_WEEK else None

    def items(self, measuring: bool = True) -> Generator[Item, None, None]:
        """Everything in the stream's order; without `measuring`, quickly and with no epochs."""
        found = self._found_clock = self._found_clock or self._look_for_date(self.near_s)
        clock = Clock(found.time_s)
        clock.source, clock.announced_leap_s = found.source, found.announced_leap_s
        self._decoder = _CountingDecoder(self.systems, clock, measuring)
        # Arcs of different files must differ: nothing says that lock was kept between them.
        self._decoder.locks = Locks(zlib.crc32(bytes(self.path)))
        self.unpacker = Unpacker(self.path)
        with closing(_decoded(self.unpacker, self._decoder)) as items:
            for item in items:
                if found.source < HINT and not isinstance(item, Station):
                    raise self._undated(found)
                yield item
        if not self._decoder.frames:
            raise InputError(f"{self.path}: is not RINEX, and holds no UBX or RTCM 3 frames")

    def placed_epochs(self) -> Generator[tuple[Epoch, Position | None], None, None]:
        """Each epoch with the antenna position in force. The first announced also holds for the epochs before it."""
        watch = BaseWatch()
        if station := self._first_station():
            watch.announce(station)
        with closing(self.items()) as items:
            for item in items:
                if isinstance(item, Station):
                    watch.announce(item)
                    self.wandering |= watch.wandering
                elif isinstance(item, Epoch):
                    yield item, watch.position_um(item.station)

    def _look_for_date(self, near_s: int | None) -> Clock:
        clock = Clock(near_s)

        def is_dated() -> bool:
            confirmed = clock.source >= FULL_WEEK and len(clock.ephemerides_seen) >= _ENOUGH_EPHEMERIDES
            return confirmed or clock.source == RECEIVER

        self._look_ahead(_CountingDecoder(SYSTEMS.replace("R", ""), clock, measuring=False), is_dated)
        return clock

    def _first_station(self) -> Station | None:
        decoder = _CountingDecoder("", Clock(), measuring=False)
        self._look_ahead(decoder, lambda: bool(decoder.items))
        return next((item for item in decoder.items if isinstance(item, Station)), None)

    def _look_ahead(self, decoder: Decoder, is_done: Callable[[], bool]) -> None:
        size = 0
        with closing(Unpacker(self.path).chunks()) as chunks:
            for chunk in chunks:
                decoder.feed(chunk)
                size += len(chunk)
                if is_done() or size > _LOOK_AHEAD_BYTES:
                    break

    def _undated(self, clock: Clock) -> UndatedError:
        cause = "gives its week only to within 1024" if clock.source == SHORT_WEEK else "gives only times of the week"
        return UndatedError(f"{self.path}: {cause}; say when it was recorded with --date YYYY-MM-DD")


def _decoded(unpacker: Unpacker, decoder: _CountingDecoder) -> Generator[Item, None, None]:
    with closing(unpacker.chunks()) as chunks:
        for chunk in chunks:
            decoder.feed(chunk)
            yield from decoder.items
            decoder.items.clear()
    decoder.finish()
    yield from decoder.items
