"""One stream of bytes in; epochs, ephemerides and base positions out. A protocol is loaded when it first appears."""

from fircar.gnss.signals import SYSTEMS
from fircar.portable import TYPE_CHECKING, const
from fircar.streams.clock import Clock
from fircar.streams.framing import RTCM_SYNC, Framer
from fircar.streams.kernels import Locks

if TYPE_CHECKING:
    from collections.abc import Container

    from fircar.streams.aliases import Deliver
    from fircar.streams.aliases import Item as Item
    from fircar.streams.rtcm.messages import RtcmDecoder
    from fircar.streams.ubx.orbits import PageCollector

_RXM_SFRBX = const(0x0213)
_RXM_RAWX = const(0x0215)
# RAWX is preferred to RTCM observations on the same port, until this many RTCM frames have passed without one.
_RAWX_PATIENCE = const(200)


class Decoder:
    """Calls `deliver` with each Epoch, Ephemeris and Station of `systems`, in the stream's order."""

    def __init__(self, deliver: "Deliver", systems: str = SYSTEMS, clock: Clock | None = None) -> None:
        self.clock = clock or Clock()
        self.measuring = True  # False reads only the time of observations, which is quicker
        self.unwanted: Container[int | str] = ()  # satellites and signal names whose observations may be skipped
        self.deliver = deliver
        self.systems = systems
        self._framer = Framer(self.decode_frame)
        self._malformed = 0
        self.locks = Locks()
        self._rtcm: RtcmDecoder | None = None
        self._pages: PageCollector | None = None
        self._rawx_patience = 0

    @property
    def frames(self) -> int:
        """Frames of either protocol whose checksum held."""
        return self._framer.frames

    @property
    def damaged(self) -> int:
        """Frames with a wrong checksum, a false length or impossible content."""
        return self._framer.damaged + self._malformed

    @property
    def lost_bytes(self) -> int:
        return self._framer.lost_bytes

    def feed(self, data: "bytes | bytearray | memoryview") -> None:
        self._framer.feed(data)

    def finish(self) -> None:
        """At the end of a file, deliver an epoch that still waits for its last message."""
        if self._rtcm:
            self._rtcm.close_epoch()

    def decode_frame(self, buffer: bytearray, start: int, end: int) -> None:
        try:
            if buffer[start] == RTCM_SYNC:
                self._decode_rtcm(buffer, start + 3, end - 3)
            else:
                self._decode_ubx(buffer[start + 2] << 8 | buffer[start + 3], buffer, start + 6, end - 2)
        except ValueError:
            self._malformed += 1

    def _decode_rtcm(self, buffer: bytearray, start: int, end: int) -> None:
        if not self._rtcm:
            from fircar.streams.rtcm.messages import RtcmDecoder

            self._rtcm = RtcmDecoder(self)
        if self._rawx_patience:
            self._rawx_patience -= 1
            if self._rtcm.is_observation(buffer[start] << 4 | buffer[start + 1] >> 4):
                return
        self._rtcm.decode(buffer, start, end)

    def _decode_ubx(self, message: int, buffer: bytearray, start: int, end: int) -> None:
        if message == _RXM_RAWX:
            from fircar.streams.ubx import rawx

            epoch = rawx.decode(buffer, start, end, self)
            if epoch:
                self._rawx_patience = _RAWX_PATIENCE
                if self._rtcm:
                    self._rtcm.close_epoch()
                    epoch.station = self._rtcm.announced_station
                self.deliver(epoch)
        elif message == _RXM_SFRBX:
            if not self._pages:
                from fircar.streams.ubx.orbits import PageCollector

                self._pages = PageCollector(self.systems, self.clock)
            ephemeris = self._pages.add(buffer, start, end)
            if ephemeris:
                self.deliver(ephemeris)
