"""Position and clock of a GPS, Galileo, BeiDou or QZSS satellite (IS-GPS-200 table 20-IV).

`state` works in fixed point. Floats appear only in corrections of at most a kilometre, so the result is
smooth to 0.2 mm with 32 bits.
"""

import math

from fircar.gnss.fixedpoint import ONE, sin_cos, square_root
from fircar.gnss.gpstime import BEIDOU_LAG_S, WEEK_S
from fircar.gnss.signals import BEIDOU, GALILEO, is_geostationary
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.orbits.ephemeris import Ephemeris

_LIGHT_UM_PER_S = 299792458_000000
_ROOT_GM_GPS, _ROOT_GM = 3411842078884337, 3411841829801337  # sqrt(GM) / 2 pi, scaled by 2^30
_SPIN_GPS, _SPIN_BEIDOU = 13380532255022, 13380531985838  # the Earth's turns per second, scaled by 2^60
_PER_RAD = 174992710548.0  # fixed-point angle units
_PER_ONE = 9.094947017729282e-13  # 2^-40
_RAD = 1.4629180792671596e-9  # in 2^-31 semicircles
_HARMONIC = 81.48733086  # from 2^-31 rad to angle units
_HARMONIC_RAD = 4.656612873077393e-10  # 2^-31
_RELATIVITY_UM = -0.254043621  # -2 sqrt(GM) / c, per unit of the broadcast sqrt(A)


def state(ephemeris: "Ephemeris", time_s: int) -> tuple[int, int, int, int]:
    """ECEF position, and the clock offset as a length, in micrometres."""
    root_a, e, m0, perigee, node, tilt, dn, node_rate, tilt_rate, cuc, cus, cic, cis, crc, crs, af0, af1, af2, _ = (
        ephemeris.terms
    )
    system = ephemeris.satellite // 100
    since_toe_s = time_s - ephemeris.toe_s
    root_gm = _ROOT_GM if system in (GALILEO, BEIDOU) else _ROOT_GM_GPS
    motion = (root_gm << 87) // (root_a * root_a * root_a) + (dn << 16)
    eccentricity = e * 1.1641532182693481e-10
    sin_e, cos_e = _eccentric_anomaly(((m0 << 8) + (motion * since_toe_s >> 20)) % ONE, e, eccentricity)

    # In the orbit's plane, in units of the semi-major axis, with x towards the perigee.
    x = cos_e - (e << 7)
    y = sin_e * square_root((1 << 80) - (e * e << 14)) >> 40
    twice_latitude = 2 * (math.atan2(y, x) + perigee * _RAD)
    sin_2u, cos_2u = math.sin(twice_latitude), math.cos(twice_latitude)
    axis_um = root_a * root_a * 1000000 >> 38
    axis_um += int((crc * cos_2u + crs * sin_2u) * 15625 / (1 - eccentricity * cos_e * _PER_ONE))
    x, y = x * axis_um >> 40, y * axis_um >> 40

    x, y = _rotate(x, y, (perigee << 8) + int((cuc * cos_2u + cus * sin_2u) * _HARMONIC))
    tilt = (tilt << 8) + (tilt_rate * since_toe_s >> 4) + int((cic * cos_2u + cis * sin_2u) * _HARMONIC)
    y, z = _rotate(y, 0, tilt)
    spin, lag_s = (_SPIN_BEIDOU, BEIDOU_LAG_S) if system == BEIDOU else (_SPIN_GPS, 0)
    node = (node << 8) + (node_rate * since_toe_s >> 4) - (spin * ((ephemeris.toe_s - lag_s) % WEEK_S) >> 20)
    if is_geostationary(ephemeris.satellite):  # broadcast in a frame tilted by 5 degrees
        x, y = _rotate(x, y, node)
        y, z = _rotate(y, z, ONE // 72)
        node = 0
    x, y = _rotate(x, y, node - (spin * since_toe_s >> 20))

    clock_um = _clock_um(af0, af1, af2, time_s - ephemeris.toc_s)
    return x, y, z, clock_um + int(_RELATIVITY_UM * root_a * eccentricity * (sin_e * _PER_ONE))


def float_state(ephemeris: "Ephemeris", time_s: int) -> tuple[int, int, int, int]:
    """`state` for a fraction of the work: as good with 64-bit floats, and good to some hundred metres with 32."""
    root_a, e, m0, perigee, node, tilt, dn, node_rate, tilt_rate, cuc, cus, cic, cis, crc, crs, af0, af1, af2, _ = (
        ephemeris.terms
    )
    system, since_toe_s = ephemeris.satellite // 100, time_s - ephemeris.toe_s
    root_gm = _ROOT_GM if system in (GALILEO, BEIDOU) else _ROOT_GM_GPS
    root_m, eccentricity, elapsed = root_a / 524288, e * 1.1641532182693481e-10, since_toe_s / 4096
    anomaly = mean = (m0 + dn * elapsed + 4.0 * root_gm / root_m**3 * since_toe_s) * _RAD
    for _ in 1, 2, 3:
        anomaly += (mean - anomaly + eccentricity * math.sin(anomaly)) / (1.0 - eccentricity * math.cos(anomaly))
    sin_e, cos_e = math.sin(anomaly), math.cos(anomaly)
    latitude = math.atan2(sin_e * math.sqrt(1.0 - eccentricity * eccentricity), cos_e - eccentricity) + perigee * _RAD
    sin_2u, cos_2u = math.sin(2.0 * latitude), math.cos(2.0 * latitude)
    radius_um = 1e6 * root_m * root_m * (1.0 - eccentricity * cos_e) + (crc * cos_2u + crs * sin_2u) * 15625.0
    latitude += (cuc * cos_2u + cus * sin_2u) * _HARMONIC_RAD
    tilt_rad = (tilt + tilt_rate * elapsed) * _RAD + (cic * cos_2u + cis * sin_2u) * _HARMONIC_RAD
    x, y = radius_um * math.cos(latitude), radius_um * math.sin(latitude)
    y, z = y * math.cos(tilt_rad), y * math.sin(tilt_rad)
    spin, lag_s = (7.292115e-5, BEIDOU_LAG_S) if system == BEIDOU else (7.2921151467e-5, 0)
    node_rad = (node + node_rate * elapsed) * _RAD - spin * ((ephemeris.toe_s - lag_s) % WEEK_S)
    if is_geostationary(ephemeris.satellite):
        x, y = _turn(x, y, node_rad)
        y, z = _turn(y, z, math.pi / 36)
        node_rad = 0.0
    x, y = _turn(x, y, node_rad - spin * since_toe_s)
    clock_um = _clock_um(af0, af1, af2, time_s - ephemeris.toc_s)
    return int(x), int(y), int(z), clock_um + int(_RELATIVITY_UM * root_a * eccentricity * sin_e)


def _clock_um(af0: int, af1: int, af2: int, since_toc_s: int) -> int:
    return ((af0 << 32) + ((af1 << 16) + af2 * since_toc_s) * since_toc_s) * _LIGHT_UM_PER_S >> 66


def _eccentric_anomaly(mean: int, e: int, eccentricity: float) -> tuple[int, int]:
    """Sine and cosine of the root of Kepler's equation: Newton steps on floats, then one in fixed point."""
    mean_rad = mean / _PER_RAD
    guess = mean_rad + eccentricity * math.sin(mean_rad)
    for _ in range(3):
        slope = 1 - eccentricity * math.cos(guess)
        guess += (mean_rad - guess + eccentricity * math.sin(guess)) / slope
    anomaly = int(guess * _PER_RAD)
    sine, cosine = sin_cos(anomaly)
    step_rad = (mean - anomaly + (e * sine * 174992710548 >> 73)) / _PER_RAD / slope
    return sine + int(cosine * step_rad), cosine - int(sine * step_rad)


def _rotate(x: int, y: int, angle: int) -> tuple[int, int]:
    sine, cosine = sin_cos(angle)
    return (x * cosine - y * sine) >> 40, (x * sine + y * cosine) >> 40


def _turn(x: float, y: float, angle_rad: float) -> tuple[float, float]:
    sine, cosine = math.sin(angle_rad), math.cos(angle_rad)
    return x * cosine - y * sine, x * sine + y * cosine
