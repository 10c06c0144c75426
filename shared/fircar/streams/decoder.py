"""One stream of bytes in; epochs, ephemerides and base positions out. A protocol is loaded when it first appears."""

import struct

from fircar.gnss.signals import SYSTEMS
from fircar.portable import TYPE_CHECKING, const
from fircar.streams.clock import Clock
from fircar.streams.framing import RTCM_SYNC, Framer
from fircar.streams.kernels import Locks

if TYPE_CHECKING:
    from collections.abc import Container

    from fircar.streams.aliases import Deliver
    from fircar.streams.aliases import Item as Item
    from fircar.streams.mixed_port import MixedPort
    from fircar.streams.rtcm.messages import RtcmDecoder
    from fircar.streams.ubx.orbits import PageCollector

_NAV_PVT = const(0x0107)
_RXM_SFRBX = const(0x0213)
_RXM_RAWX = const(0x0215)
_SENTENCE_BYTES = const(120)  # NMEA's 82, which precise receivers exceed
_SAMPLE_BYTES = const(3000)  # enough to know a foreign format by


class Decoder:
    """Calls `deliver` with each Epoch, Ephemeris and Station of `systems`, in the stream's order."""

    def __init__(self, deliver: "Deliver", systems: str = SYSTEMS, clock: Clock | None = None) -> None:
        self.clock = clock or Clock()
        self.measuring = True  # False leaves the epochs empty, which is quicker
        self.unwanted: Container[int | str] = ()  # satellites and signal names whose observations may be skipped
        self.deliver = deliver
        self.systems = systems
        self.locks = Locks()
        self.skipped: set[int] = set()  # RTCM observation messages that were of no use
        self.tag_faults: dict[str, str] = {}  # by system: a sentence, while its time differs from the others'
        # What the receiver makes of its position by itself: its GGA, or NAV-PVT's place as in gnss.geodesy.
        self.own_fix: bytes | tuple[int, int, int] = b""
        self.geoid_separation_um: int | None = None
        self.framer = Framer(self.decode_frame, on_stray=self.take_stray)
        self._malformed = 0
        self._stray = b""  # the latest bytes outside frames
        self._stray_bytes = _SENTENCE_BYTES
        self._rtcm: RtcmDecoder | None = None
        self._pages: PageCollector | None = None
        self._is_rawx: bool | None = None  # of the first observations
        self._mixed: MixedPort | None = None

    @property
    def frames(self) -> int:
        """Frames of either protocol whose checksum held."""
        return self.framer.frames

    @property
    def damaged(self) -> int:
        """Frames with a wrong checksum, a false length or impossible content."""
        return self.framer.damaged + self._malformed

    @property
    def lost_bytes(self) -> int:
        return self.framer.lost_bytes

    def problem(self) -> str:
        """What is wrong with the stream's content, or "". Ask again and again: the first call starts the listening."""
        if self._is_rawx is not None:
            return "; ".join(self.tag_faults.values())
        self._stray_bytes = _SAMPLE_BYTES
        if not (self._stray or self.frames):
            return ""
        from fircar.streams.foreign import explain

        return explain(self._stray, self.frames, self.skipped)

    def feed(self, data: "bytes | bytearray | memoryview") -> None:
        self.framer.feed(data)

    def finish(self) -> None:
        """At the end of a file, deliver an epoch that still waits for its last message."""
        if self._rtcm:
            self._rtcm.gatherer.close()

    def takes(self, is_rawx: bool, week_ms: int) -> bool:
        """Whether observations of this protocol and time are to be read."""
        if self._is_rawx is None:
            self._is_rawx, self._stray_bytes, self._stray = is_rawx, _SENTENCE_BYTES, b""
        elif is_rawx != self._is_rawx and not self._mixed:
            from fircar.streams.mixed_port import MixedPort

            self._mixed = MixedPort(self._is_rawx, self.locks, self.finish)
        return not self._mixed or self._mixed.takes(is_rawx, week_ms)

    def take_stray(self, piece: memoryview) -> None:
        text = self._stray + bytes(piece)
        start = text.rfind(b"GGA,", 0, text.rfind(b"\n") + 1) - 3
        end = text.find(b"\n", start + 3)
        if start >= 0 and end >= len(self._stray):
            from fircar.streams.gga import read_gga

            self._note_fix(*read_gga(text[start:end]))
        self._stray = text[-self._stray_bytes :]

    def decode_frame(self, buffer: bytearray, start: int, end: int) -> None:
        try:
            if buffer[start] != RTCM_SYNC:
                self._decode_ubx(buffer[start + 2] << 8 | buffer[start + 3], buffer, start + 6, end - 2)
                return
            if not self._rtcm:
                from fircar.streams.rtcm.messages import RtcmDecoder

                self._rtcm = RtcmDecoder(self)
            self._rtcm.decode(buffer, start + 3, end - 3)
        except ValueError:
            self._malformed += 1

    def _decode_ubx(self, message: int, buffer: bytearray, start: int, end: int) -> None:
        if message == _RXM_RAWX:
            from fircar.streams.ubx import rawx

            epoch = rawx.decode(buffer, start, end, self)
            if epoch and (epoch.signals or not self.measuring):
                if self._rtcm:
                    self._rtcm.label(epoch)
                self.deliver(epoch)
        elif message == _RXM_SFRBX:
            if not self._pages:
                from fircar.streams.ubx.orbits import PageCollector

                self._pages = PageCollector(self.systems, self.clock)
            ephemeris = self._pages.add(buffer, start, end)
            if ephemeris:
                self.deliver(ephemeris)
        elif message == _NAV_PVT and end - start >= 84 and 2 <= buffer[start + 20] <= 4 and buffer[start + 21] & 1:
            longitude, latitude, height_mm, altitude_mm = struct.unpack_from("<4i", buffer, start + 24)
            self._note_fix((100 * latitude, 100 * longitude, 1000 * height_mm), height_mm - altitude_mm)

    def _note_fix(self, fix: "bytes | tuple[int, int, int]", separation_mm: int) -> None:
        self.own_fix = fix or self.own_fix
        if 0 < abs(separation_mm) < 120_000:  # receivers without a geoid say 0
            self.geoid_separation_um = 1000 * separation_mm
