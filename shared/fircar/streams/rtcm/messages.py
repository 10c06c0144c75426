"""RTCM 3: hands each message to its reader, and keeps what a station says of itself."""

from fircar.gnss.gpstime import BEIDOU_LAG_S
from fircar.gnss.observations import Epoch
from fircar.gnss.signals import BEIDOU, GALILEO, GLONASS, GPS, QZSS, SYSTEMS
from fircar.portable import TYPE_CHECKING, const
from fircar.streams.clock import FNAV_KEY
from fircar.streams.fields import read_payload
from fircar.streams.rtcm import msm
from fircar.streams.rtcm.gatherer import Gatherer
from fircar.streams.station import Station

if TYPE_CHECKING:
    from fircar.streams.aliases import Stream
    from fircar.streams.rtcm.legacy import Legacy

_WEEK_MS = const(604_800_000)
_LARGEST_TAG = const(0x3FFFFFFF)
_GPS_EPOCH_MJD = const(44244)
_EMPTY_MSM_BYTES = const(22)
# By an MSM's number without its last digit, or by a legacy message's whole number
_SYSTEMS = {107: GPS, 108: GLONASS, 109: GALILEO, 111: QZSS, 112: BEIDOU, 1004: GPS, 1012: GLONASS}
_EPHEMERIS_SYSTEMS = {1019: GPS, 1020: GLONASS, 1042: BEIDOU, 1044: QZSS, 1045: GALILEO, 1046: GALILEO}
_POSITION = ("", 34, "x", -38, "", 2, "y", -38, "", 2, "z", -38)
_CALENDAR = ("", 24, "day", 16, "second", 17, "", 5, "leap", 8)


class RtcmDecoder:
    def __init__(self, stream: "Stream") -> None:
        self.gatherer = Gatherer(stream, self._settle, self._finish)
        self._stream = stream
        self._clock = stream.clock
        self._legacy: Legacy | None = None
        self._last_crc = -1  # of the latest message to call itself the last
        self._announced = 0  # the id in the latest position
        self._held_station: Station | None = None
        self._described = -1  # the station that the next three belong to
        self._receiver = self._antenna = ""
        self._glonass_biases_um: dict[str, int] | None = None

    def decode(self, buffer: bytearray, start: int, end: int) -> None:
        """Take the payload buffer[start:end]."""
        if end - start < 4:  # a keep-alive
            return
        message = buffer[start] << 4 | buffer[start + 1] >> 4
        station = (buffer[start + 1] & 15) << 8 | buffer[start + 2]
        if 1070 < message < 1140 or 1000 < message < 1005 or 1008 < message < 1013:
            self._observe(message, station, buffer, start, end)
        elif message in _EPHEMERIS_SYSTEMS:
            self._read_ephemeris(message, buffer, start, end)
        elif message == 1005 or message == 1006:
            self._read_position(station, buffer[start:end])
        elif message == 1013:
            self._read_calendar(buffer[start:end])
        elif message in (1007, 1008, 1033):
            self._read_description(message, station, buffer[start:end])
        elif message == 1230 and "R" in self._stream.systems:
            from fircar.streams.rtcm.glonass import read_biases

            self._describe(station)
            self._glonass_biases_um = read_biases(buffer[start:end])

    def label(self, epoch: Epoch) -> None:
        """Give a RAWX epoch the station that its port announces."""
        epoch.station, epoch.antenna = self._announced, self._antenna

    def _settle(self, epoch: Epoch) -> None:
        if self._legacy:
            self._legacy.settle(epoch)

    def _finish(self, epoch: Epoch) -> None:
        if epoch.station == self._described:
            epoch.receiver, epoch.antenna = self._receiver, self._antenna
            epoch.glonass_biases_um = self._glonass_biases_um
        if epoch.signals or not self._stream.measuring:
            self._stream.deliver(epoch)
        self._release_station()

    def _release_station(self) -> None:
        station, self._held_station = self._held_station, None
        if station:
            self._stream.deliver(station)

    def _observe(self, message: int, station: int, buffer: bytearray, start: int, end: int) -> None:
        if end - start < 8:
            raise ValueError("message too short")
        tag = buffer[start + 3] << 22 | buffer[start + 4] << 14 | buffer[start + 5] << 6 | buffer[start + 6] >> 2
        is_last = not buffer[start + 6] & (16 if 1008 < message < 1013 else 2)
        if is_last:
            last_crc, self._last_crc = self._last_crc, _crc(buffer, end)
            if last_crc == self._last_crc and not self.gatherer.epoch:  # sent twice: it says nothing of the order
                return
        is_empty = end - start == (_EMPTY_MSM_BYTES if message > 1070 else 8)
        system = _SYSTEMS.get(message // 10 if 4 <= message % 10 <= 7 and message > 1070 else message, -1)
        if system < 0 or SYSTEMS[system] not in self._stream.systems:
            self._stream.skipped.add(message)
        elif not is_empty:
            week_ms = self._tag_to_week_ms(message, system, tag, is_last)
            if week_ms >= 0 and self._stream.takes(False, week_ms):
                epoch = self._gatherer_for(system, week_ms, station).epoch_for(system, week_ms, station, is_last)
                if epoch and self._stream.measuring and message > 1070:
                    msm.decode(buffer, start, end, system, message % 10, epoch, self._stream)
                elif epoch and self._stream.measuring:
                    self._add_legacy(buffer[start:end], system, epoch)
        if is_last:  # the bit counts on messages that are otherwise skipped, too
            self.gatherer.note_last(message << 1 | is_empty)

    def _gatherer_for(self, system: int, week_ms: int, station: int) -> Gatherer:
        if not self.gatherer.expects(system, week_ms, station):
            from fircar.streams.rtcm.patient_gatherer import PatientGatherer

            self.gatherer = PatientGatherer(self.gatherer)
        return self.gatherer

    def _add_legacy(self, payload: bytearray, system: int, epoch: Epoch) -> None:
        if not self._legacy:
            from fircar.streams.rtcm.legacy import Legacy

            self._legacy = Legacy(self._stream.locks)
        self._legacy.add(payload, system, epoch)

    def _tag_to_week_ms(self, message: int, system: int, tag: int, is_last: bool) -> int:
        if system == GLONASS:
            from fircar.streams.rtcm.glonass import to_week_ms

            tag = tag if message > 1070 else 7 << 27 | tag >> 3  # 1012 has no day
            return to_week_ms(tag, self.gatherer.week_ms, self._clock, is_last)
        lag_ms = 1000 * BEIDOU_LAG_S if system == BEIDOU else 0
        if tag > _LARGEST_TAG - lag_ms:  # between the two week ends, some receivers let BeiDou's tag go negative
            tag = tag - _LARGEST_TAG - 1
        if tag >= _WEEK_MS:
            raise ValueError("time beyond the week")
        return (tag + lag_ms) % _WEEK_MS

    def _read_ephemeris(self, message: int, buffer: bytearray, start: int, end: int) -> None:
        system = _EPHEMERIS_SYSTEMS[message]
        number = (buffer[start + 1] & 15) << 2 | buffer[start + 2] >> 6
        key = 100 * system + (number >> 2 if system == QZSS else number) + FNAV_KEY * (message == 1045)
        if SYSTEMS[system] not in self._stream.systems or self._clock.is_repeat(key, _crc(buffer, end)):
            return
        if system == GLONASS:
            from fircar.streams.rtcm.glonass import decode_1020

            ephemeris = decode_1020(buffer[start:end], self._clock)
        else:
            from fircar.streams.rtcm.orbits import decode

            ephemeris = decode(message, buffer[start:end], self._clock)
        if ephemeris:
            self._stream.deliver(ephemeris)

    def _read_position(self, number: int, payload: bytearray) -> None:
        """The position is the antenna's already: 1006's height is not added."""
        fields = read_payload(payload, _POSITION)
        # An epoch that is still open began before this announcement, perhaps at another base.
        self._held_station = Station(number, (100 * fields["x"], 100 * fields["y"], 100 * fields["z"]))
        self._announced = number
        if not self.gatherer.epoch:
            self._release_station()

    def _read_calendar(self, payload: bytearray) -> None:
        fields = read_payload(payload, _CALENDAR)
        if fields["day"] > _GPS_EPOCH_MJD:
            self._clock.set_by_calendar((fields["day"] - _GPS_EPOCH_MJD) * 86400 + fields["second"], fields["leap"])

    def _read_description(self, message: int, station: int, payload: bytearray) -> None:
        """The antenna's type comes first. In 1033 the receiver's follows its set-up id and serial number."""
        self._describe(station)
        self._antenna, at = _counted_text(payload, 3)
        if message == 1033:
            self._receiver = _counted_text(payload, _counted_text(payload, at + 1)[1])[0]

    def _describe(self, station: int) -> None:
        if station != self._described:
            self._described, self._receiver, self._antenna, self._glonass_biases_um = station, "", "", None


def _crc(buffer: bytearray, end: int) -> int:
    return buffer[end] << 16 | buffer[end + 1] << 8 | buffer[end + 2]


def _counted_text(payload: bytearray, at: int) -> tuple[str, int]:
    """The text whose length is at this place, and the place after it."""
    if at >= len(payload) or at + payload[at] >= len(payload):
        raise ValueError("message too short")
    end = at + 1 + payload[at]
    return bytes([byte for byte in payload[at + 1 : end] if 32 <= byte < 127]).decode().strip(), end
