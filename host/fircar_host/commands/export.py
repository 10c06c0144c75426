"""Write a track and its marked points for a map or a spreadsheet.

The output's extension picks the format: .csv, .geojson, .gpx, .kml, .nmea or .pos.
Positions stay in the base's datum and heights are above the ellipsoid. Marked points are on the ground.
"""

import argparse
from collections.abc import Iterator
from itertools import chain, count
from pathlib import Path

from fircar.solution import NONE, Solution
from fircar_host.common.atomic import replacing
from fircar_host.common.errors import InputError
from fircar_host.coordinates.projection import DEFAULT_BASE_CRS, Projection
from fircar_host.formats.content import Content
from fircar_host.formats.export import FORMATS, Format
from fircar_host.replay.inputs import finite
from fircar_host.survey.files import SurveyFiles, add_survey_argument
from fircar_host.survey.wording import printable

EXAMPLE = "fircar export logs/ --only points --crs EPSG:32633 -o points.csv"

_LARGEST_GEOID_SEPARATION_M = 120  # the geoid stays within 107 m of the ellipsoid


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_survey_argument(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT", help="the file to write")
    parser.add_argument("--fixed-only", action="store_true", help="leave out float and single epochs")
    parser.add_argument("--only", choices=("track", "points"), help="leave out the other")
    parser.add_argument("--crs", metavar="EPSG:CODE", help="a map grid for CSV and GeoJSON; needs pyproj")
    parser.add_argument(
        "--base-crs",
        metavar="EPSG:CODE",
        help=f"with --crs: the datum of the base's position (default: {DEFAULT_BASE_CRS}, WGS 84)",
    )
    parser.add_argument(
        "--geoid-separation",
        type=finite,
        metavar="M",
        help="for GPX and NMEA: the geoid's height above the ellipsoid here, to give heights above sea level",
    )


def run(args: argparse.Namespace) -> int:
    form = _format_for(args)
    files = SurveyFiles(args.inputs)
    files.refuse_to_overwrite(args.output)
    projection = Projection(args.crs, args.base_crs or DEFAULT_BASE_CRS) if args.crs else None
    points, epochs = [] if args.only == "track" else files.points(), count()
    track = None if args.only == "points" else _track(files, args.fixed_only)
    if track is None and not points:
        wanted = {"points": "marked point"}.get(args.only, "fixed epoch" if args.fixed_only else "position")
        raise InputError(f"{files.title}: holds no {wanted}")
    counted = track and (solution for solution, _ in zip(track, epochs))
    content = Content(printable(files.title), counted, points, form.time_scale, projection, args.geoid_separation)
    with replacing(args.output) as stream:
        form.write(stream, content)
    statements = [f"  {topic}: {words}" for topic, words in content.statements.items()]
    warnings = [f"warning: {words}" for words in (*files.remarks, *(projection.warnings if projection else ()))]
    print(f"wrote {args.output}: epochs {next(epochs)}, marked points {len(points)}", *statements, *warnings, sep="\n")
    return 0


def _format_for(args: argparse.Namespace) -> Format:
    suffix = args.output.suffix.lower()
    if not (form := FORMATS.get(suffix)):
        raise InputError(f"{args.output}: the name must end in one of {', '.join(FORMATS)}")
    if args.crs and not form.can_project:
        raise InputError(f"--crs: a {suffix} file holds only latitude and longitude; write .csv or .geojson")
    if args.base_crs and not args.crs:
        raise InputError("--base-crs has no effect without --crs")
    if args.geoid_separation is not None and not form.knows_geoid:
        raise InputError(f"--geoid-separation: heights in a {suffix} file are ellipsoidal; it is for .gpx and .nmea")
    if abs(args.geoid_separation or 0) > _LARGEST_GEOID_SEPARATION_M:
        raise InputError(f"--geoid-separation must be within {_LARGEST_GEOID_SEPARATION_M} m of zero")
    return form


def _track(files: SurveyFiles, fixed_only: bool) -> Iterator[Solution] | None:
    """None where no epoch is wanted."""
    wanted = (epoch for epoch in files.solutions() if (epoch.fixed if fixed_only else epoch.quality != NONE))
    first = next(wanted, None)
    return chain([first], wanted) if first else None
