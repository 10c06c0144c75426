"""Gives back the description that any of our formats holds."""

import csv
from pathlib import Path
from xml.etree.ElementTree import ParseError

from fircar_host.common.errors import InputError
from fircar_host.coordinates.description import Description
from fircar_host.formats import gnss_formats, posfile, tables, xml_formats

_READERS = {
    ".csv": tables.csv_notes,
    ".geojson": tables.geojson_notes,
    ".gpx": xml_formats.xml_notes,
    ".kml": xml_formats.xml_notes,
    ".nmea": gnss_formats.nmea_notes,
}


def read_description(path: Path) -> Description:
    """The extension tells the format; any other is taken as .pos. What the file does not say is left empty."""
    if not (read_notes := _READERS.get(path.suffix.lower())):
        return posfile.read_description(path)
    try:
        with path.open(encoding="utf-8-sig", newline="") as stream:
            return Description.from_notes(read_notes(stream))
    except (ValueError, AttributeError, csv.Error, ParseError) as error:
        raise InputError(f"{path}: its description cannot be read: {error}") from error
