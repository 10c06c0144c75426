"""Time, signals, observations, orbits and the shape of the Earth."""

from fircar.aliases import Calibration, Observation, Position, Prior, Symmetric, Vector
from fircar.gnss import geodesy
from fircar.gnss.geodesy import from_geodetic, local_axes, moved, offset_m, to_geodetic
from fircar.gnss.gpstime import (
    BEIDOU_FIRST_WEEK,
    BEIDOU_LAG_S,
    DAY_S,
    SECOND_NS,
    WEEK_S,
    calendar,
    gps_seconds,
    leap_seconds,
    nearest,
)
from fircar.gnss.names import SYSTEM_NAMES
from fircar.gnss.observations import Epoch
from fircar.gnss.signals import (
    BEIDOU,
    GALILEO,
    GLONASS,
    GPS,
    LIGHT_M_PER_S,
    QZSS,
    SYSTEMS,
    frequency_hz,
    is_geostationary,
    satellite_id,
    satellite_name,
)
from fircar.gnss.troposphere import Site
from fircar.linalg import add3, blend3, dot3, invert3, rotate3, squared_distance, times3
from fircar.orbits.ephemeris import Ephemeris, is_healthy
from fircar.orbits.sky import Sky
from fircar.orbits.store import ERA_S, EphemerisStore, issue_order
from fircar.orbits.tag_check import TagCheck
from fircar.orbits.track import seen_from, sine_above

__all__ = [
    "BEIDOU", "BEIDOU_FIRST_WEEK", "BEIDOU_LAG_S", "Calibration", "DAY_S", "ERA_S", "Ephemeris", "EphemerisStore",
    "Epoch", "GALILEO", "GLONASS", "GPS", "LIGHT_M_PER_S", "Observation", "Position", "Prior", "QZSS", "SECOND_NS",
    "SYSTEMS", "SYSTEM_NAMES", "Site", "Sky", "Symmetric", "TagCheck", "Vector", "WEEK_S", "add3", "blend3", "calendar",
    "dot3", "frequency_hz", "from_geodetic", "geodesy", "gps_seconds", "invert3", "is_geostationary", "is_healthy",
    "issue_order", "leap_seconds", "local_axes", "moved", "nearest", "offset_m", "rotate3", "satellite_id",
    "satellite_name", "seen_from", "sine_above", "squared_distance", "times3", "to_geodetic",
]  # fmt: skip
