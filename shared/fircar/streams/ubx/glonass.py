"""GLONASS ephemerides from the navigation strings in UBX RXM-SFRBX."""

from fircar.gnss.signals import GLONASS, satellite_id
from fircar.portable import TYPE_CHECKING
from fircar.streams.fields import read_fields
from fircar.streams.glonass import build

if TYPE_CHECKING:
    from fircar.orbits.ephemeris import Ephemeris
    from fircar.streams.aliases import Page, Words
    from fircar.streams.clock import Clock

# fmt: off
_STRINGS = (
    "", 16, "vx", 24, "ax", 5, "x", 27,
    "health", 1, "", 3, "tb", 7, "", 5, "vy", 24, "ay", 5, "y", 27,
    "", 1, "gamma", 11, "", 3, "health", 1, "vz", 24, "az", 5, "z", 27,
    "tau", 22, "", 43, "number", 5,
)
# fmt: on


def string_page(words: "Words", clock: "Clock") -> "Page | None":
    """One of strings 1 to 4. They carry no issue number, so a set must come from one 30 s frame."""
    bits = (words[0] << 64 | words[1] << 32 | words[2]) >> 11
    number = bits >> 80
    if not 1 <= number <= 4 or not _hamming_holds(bits):
        return None
    # u-blox numbers the frame in the last word, once it knows it. Strings 1 to 4 arrive 2 to 8 s into a frame.
    frame = (clock.time_s - clock.leap_s + 10) // 30
    return number - 1, frame << 32 | words[3], bits >> 8 & (1 << 72) - 1


def decode_strings(bits: int, number: int, channel: int, clock: "Clock") -> "Ephemeris | None":
    fields = read_fields(bits, 4 * 72, _STRINGS)
    if fields["number"] != number or clock.is_repeat(satellite_id(GLONASS, number), sum(fields.values()) & 0xFFFFFF):
        return None
    return build(fields, channel, clock)


def _hamming_holds(bits: int) -> bool:
    """GLONASS ICD 4.7: data bits take the positions that are no power of two, and bit 8 evens out the whole string."""
    syndrome, data, position = bits & 127, bits >> 8, 2
    while data:
        position += 1
        if position & position - 1:
            syndrome ^= position * (data & 1)
            data >>= 1
    return not syndrome and not bin(bits).count("1") & 1
