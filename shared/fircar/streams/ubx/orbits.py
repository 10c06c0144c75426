"""UBX RXM-SFRBX: collects each satellite's navigation pages until they make an ephemeris.

The layouts follow IS-GPS-200, the Galileo OS SIS ICD and BeiDou's B1I ICD, with parity and page headers taken out.
"""

import struct

from fircar.gnss.signals import BEIDOU, GALILEO, GLONASS, GPS, QZSS, SYSTEMS, is_geostationary
from fircar.portable import TYPE_CHECKING, const
from fircar.streams.clock import FNAV_KEY
from fircar.streams.fields import read_fields
from fircar.streams.keplerian import build
from fircar.streams.kernels import crc24

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from fircar.orbits.ephemeris import Ephemeris
    from fircar.streams.aliases import Layout, Page, Words
    from fircar.streams.clock import Clock

    Format = tuple[Callable[[Words], Page | None], int, int, int, Layout]

# fmt: off
_LNAV_FIELDS = (
    "week", 10, "", 2, "accuracy", 4, "health", 6, "", 90, "delay", -8, "", 8, "toc", 16,
    "af2", -8, "af1", -16, "af0", -22, "", 2,
    "", 8, "crs", -16, "delta_n", -16, "m0", -32, "cuc", -16, "e", 32, "cus", -16, "root_a", 32, "toe", 16, "", 8,
    "cic", -16, "node", -32, "cis", -16, "i0", -32, "crc", -16, "omega", -32, "node_dot", -24, "", 8, "i_dot", -14,
)
_INAV_FIELDS = (
    "", 10, "toe", 14, "m0", -32, "e", 32, "root_a", 32, "", 2,
    "", 10, "node", -32, "i0", -32, "omega", -32, "i_dot", -14, "", 2,
    "", 10, "node_dot", -24, "delta_n", -16, "cuc", -16, "cus", -16, "crc", -16, "crs", -16, "accuracy", 8,
    "", 10, "number", 6, "cic", -16, "cis", -16, "toc", 14, "af0", -31, "af1", -21, "af2", -6, "", 2,
    "", 51, "delay", -10, "health", 6, "week", 12,
)
_FNAV_FIELDS = (
    "number", 6, "", 10, "toc", 14, "af0", -31, "af1", -21, "af2", -6, "accuracy", 8, "", 41, "delay", -10,
    "health", 2, "week", 12, "", 20, "health", 1, "", 26,
    "", 10, "m0", -32, "node_dot", -24, "e", 32, "root_a", 32, "node", -32, "i_dot", -14, "", 32,
    "", 10, "i0", -32, "omega", -32, "delta_n", -16, "cuc", -16, "cus", -16, "crc", -16, "crs", -16, "toe", 14, "", 40,
    "", 10, "cic", -16, "cis", -16,
)
_D1_FIELDS = (
    "health", 1, "", 5, "accuracy", 4, "week", 13, "toc", 17, "delay", -10, "", 74,
    "af2", -11, "af0", -24, "af1", -22, "", 5,
    "delta_n", -16, "cuc", -18, "m0", -32, "e", 32, "cus", -18, "crc", -18, "crs", -18, "root_a", 32, "toe", 17,
    "i0", -32, "cic", -18, "node_dot", -24, "cis", -18, "i_dot", -14, "node", -32, "omega", -32,
)
_D2_FIELDS = (
    "health", 1, "", 5, "accuracy", 4, "week", 13, "toc", 17, "delay", -10, "", 22,
    "", 38, "af0", -24, "af1", -4, "", 6,
    "af1", 18, "af2", -11, "", 5, "delta_n", -16, "cuc", -14, "", 8,
    "cuc", 4, "m0", -32, "cus", -18, "e", 10, "", 8,
    "e", 22, "root_a", 32, "cic", -10, "", 8,
    "cic", 8, "cis", -18, "toe", 17, "i0", -21, "", 8,
    "i0", 11, "crc", -18, "crs", -18, "node_dot", -19, "", 6,
    "node_dot", 5, "node", -32, "omega", -27, "", 8,
    "omega", 5, "i_dot", -14,
)
# fmt: on
_BEIDOU_PREAMBLE = const(0x712)


def _join(words: "Words", parity: int, width: int) -> int:
    """The `width` bits above the parity of each word, end to end."""
    bits, mask = 0, (1 << width) - 1
    for word in words:
        bits = bits << width | word >> parity & mask
    return bits


def _lnav_page(words: "Words") -> "Page | None":
    subframe = words[1] >> 8 & 7
    if words[0] >> 22 & 255 != 0x8B or not 1 <= subframe <= 3:
        return None
    return subframe - 1, words[(7, 2, 9)[subframe - 1]] >> 22 & 255, _join(words[2:], 6, 24)


def _inav_page(words: "Words") -> "Page | None":
    kind = words[0] >> 24  # with the even/odd and alert bits, which must be clear
    if not 1 <= kind <= 5 or words[4] >> 30 != 2:
        return None
    even, odd = _join(words[:4], 0, 32) >> 14, _join(words[4:], 0, 32) >> 22
    if crc24((even << 106 | odd).to_bytes(28, "big"), 0, 28):
        return None
    bits = (even << 16 | odd >> 88 & 0xFFFF) & (1 << 122) - 1
    return kind - 1, bits >> 112 if kind < 5 else None, bits


def _fnav_page(words: "Words") -> "Page | None":
    kind = words[0] >> 26
    if not 1 <= kind <= 4:
        return None
    bits = _join(words, 0, 32) >> 18
    if crc24(bits.to_bytes(30, "big"), 0, 30):
        return None
    return kind - 1, words[0] >> (10 if kind == 1 else 16) & 1023, bits >> 24 & (1 << 208) - 1


def _beidou_frame(words: "Words") -> int:
    """BeiDou's pages carry no issue number, so a set must come from one 30 s cycle."""
    return ((words[0] >> 4 & 255) << 12 | words[1] >> 18 & 4095) // 30


def _d1_page(words: "Words") -> "Page | None":
    subframe = words[0] >> 12 & 7
    if words[0] >> 19 & 2047 != _BEIDOU_PREAMBLE or not 1 <= subframe <= 3:
        return None
    return subframe - 1, _beidou_frame(words), _join(words[1:], 8, 22) & (1 << 186) - 1


def _d2_page(words: "Words") -> "Page | None":
    page = words[1] >> 14 & 15
    if words[0] >> 19 & 2047 != _BEIDOU_PREAMBLE or words[0] >> 12 & 7 != 1 or not (page == 1 or 3 <= page <= 10):
        return None
    return max(page - 2, 0), _beidou_frame(words), _join(words[1:5], 8, 22) & (1 << 72) - 1


# How to read a page; its words; the pages of a set; the bits kept of each; their fields.
_LNAV: "Format" = (_lnav_page, 10, 3, 192, _LNAV_FIELDS)
_INAV: "Format" = (_inav_page, 8, 5, 122, _INAV_FIELDS)
_FNAV: "Format" = (_fnav_page, 8, 4, 208, _FNAV_FIELDS)
_D1: "Format" = (_d1_page, 10, 3, 186, _D1_FIELDS)
_D2: "Format" = (_d2_page, 10, 9, 72, _D2_FIELDS)

_SYSTEMS = {0: GPS, 2: GALILEO, 3: BEIDOU, 5: QZSS, 6: GLONASS}
# By gnssId * 256 + sigId. The words of any other signal are skipped.
# fmt: off
_FORMATS = {0x000: _LNAV, 0x500: _LNAV, 0x50C: _LNAV, 0x200: _INAV, 0x201: _INAV, 0x205: _INAV, 0x203: _FNAV,
            0x300: _D1, 0x301: _D1, 0x302: _D1, 0x303: _D1, 0x304: _D1, 0x30A: _D1}
# fmt: on


class PageCollector:
    def __init__(self, systems: str, clock: "Clock") -> None:
        self._systems = systems
        self._clock = clock
        self._sets: dict[int, list[Any]] = {}  # unfinished: what the pages share, which have come, their bits

    def add(self, buffer: bytearray, start: int, end: int) -> "Ephemeris | None":
        """Take the payload buffer[start:end]. Returns the ephemeris that it completes, unless that is a repeat."""
        if end - start < 8 or end - start != 8 + 4 * buffer[start + 4]:
            raise ValueError("length does not match the count")
        system, number = _SYSTEMS.get(buffer[start]), buffer[start + 1]
        if system is None or SYSTEMS[system] not in self._systems or not 0 < number < 64:
            return None
        if system == GLONASS:
            return self._add_string(number, buffer, start)
        form = _FORMATS.get(buffer[start] << 8 | buffer[start + 2])
        satellite = 100 * system + number
        if form is _D1 and is_geostationary(satellite):
            form = _D2
        if form is None or buffer[start + 4] < form[1]:
            return None
        key = satellite + FNAV_KEY * (form is _FNAV)
        read_page, words, pages, width, layout = form
        page = read_page(struct.unpack_from("<10I" if words == 10 else "<8I", buffer, start + 8))
        bits = page and self._complete(key, page, pages, width)
        if not bits:
            return None
        fields = read_fields(bits, pages * width, layout)
        if fields.get("number", number) != number or (system == BEIDOU and fields["toe"] != fields["toc"]):
            return None
        # Pages also hold the time of sending, so a repeat shows only in the fields.
        if self._clock.is_repeat(key, sum(fields.values()) & 0xFFFFFF):
            return None
        return build(system, number, fields, self._clock, form is _FNAV)

    def _add_string(self, number: int, buffer: bytearray, start: int) -> "Ephemeris | None":
        from fircar.streams.ubx import glonass

        if buffer[start + 4] != 4 or buffer[start + 2] not in (0, 2):
            return None
        page = glonass.string_page(struct.unpack_from("<4I", buffer, start + 8), self._clock)
        bits = page and self._complete(100 * GLONASS + number, page, 4, 72)
        return glonass.decode_strings(bits, number, buffer[start + 3] - 7, self._clock) if bits else None

    def _complete(self, key: int, page: "Page", pages: int, width: int) -> int:
        """The bits of all the pages of a set once this one completes it, else 0."""
        place, issue, bits = page
        state = self._sets.get(key)
        if state is None or (issue is not None and state[0] not in (None, issue)):
            state = self._sets[key] = [issue, 0, 0]
        elif issue is not None:
            state[0] = issue
        shift = (pages - 1 - place) * width
        if state[1] >> place & 1:
            bits ^= state[2] >> shift & (1 << width) - 1  # so that the newer page replaces the older
        state[1] |= 1 << place
        state[2] ^= bits << shift
        return self._sets.pop(key)[2] if state[1] == (1 << pages) - 1 else 0
