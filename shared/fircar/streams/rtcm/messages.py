"""RTCM 3: sorts the messages, and gathers those of one instant into an epoch."""

from fircar.gnss.gpstime import BEIDOU_LAG_S
from fircar.gnss.observations import Epoch
from fircar.gnss.signals import BEIDOU, GALILEO, GLONASS, GPS, QZSS, SYSTEMS
from fircar.portable import TYPE_CHECKING, const
from fircar.streams.clock import CALENDAR, FNAV_KEY
from fircar.streams.fields import read_payload
from fircar.streams.rtcm import msm
from fircar.streams.station import Station

if TYPE_CHECKING:
    from fircar.streams.aliases import Stream

_WEEK_MS = const(604_800_000)
_LARGEST_TAG = const(0x3FFFFFFF)
_GPS_EPOCH_MJD = const(44244)
_MSM_SYSTEMS = {107: GPS, 108: GLONASS, 109: GALILEO, 111: QZSS, 112: BEIDOU}
_EPHEMERIS_SYSTEMS = {1019: GPS, 1020: GLONASS, 1042: BEIDOU, 1044: QZSS, 1045: GALILEO, 1046: GALILEO}
_POSITION = ("", 34, "x", -38, "", 2, "y", -38, "", 2, "z", -38)
_CALENDAR = ("", 24, "day", 16, "second", 17, "", 5, "leap", 8)


class RtcmDecoder:
    def __init__(self, stream: "Stream") -> None:
        self.announced_station = 0
        self._stream = stream
        self._clock = stream.clock
        self._station = 0
        self._epoch: Epoch | None = None
        self._week_ms = -1  # of the open epoch, or of the last one
        self._closing_message = 0  # for streams that set the last-message bit too early: the one that does come last
        self._held_station: Station | None = None
        self._described = -1  # the station that the next two belong to
        self._receiver = ""
        self._glonass_biases_um: dict[str, int] | None = None
        self._legacy_phases_um: dict[int, int] = {}

    @staticmethod
    def is_observation(message: int) -> bool:
        return 1070 < message < 1140 or message == 1004 or message == 1012

    def decode(self, buffer: bytearray, start: int, end: int) -> None:
        """Take the payload buffer[start:end]."""
        if end - start < 4:  # a keep-alive
            return
        message = buffer[start] << 4 | buffer[start + 1] >> 4
        station = (buffer[start + 1] & 15) << 8 | buffer[start + 2]
        if self.is_observation(message):
            self._observe(message, station, buffer, start, end)
        elif message in _EPHEMERIS_SYSTEMS:
            self._read_ephemeris(message, buffer, start, end)
        elif message == 1005 or message == 1006:
            self._read_position(station, buffer[start:end])
        elif message == 1013:
            self._read_calendar(buffer[start:end])
        elif message == 1033:
            self._describe(station)
            self._receiver = _receiver_type(buffer[start:end])
        elif message == 1230 and "R" in self._stream.systems:
            from fircar.streams.rtcm.glonass import read_biases

            self._describe(station)
            self._glonass_biases_um = read_biases(buffer[start:end])

    def close_epoch(self) -> None:
        epoch, station = self._epoch, self._held_station
        self._epoch = self._held_station = None
        if epoch:
            if epoch.station == self._described:
                epoch.receiver, epoch.glonass_biases_um = self._receiver, self._glonass_biases_um
            if epoch.signals:
                self._stream.deliver(epoch)
        if station:
            self._stream.deliver(station)

    def _observe(self, message: int, station: int, buffer: bytearray, start: int, end: int) -> None:
        if end - start < 8:
            raise ValueError("message too short")
        tag = buffer[start + 3] << 22 | buffer[start + 4] << 14 | buffer[start + 5] << 6 | buffer[start + 6] >> 2
        more_follow = buffer[start + 6] & (16 if message == 1012 else 2)
        if message < 1070:
            system = GPS if message == 1004 else GLONASS
        else:
            system = _MSM_SYSTEMS.get(message // 10, -1) if 4 <= message % 10 <= 7 else -1
        if system >= 0 and SYSTEMS[system] in self._stream.systems:
            epoch = self._epoch_at(self._tag_to_week_ms(message, system, tag), station, message)
            if epoch and self._stream.measuring and message > 1070:
                msm.decode(buffer, start, end, system, message % 10, epoch, self._stream)
            elif epoch and self._stream.measuring:
                from fircar.streams.rtcm import legacy

                legacy.decode(buffer[start:end], system, epoch, self._stream.locks, self._legacy_phases_um)
        # The bit counts on messages that are otherwise skipped, too.
        if not more_follow and self._closing_message in (0, message):
            self.close_epoch()

    def _tag_to_week_ms(self, message: int, system: int, tag: int) -> int:
        if system == GLONASS:
            from fircar.streams.rtcm.glonass import to_week_ms

            return to_week_ms(tag if message > 1070 else 7 << 27 | tag >> 3, self._week_ms, self._clock)
        lag_ms = 1000 * BEIDOU_LAG_S if system == BEIDOU else 0
        if tag > _LARGEST_TAG - lag_ms:  # between the two week ends, some receivers let BeiDou's tag go negative
            tag = tag - _LARGEST_TAG - 1
        if tag >= _WEEK_MS:
            raise ValueError("time beyond the week")
        return (tag + lag_ms) % _WEEK_MS

    def _epoch_at(self, week_ms: int, station: int, message: int) -> Epoch | None:
        """The epoch that a message belongs to; None if that has been delivered already."""
        if week_ms == self._week_ms and station == self._station:
            if not self._epoch:
                self._closing_message = message
            return self._epoch
        if self._epoch:
            self._closing_message = 0
            self.close_epoch()
        if station != self._station:
            self._stream.locks.clear()
        self._station, self._week_ms = station, week_ms
        self._stream.locks.advance(week_ms)
        self._epoch = Epoch(self._clock.date_epoch(week_ms), station)
        return self._epoch

    def _read_ephemeris(self, message: int, buffer: bytearray, start: int, end: int) -> None:
        system = _EPHEMERIS_SYSTEMS[message]
        number = (buffer[start + 1] & 15) << 2 | buffer[start + 2] >> 6
        key = 100 * system + (number >> 2 if system == QZSS else number) + FNAV_KEY * (message == 1045)
        crc = buffer[end] << 16 | buffer[end + 1] << 8 | buffer[end + 2]
        if SYSTEMS[system] not in self._stream.systems or self._clock.is_repeat(key, crc):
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
        position_um = (100 * fields["x"], 100 * fields["y"], 100 * fields["z"])
        if any(position_um):  # zeros are sent until a survey has ended
            # An epoch that is still open began before this announcement, perhaps at another base.
            self._held_station, self.announced_station = Station(number, position_um), number
            if not self._epoch:
                self.close_epoch()

    def _read_calendar(self, payload: bytearray) -> None:
        fields = read_payload(payload, _CALENDAR)
        if fields["day"] > _GPS_EPOCH_MJD:
            if 0 < fields["leap"] < 255:
                self._clock.announced_leap_s = fields["leap"]
            utc_s = (fields["day"] - _GPS_EPOCH_MJD) * 86400 + fields["second"]
            self._clock.set(utc_s + self._clock.leap_s, CALENDAR)

    def _describe(self, station: int) -> None:
        if station != self._described:
            self._described, self._receiver, self._glonass_biases_um = station, "", None


def _receiver_type(payload: bytearray) -> str:
    """From 1033, where it follows the antenna's type, set-up id and serial number."""
    at = 3
    for gap in (2, 1):
        if at < len(payload):
            at += payload[at] + gap
    if at >= len(payload) or at + payload[at] >= len(payload):
        raise ValueError("message too short")
    return bytes(byte for byte in payload[at + 1 : at + 1 + payload[at]] if 32 <= byte < 127).decode().strip()
