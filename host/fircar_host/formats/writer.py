"""Writes a result in the format that its file's name asks for. A new format is a function, and a line in FORMATS."""

import argparse
from collections.abc import Iterable, Sequence
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from fircar.doors.engine import NONE, Solution
from fircar_host.common.atomic import replacing
from fircar_host.common.errors import OptionError
from fircar_host.coordinates.description import Description
from fircar_host.coordinates.geoid import add_geoid_arguments, open_geoid
from fircar_host.coordinates.projection import Projection, datum_name
from fircar_host.formats.content import Content
from fircar_host.survey.points import GroundPoint


class Format(NamedTuple):
    module: str  # loaded when needed; it has write_NAME for the extension .NAME
    time_scale: str
    can_project: bool = False


FORMATS = {
    ".csv": Format("tables", "UTC and GPS time", can_project=True),
    ".geojson": Format("tables", "UTC and GPS time", can_project=True),
    ".gpx": Format("xml_formats", "UTC"),
    ".kml": Format("xml_formats", "UTC"),
    ".nmea": Format("gnss_formats", "UTC"),
    ".pos": Format("gnss_formats", "GPS time"),
}


class OutputOptions(NamedTuple):
    crs: str = ""
    base_crs: str = ""
    geoid: str = ""
    geoid_separation_m: float | None = None


def add_output_arguments(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--crs", metavar="EPSG:CODE", help="a map grid for CSV and GeoJSON; needs pyproj")
    add_datum_argument(parser)
    add_geoid_arguments(parser)


def add_datum_argument(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--base-crs",
        metavar="EPSG:CODE",
        help="the datum of the base's position, and so of the result; without it, --crs takes WGS 84",
    )


def output_options_from(args: argparse.Namespace) -> OutputOptions:
    return OutputOptions(args.crs or "", args.base_crs or "", args.geoid or "", args.geoid_separation)


class Writer:
    """Make it before the work, since it refuses what cannot be written. `otherwise` stands for other extensions."""

    def __init__(self, path: Path, options: OutputOptions | None = None, otherwise: str = "") -> None:
        options = options or OutputOptions()
        self.path = path
        self.suffix = path.suffix.lower() if path.suffix.lower() in FORMATS else otherwise
        if not self.suffix:
            raise OptionError(f"{path}: the name must end in one of {', '.join(FORMATS)}")
        if options.crs and not FORMATS[self.suffix].can_project:
            raise OptionError(f"--crs: a {self.suffix} file holds only latitude and longitude; write .csv or .geojson")
        self.projection = Projection(options.crs, options.base_crs) if options.crs else None
        self.geoid = open_geoid(options.geoid, options.geoid_separation_m)
        self._datum = datum_name(options.base_crs)

    def described(self, description: Description) -> Description:
        """As it will be written."""
        return description._replace(datum=self._datum or description.datum, geoid=self.geoid.name if self.geoid else "")

    def write(
        self,
        title: str,
        description: Description,
        track: Iterable[Solution] | None,
        points: Sequence[GroundPoint] = (),
        events: Sequence[tuple[str, Solution]] = (),
    ) -> list[str]:
        """Returns warnings. An existing file is replaced only once the new one is whole."""
        form = FORMATS[self.suffix]
        content = Content(
            title,
            self.described(description),
            None if track is None else (solution for solution in track if solution.quality != NONE),
            points,
            [(name, solution) for name, solution in events if solution.quality != NONE],
            form.time_scale,
            self.projection,
            self.geoid,
        )
        write = getattr(import_module(f"fircar_host.formats.{form.module}"), f"write_{self.suffix[1:]}")
        with replacing(self.path) as stream:
            write(stream, content)
        return self.projection.warnings if self.projection else []
