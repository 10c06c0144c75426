"""Write a track and its marked points for a map or a spreadsheet.

The output's extension picks the format: .csv, .geojson, .gpx, .kml, .nmea or .pos.
Positions stay in the base's datum, and each file says what they rest on. Marked points are on the ground.
Given the base's right position, the whole result is shifted to it.
"""

import argparse
from collections.abc import Iterator
from itertools import chain, count
from pathlib import Path

from fircar.doors.engine import NONE, Solution
from fircar_host.common.errors import InputError
from fircar_host.common.wording import printable
from fircar_host.coordinates.geoid import geoid_named
from fircar_host.coordinates.projection import datum_code
from fircar_host.formats.writer import FORMATS, Writer, add_output_arguments, output_options_from
from fircar_host.replay.inputs import add_base_position_arguments, base_position_from
from fircar_host.survey.files import SurveyFiles, add_survey_argument
from fircar_host.survey.shift import Shift

EXAMPLE = "fircar export logs/ --only points --crs EPSG:32633 --geoid egm96 -o points.csv"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_survey_argument(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT", help="the file to write")
    parser.add_argument("--fixed-only", action="store_true", help="leave out float and single epochs")
    parser.add_argument("--only", choices=("track", "points"), help="leave out the other")
    add_output_arguments(parser)
    add_base_position_arguments(parser, "shift the result to this base antenna position")


def run(args: argparse.Namespace) -> int:
    files = SurveyFiles(args.inputs)
    files.refuse_to_overwrite(args.output)
    writer, warnings = _writer(args, files)
    description, shift = files.description, _shift(args, files)
    points, epochs = [] if args.only == "track" else files.points(), count()
    track = None if args.only == "points" else _track(files, args.fixed_only)
    if track is None and not points:
        wanted = {"points": "marked point"}.get(args.only, "fixed epoch" if args.fixed_only else "position")
        raise InputError(f"{files.title}: holds no {wanted}")
    if shift:
        description, track = shift.description, track and map(shift.apply, track)
        points = [point._replace(solution=shift.apply(point.solution)) for point in points]
    if track is None:
        description = description._replace(on_ground=True, antenna_height_m=None)
    counted = track and (solution for solution, _ in zip(track, epochs))
    warnings += writer.write(printable(files.title), description, counted, points)
    warnings += (*files.remarks, *description.warnings(), *(shift.warnings if shift else ()))
    notes = [*writer.described(description).notes(), ("time", FORMATS[writer.suffix].time_scale)]
    print(
        f"wrote {args.output}: epochs {next(epochs)}, marked points {len(points)}",
        *(f"  {label}: {text}" for label, text in notes if label not in ("inp file", "settings")),
        *(f"warning: {words}" for words in warnings),
        sep="\n",
    )
    return 0


def _writer(args: argparse.Namespace, files: SurveyFiles) -> tuple[Writer, list[str]]:
    """The datum and the geoid that the result names hold, unless the options name others."""
    options, description = output_options_from(args), files.description
    if options.crs and not options.base_crs:
        options = options._replace(base_crs=datum_code(description.datum))
    writer = Writer(args.output, options)
    try:
        writer.geoid = writer.geoid or geoid_named(description.geoid)
    except InputError as error:
        return writer, [f"heights are only above the ellipsoid, since the result's geoid is not at hand: {error}"]
    return writer, []


def _shift(args: argparse.Namespace, files: SurveyFiles) -> Shift | None:
    base_um = base_position_from(args)
    return Shift(files.title, files.description, base_um) if base_um else None


def _track(files: SurveyFiles, fixed_only: bool) -> Iterator[Solution] | None:
    """None where no epoch is wanted."""
    wanted = (epoch for epoch in files.solutions() if (epoch.fixed if fixed_only else epoch.quality != NONE))
    first = next(wanted, None)
    return chain([first], wanted) if first else None
