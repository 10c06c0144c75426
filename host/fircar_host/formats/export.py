"""Tracks and marked points in other programs' formats. A new format is a writer, and a line in FORMATS."""

from collections.abc import Callable
from typing import NamedTuple, TextIO

from fircar_host.formats import gnss_formats, tables, xml_formats
from fircar_host.formats.content import Content


class Format(NamedTuple):
    write: Callable[[TextIO, Content], None]
    time_scale: str
    can_project: bool = False
    knows_geoid: bool = False


FORMATS = {
    ".csv": Format(tables.write_csv, "UTC and GPS time", can_project=True),
    ".geojson": Format(tables.write_geojson, "UTC and GPS time", can_project=True),
    ".gpx": Format(xml_formats.write_gpx, "UTC", knows_geoid=True),
    ".kml": Format(xml_formats.write_kml, "UTC"),
    ".nmea": Format(gnss_formats.write_nmea, "UTC", knows_geoid=True),
    ".pos": Format(gnss_formats.write_pos, "GPS time"),
}
