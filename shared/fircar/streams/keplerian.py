"""From the broadcast fields of GPS, Galileo, BeiDou or QZSS to an Ephemeris, whichever protocol carried them."""

from fircar.gnss.gpstime import BEIDOU_FIRST_WEEK, BEIDOU_LAG_S, GALILEO_FIRST_WEEK, WEEK_S, nearest
from fircar.gnss.signals import satellite_id
from fircar.orbits.ephemeris import Ephemeris, is_healthy
from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from fircar.streams.clock import Clock

_TERMS = ("root_a", "e", "m0", "omega", "node", "i0", "delta_n", "node_dot", "i_dot",
          "cuc", "cus", "cic", "cis", "crc", "crs", "af0", "af1", "af2")  # fmt: skip

# By system: left shifts from the broadcast units of cuc to af2 into Ephemeris's; seconds in a step of toe; first GPS
# week; week modulus; lag behind GPS time; 0.1 ns in 2^16 steps of group delay; the accuracy index for "do not use".
_GPS_UNITS = ((2, 2, 2, 2, 1, 1, 3, 7, 11), 16, 0, 1024, 0, 305176, 15)
_UNITS = (
    _GPS_UNITS,
    ((2, 2, 2, 2, 1, 1, 0, 4, 7), 60, GALILEO_FIRST_WEEK, 4096, 0, 152588, 255),
    ((0, 0, 0, 0, 0, 0, 1, 0, 0), 8, BEIDOU_FIRST_WEEK, 8192, BEIDOU_LAG_S, 65536, 15),
    _GPS_UNITS,
)
_LEAST_ROOT_A = const(4000)  # sqrt(m); receivers send all-zero records for satellites they have not heard


def build(system: int, number: int, fields: dict[str, int], clock: "Clock", fnav: bool = False) -> Ephemeris | None:
    shifts, step_s, first_week, modulus, lag_s, delay_scale, no_accuracy = _UNITS[system]
    toe_s, toc_s = fields["toe"] * step_s, fields["toc"] * step_s
    if not number or fields["root_a"] >> 19 < _LEAST_ROOT_A or max(toe_s, toc_s) >= WEEK_S:
        return None
    terms = [fields[name] for name in _TERMS]
    for index, shift in enumerate(shifts, 9):
        terms[index] <<= shift
    terms.append(fields["delay"] * delay_scale + 0x8000 >> 16)
    toe_s = clock.date_ephemeris(first_week + fields["week"], modulus, toe_s + lag_s)
    healthy = is_healthy(system, fields["health"], fields["accuracy"] != no_accuracy)
    return Ephemeris(satellite_id(system, number), toe_s, nearest(toc_s + lag_s, WEEK_S, toe_s), terms, healthy, fnav)
