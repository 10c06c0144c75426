"""From the broadcast fields of GLONASS to an Ephemeris, whichever protocol carried them."""

from fircar.gnss.gpstime import DAY_S, nearest
from fircar.gnss.signals import GLONASS, satellite_id
from fircar.orbits.ephemeris import Ephemeris
from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from fircar.streams.aliases import Layout
    from fircar.streams.clock import Clock

MOSCOW_S = const(10800)

# fmt: off
# An Ephemeris's terms, with the widths that place their signs: GLONASS sends sign and magnitude.
_TERMS: "Layout" = ("x", 27, "y", 27, "z", 27, "vx", 24, "vy", 24, "vz", 24, "ax", 5, "ay", 5, "az", 5,
                    "tau", 22, "gamma", 11)
# fmt: on


def build(fields: dict[str, int], channel: int, clock: "Clock") -> Ephemeris | None:
    satellite = satellite_id(GLONASS, fields["number"])
    if not clock.source:  # it holds only a time of day: take its next repeat instead
        clock.forget(satellite)
        return None
    terms = []
    for index in range(0, len(_TERMS), 2):
        sign, magnitude = divmod(fields[_TERMS[index]], 1 << _TERMS[index + 1] - 1)
        terms.append(-magnitude if sign else magnitude)
    if not fields["number"] or not -7 <= channel <= 6 or fields["tb"] > 96 or not any(terms[:3]):
        return None
    toe_s = nearest(900 * fields["tb"] - MOSCOW_S + clock.leap_s, DAY_S, clock.time_s)
    return Ephemeris(satellite, toe_s, toe_s, terms + [channel], not fields["health"])
