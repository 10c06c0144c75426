"""A position for a caster before there is a solution. A network's mountpoint sends nothing until it has one, not even
the ephemerides that a solution needs.
"""

from fircar.gnss.geodesy import to_geodetic
from fircar.gnss.gpstime import calendar
from fircar.output.nmea import place_fields, sentence
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.aliases import Position
    from fircar.streams.decoder import Decoder


def first_gga(receiver: "Decoder", given_um: "Position | None" = None) -> bytes:
    """The receiver's own GGA, or one from its NAV-PVT, or one for the place that the user gives; else b""."""
    fix = receiver.own_fix or (to_geodetic(given_um) if given_um else b"")
    if isinstance(fix, bytes):
        return fix
    time = "%02d%02d%02d.00" % calendar(receiver.clock.time_s - receiver.clock.leap_s)[3:]
    # Casters pass over a GGA that has no satellites or is marked as entered by hand, so these are nominal.
    place = place_fields(fix[0], fix[1]).decode()
    return sentence("GPGGA,%s,%s,1,12,1.0,%d.0,M,0.0,M,," % (time, place, fix[2] // 1_000_000))
