"""NMEA 0183 sentences GGA, RMC, VTG, GST and TXT. Coordinates are formatted from integers, to 0.2 mm.

The position is the antenna's, in the base's datum, and the time is UTC. What is unknown is an empty field.
GGA's altitude plus its geoid separation is always the height above the ellipsoid.
Fields are bytes, because MicroPython compares each new string with all the names that it knows.
"""

import math

from fircar.gnss.geodesy import to_geodetic
from fircar.gnss.gpstime import calendar, leap_seconds
from fircar.portable import TYPE_CHECKING
from fircar.solution import FIXED, FLOAT, NONE, SINGLE

if TYPE_CHECKING:
    from fircar.solution import Solution

NO_POSITION = b"$GNGGA,,,,,,0,00,,,,,,,*78\r\n$GNRMC,,V,,,,,,,,,,N,V*37\r\n"  # for an epoch that gave not even a time

_GGA_QUALITY_AND_RMC_MODE = {SINGLE: (1, b"A"), FLOAT: (5, b"F"), FIXED: (4, b"R")}
_RESERVED = (42, 44, 92, 94)  # * , \ ^ have a meaning inside a sentence, like ! and $
_METRES_PER_NANODEG = 1.112e-4  # on a sphere: speeds are good to 0.6%
_KNOTS_PER_M_PER_S = 1.943844
_KM_PER_H_PER_KNOT = 1.852
_LONGEST_STEP_NS = 5_000_000_000  # over a longer gap, two positions say little about the speed now
_SLOWEST_COURSE_KNOTS = 0.1  # below this, the direction of a step is noise


class NmeaFormatter:
    """Turns successive solutions into sentences. Speed and course come from the step since the previous one."""

    def __init__(self, geoid_separation_um: int = 0) -> None:
        self.separation_um = geoid_separation_um  # may be set anew for each solution
        self._leap_s: int | None = None
        self._previous = (0, NONE, 0, 0)  # time, quality, latitude, longitude
        self._errors: tuple[object, bytes] = (None, b"")  # the last covariance, and its fields
        self.gga = b""  # the newest that holds a position, as a caster wants it

    def format(self, solution: "Solution", leap_s: "int | None" = None) -> bytes:
        """GGA, RMC, VTG and GST. `leap_s` is GPS time minus UTC, where the data gave it."""
        time, date = self._utc(solution.time_ns, leap_s)
        if solution.quality == NONE:
            gga = _framed(b"GNGGA,%s,,,,,0,%02d,,,,,,," % (time, solution.satellites))
            rmc = _framed(b"GNRMC,%s,V,,,,,,,%s,,,N,V" % (time, date))
            return gga + rmc + _framed(b"GNVTG,,T,,M,,N,,K,N") + _framed(b"GNGST,%s,,,,,,," % time)
        quality, mode = _GGA_QUALITY_AND_RMC_MODE[solution.quality]
        latitude, longitude, height_um = to_geodetic(solution.position_um)
        place = place_fields(latitude, longitude)
        self.gga = _framed(b"GNGGA,%s,%s,%d,%s" % (time, place, quality, self._gga_tail(solution, height_um)))
        knots, course, km_per_h = self._motion(solution, latitude, longitude)
        rmc = _framed(b"GNRMC,%s,A,%s,%s,%s,%s,,,%s,V" % (time, place, knots, course, date, mode))
        vtg = _framed(b"GNVTG,%s,T,,M,%s,N,%s,K,%s" % (course, knots, km_per_h, b"A" if quality == 1 else b"D"))
        if solution.covariance_m2 != self._errors[0]:
            self._errors = solution.covariance_m2, _errors(solution)
        return self.gga + rmc + vtg + _framed(b"GNGST,%s,,%s" % (time, self._errors[1]))

    def _utc(self, time_ns: int, leap_s: "int | None") -> tuple[bytes, bytes]:
        """Leap seconds fall only before 1 January and 1 July. A change at any other time would be a sender's error."""
        time_s, hundredths = divmod((time_ns + 5_000_000) // 10_000_000, 100)
        if leap_s is None:
            self._leap_s = leap_seconds(time_s)
        elif self._leap_s is None or leap_s != self._leap_s and calendar(time_s)[1:3] in ((1, 1), (7, 1)):
            self._leap_s = leap_s
        year, month, day, hour, minute, second = calendar(time_s - self._leap_s)
        return b"%02d%02d%02d.%02d" % (hour, minute, second, hundredths), b"%02d%02d%02d" % (day, month, year % 100)

    def _gga_tail(self, solution: "Solution", height_um: int) -> bytes:
        separation_mm = (self.separation_um + 500) // 1000
        return b"%s,%s,%s,M,%s,M,%s" % (
            b"%02d" % solution.satellites if solution.satellites else b"",
            b"%.1f" % solution.hdop if solution.hdop else b"",
            _metres((height_um + 500) // 1000 - separation_mm),
            _metres(separation_mm),
            b"," if solution.quality == SINGLE else b"%.1f,%04d" % (abs(solution.age_s), solution.station),
        )

    def _motion(self, solution: "Solution", latitude: int, longitude: int) -> tuple[bytes, bytes, bytes]:
        """Knots, degrees from north and km/h. Empty after a change of quality, when the position jumps by itself."""
        time_ns, quality, last_latitude, last_longitude = self._previous
        self._previous = (solution.time_ns, solution.quality, latitude, longitude)
        step_ns = solution.time_ns - time_ns
        if quality != solution.quality or not 0 < step_ns <= _LONGEST_STEP_NS:
            return b"", b"", b""
        north = float(latitude - last_latitude)
        east_nanodeg = (longitude - last_longitude + 180_000_000_000) % 360_000_000_000 - 180_000_000_000
        east = east_nanodeg * math.cos(math.radians(latitude * 1e-9))
        knots = math.sqrt(east * east + north * north) * _METRES_PER_NANODEG * _KNOTS_PER_M_PER_S / (step_ns * 1e-9)
        course = b"%.1f" % (round(math.degrees(math.atan2(east, north)) * 10) % 3600 / 10)
        km_per_h = knots * _KM_PER_H_PER_KNOT
        return b"%.3f" % knots, course if knots >= _SLOWEST_COURSE_KNOTS else b"", b"%.3f" % km_per_h


def sentence(body: str) -> bytes:
    """Adds the dollar sign, the checksum and the line end."""
    return _framed(body.encode())


def _framed(body: bytes) -> bytes:
    checksum = 0
    for byte in body:
        checksum ^= byte
    return b"$%s*%02X\r\n" % (body, checksum)


def text_sentence(text: str) -> bytes:
    """A message for people, which programs reading the same port pass over."""
    plain = bytes([byte if 36 < byte < 126 and byte not in _RESERVED or byte == 32 else 63 for byte in text.encode()])
    return _framed(b"GNTXT,01,01,02," + plain)


def place_fields(latitude_nanodeg: int, longitude_nanodeg: int) -> bytes:
    return b"%02d%02d.%07d,%s,%03d%02d.%07d,%s" % (
        _angle(latitude_nanodeg, b"N", b"S") + _angle(longitude_nanodeg, b"E", b"W")
    )


def _angle(nanodeg: int, positive: bytes, negative: bytes) -> tuple[int, int, int, bytes]:
    """Degrees, minutes, seven decimals of a minute, and the hemisphere."""
    minutes, fraction = divmod((abs(nanodeg) * 6 + 5) // 10, 10_000_000)
    return minutes // 60, minutes % 60, fraction, negative if nanodeg < 0 else positive


def _metres(millimetres: int) -> bytes:
    return b"%s%d.%03d" % (b"-" if millimetres < 0 else b"", abs(millimetres) // 1000, abs(millimetres) % 1000)


def _errors(solution: "Solution") -> bytes:
    """The error ellipse's axes and bearing, then the standard deviations north, east and up."""
    east, cross, _, north, _, up = solution.covariance_m2
    if not (east or north or up):
        return b",,,,,"
    mean, half_difference = (north + east) / 2, (north - east) / 2
    spread = math.sqrt(half_difference * half_difference + cross * cross)
    bearing = round(math.degrees(math.atan2(cross, half_difference)) * 5) % 1800 / 10
    major, minor = math.sqrt(mean + spread), math.sqrt(max(mean - spread, 0.0))
    return b"%.3f,%.3f,%.1f,%.3f,%.3f,%.3f" % (major, minor, bearing, math.sqrt(north), math.sqrt(east), math.sqrt(up))
