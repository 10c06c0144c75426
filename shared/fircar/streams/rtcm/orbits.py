"""RTCM 1019, 1042, 1044, 1045 and 1046: Keplerian ephemerides (RTCM 10403.3)."""

from fircar.gnss.signals import BEIDOU, GALILEO, GPS, QZSS
from fircar.portable import TYPE_CHECKING
from fircar.streams.fields import read_payload
from fircar.streams.keplerian import build

if TYPE_CHECKING:
    from fircar.orbits.ephemeris import Ephemeris
    from fircar.streams.aliases import Layout
    from fircar.streams.clock import Clock

# fmt: off
_GPS = ("", 12, "number", 6, "week", 10, "accuracy", 4, "", 2, "i_dot", -14, "", 8, "toc", 16,
        "af2", -8, "af1", -16, "af0", -22, "", 10)
_QZSS = ("", 12, "number", 4, "toc", 16, "af2", -8, "af1", -16, "af0", -22, "", 8)
_GALILEO = ("", 12, "number", 6, "week", 12, "", 10, "accuracy", 8, "i_dot", -14, "toc", 14,
            "af2", -6, "af1", -21, "af0", -31)
_BEIDOU = ("", 12, "number", 6, "week", 13, "accuracy", 4, "i_dot", -14, "", 5, "toc", 17,
           "af2", -11, "af1", -22, "af0", -24, "", 5)

# System; the fields before the orbit; the widths of its harmonic terms and of toe; the fields after it.
_MESSAGES = {
    1019: (GPS, _GPS, -16, 16, ("delay", -8, "health", 6)),
    1042: (BEIDOU, _BEIDOU, -18, 17, ("delay", -10, "", 10, "health", 1)),
    1044: (QZSS, _QZSS, -16, 16, ("i_dot", -14, "", 2, "week", 10, "accuracy", 4, "health", 6, "delay", -8)),
    1045: (GALILEO, _GALILEO, -16, 14, ("delay", -10, "health", 3)),
    1046: (GALILEO, _GALILEO, -16, 14, ("", 10, "delay", -10, "health", 6)),
}


def _orbit(harmonic: int, toe: int) -> "Layout":
    return ("crs", harmonic, "delta_n", -16, "m0", -32, "cuc", harmonic, "e", 32, "cus", harmonic, "root_a", 32,
            "toe", toe, "cic", harmonic, "node", -32, "cis", harmonic, "i0", -32, "crc", harmonic, "omega", -32,
            "node_dot", -24)
# fmt: on


def decode(message: int, payload: bytearray, clock: "Clock") -> "Ephemeris | None":
    system, head, harmonic, toe, tail = _MESSAGES[message]
    fields = read_payload(payload, head + _orbit(harmonic, toe) + tail)
    if system == GPS and fields["number"] > 32:  # SBAS
        return None
    return build(system, fields["number"], fields, clock, message == 1045)
