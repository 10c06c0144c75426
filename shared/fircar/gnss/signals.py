"""Satellite numbers, signal names and carrier frequencies. A new band is added here.

A satellite is one small integer: 100 times its system's index in SYSTEMS plus its RINEX number, so E11 is 111.
A signal is named by its system letter and its RINEX 3.04 band and tracking code: "G1C", "E7Q", "C2I".
"""

LIGHT_M_PER_S = 299792458
SYSTEMS = "GECJR"
GPS, GALILEO, BEIDOU, QZSS, GLONASS = range(5)

_FREQUENCY_KHZ = {
    "G1": 1575420, "G2": 1227600, "G5": 1176450,
    "E1": 1575420, "E5": 1176450, "E7": 1207140, "E6": 1278750, "E8": 1191795,
    "C2": 1561098, "C1": 1575420, "C7": 1207140, "C6": 1268520, "C5": 1176450, "C8": 1191795,
    "J1": 1575420, "J2": 1227600, "J5": 1176450, "J6": 1278750,
    "R1": 1602000, "R2": 1246000,
}  # fmt: skip


def satellite_id(system: int, number: int) -> int:
    return 100 * system + number


def satellite_name(satellite: int) -> str:
    return "%s%02d" % (SYSTEMS[satellite // 100], satellite % 100)


def frequency_hz(signal: str, channel: int = 0) -> int:
    """The carrier of a signal or band, or 0 for one we do not know. Only GLONASS has a channel, -7 to 6."""
    hertz = _FREQUENCY_KHZ.get(signal[:2], 0) * 1000
    # GLONASS channels are 1/2848 of the centre frequency apart on both bands.
    return hertz + channel * (hertz // 2848) if channel else hertz


def signal_key(signal: str) -> int:
    """Added to a satellite, 17 bits that stand for one of its signals in every protocol."""
    return (ord(signal[1]) & 7) << 14 | (ord(signal[2]) & 31) << 9


def is_geostationary(satellite: int) -> bool:
    """True for BeiDou's geostationary satellites, which have their own orbit frame and navigation message."""
    return satellite // 100 == BEIDOU and not 5 < satellite % 100 < 59
