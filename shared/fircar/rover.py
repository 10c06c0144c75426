"""The front door: bytes from a receiver and a base in, solutions out."""

import sys

from fircar.gnss.gpstime import SECOND_NS, WEEK_S, nearest
from fircar.gnss.observations import Epoch
from fircar.heap import collect_early
from fircar.portable import TYPE_CHECKING
from fircar.rtk.engine import Engine
from fircar.settings import Settings
from fircar.solution import NO_EPHEMERIS, NONE
from fircar.streams.clock import RECEIVER, Clock
from fircar.streams.decoder import Decoder
from fircar.streams.station import BaseQueue, Station

if TYPE_CHECKING:
    from fircar.orbits.ephemeris import Ephemeris
    from fircar.solution import Solution
    from fircar.streams.decoder import Item

NO_OBSERVATIONS = "no observations from the receiver"

_WEEK_NS = WEEK_S * SECOND_NS
_BRISK_NS = 900_000_000
# A waiting epoch takes 3 to 6 kB of a board's heap.
_QUEUE_EPOCHS = 2 if sys.implementation.name == "micropython" else 64


class Rover:
    """Feed both streams in chunks of any size, and call `solve` until it returns None.

    Either stream may be UBX or RTCM 3. Keywords are those of Settings: `Rover(mode="static")`.
    Up to `queue_epochs` of each stream wait to be solved; beyond that the oldest are dropped.

        reason                  why the last epoch was not fixed, or gave no position; "" after a fix
        time_ns                 that epoch's GPS time; 0 until the week is known
        epochs                  rover epochs received
        waiting_epochs          of those, how many wait to be solved
        dropped_epochs          of those, how many were dropped unsolved
        base_epochs             base epochs received
        dropped_base_epochs     of those, how many were dropped while a rover epoch was waiting
        receiver, corrections   each stream's decoder, with its `frames` and `damaged` counts
    """

    def __init__(self, settings: Settings | None = None, queue_epochs: int = _QUEUE_EPOCHS, **keywords: object) -> None:
        if settings and keywords:
            raise TypeError("give Settings or its keywords, not both")
        if queue_epochs < 1:
            raise ValueError("queue_epochs must be at least 1")
        self.settings = settings or Settings(**keywords)  # type: ignore[arg-type]
        collect_early()
        self.engine = Engine(self.settings)
        self.reason = NO_OBSERVATIONS
        self.time_ns = self.epochs = self.dropped_epochs = self.base_epochs = self.dropped_base_epochs = 0
        self._clock = Clock()
        self.receiver = Decoder(self._from_receiver, self.settings.systems, self._clock)
        self.corrections = Decoder(self._from_base, self.settings.systems, self._clock)
        self.receiver.unwanted = self.corrections.unwanted = self.engine.unwanted
        self._queue_epochs = queue_epochs
        self._waiting: list[Epoch] = []
        self._bases = BaseQueue(queue_epochs)
        self.antenna_types = ["", ""]  # the rover's and the base's, as their newest epochs name them

    @property
    def waiting_epochs(self) -> int:
        return len(self._waiting)

    @property
    def leap_s(self) -> int:
        """GPS time minus UTC, from the data where it has them."""
        return self._clock.leap_s

    @property
    def base_wandering(self) -> bool:
        """True while the base announces ever new positions. The baseline is still right; the position is rough."""
        return bool(self.engine.base.moves and self.engine.base.moves.wandering)

    @property
    def base_status(self) -> str:
        """What the user should know about the base just now, or ""."""
        return self.engine.base.status

    @property
    def geoid_separation_um(self) -> "int | None":
        """The geoid's height above the ellipsoid by the receiver's own model, if it has said."""
        return self.receiver.geoid_separation_um

    @property
    def damaged_frames(self) -> int:
        return self.receiver.damaged + self.corrections.damaged

    @property
    def lost_bytes(self) -> int:
        """The bytes of damaged frames. NMEA between frames is not damage."""
        return self.receiver.lost_bytes + self.corrections.lost_bytes

    def restart(self) -> None:
        """Go on after a MemoryError: drop what waits and what was estimated; keep orbits, date and counters."""
        self.dropped_epochs += len(self._waiting)
        self._waiting.clear()
        self._bases.waiting.clear()
        self._clock.ephemerides_seen.clear()
        self.engine.reset()

    def catch_up(self, most: int) -> None:
        """Drops every waiting epoch but the newest, if over `most` wait or they come more often than each second."""
        waiting = self._waiting
        if len(waiting) > 1 and (len(waiting) > most or abs(waiting[-1].time_ns - waiting[-2].time_ns) < _BRISK_NS):
            self.dropped_epochs += len(waiting) - 1
            del waiting[:-1]

    def feed_receiver(self, data: "bytes | bytearray | memoryview | None") -> None:
        if data:  # a UART with nothing to read gives None
            self.receiver.feed(data)

    def feed_corrections(self, data: "bytes | bytearray | memoryview | None") -> None:
        if data:
            self.corrections.feed(data)

    def solve(self) -> "Solution | None":
        """The next solution that has a position, or None. It never waits for corrections."""
        while self._waiting:
            if not self._clock.source:  # no week yet means no ephemeris yet
                self._waiting.clear()
                self.reason = NO_EPHEMERIS
                break
            if self._clock.redated:
                self._clock.redated = False
                self.engine.ephemerides.redate(self._clock.time_s)
            epoch = self._dated(self._waiting.pop(0))
            self.time_ns = epoch.time_ns
            self._take_corrections(epoch.time_ns)
            solution = self.engine.solve(epoch)
            self.reason = solution.reason
            if solution.quality != NONE:
                return solution
        return None

    def _from_receiver(self, item: "Item") -> None:
        if isinstance(item, Epoch):
            self.epochs += 1
            self.antenna_types[0] = item.antenna
            self._waiting.append(item)
            if len(self._waiting) > self._queue_epochs:
                del self._waiting[0]
                self.dropped_epochs += 1
        elif not isinstance(item, Station):  # a rover that speaks RTCM announces its own position too
            self._add_ephemeris(item)

    def _from_base(self, item: "Item") -> None:
        if isinstance(item, Epoch):
            self.base_epochs += 1
            self.antenna_types[1] = item.antenna
            self.dropped_base_epochs += self._bases.add(item) and bool(self._waiting)
        elif isinstance(item, Station):
            self._bases.announced = item
        else:
            self._add_ephemeris(item)

    def _add_ephemeris(self, ephemeris: "Ephemeris") -> None:
        now_s = self.engine.ephemerides.now_s = self._clock.time_s
        if not self.engine.add_ephemeris(ephemeris) and ephemeris.toe_s > now_s:  # perhaps only too early
            self._clock.forget(ephemeris.satellite)

    def _dated(self, epoch: Epoch) -> Epoch:
        """An epoch may have waited here since before the week was known, or was corrected."""
        if self._clock.source < RECEIVER or epoch.time_ns < _WEEK_NS:
            epoch.time_ns = nearest(epoch.time_ns, _WEEK_NS, self._clock.time_s * SECOND_NS)
        return epoch

    def _take_corrections(self, time_ns: int) -> None:
        for epoch, _ in self._bases.waiting:
            self._dated(epoch)
        station, epochs = self._bases.take(time_ns)
        if station:
            self.engine.set_base_position(station.position_um, station.number)
        for epoch in epochs:
            self.engine.add_base(epoch)
