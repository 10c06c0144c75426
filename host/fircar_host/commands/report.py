"""Draw a track and its marked points as one page that opens offline.

The page holds the headline figures, the ground track by quality, east, north and up over time, satellites and the
age of corrections. `fircar replay --report` adds a sky plot, which a .pos file cannot give.
"""

import argparse
from pathlib import Path

import numpy as np

from fircar_host.common.errors import InputError
from fircar_host.report import Survey, write_report
from fircar_host.survey.files import SurveyFiles, add_survey_argument
from fircar_host.survey.reference_option import add_reference_argument, reference_from
from fircar_host.survey.track import track_of

EXAMPLE = "fircar report rover.pos --reference rtklib.pos -o report.html"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_survey_argument(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT.html", help="the page to write")
    add_reference_argument(parser, without="no errors are shown")


def run(args: argparse.Namespace) -> int:
    files = SurveyFiles(args.inputs)
    files.refuse_to_overwrite(args.output)
    reference = reference_from(args.reference, args.output)
    track, points = track_of(files.solutions()), files.points()
    if not len(track.time_s) and not points:
        raise InputError(f"{files.title}: holds no epoch and no marked point")
    if reference and np.isnan(reference.errors_m(track)).all():
        raise InputError(f"{files.title}: has no position at any time that {reference.label} covers")
    write_report(args.output, Survey(files.title, track, points, notes=files.remarks), reference)
    print(*files.remarks, f"wrote {args.output}", sep="\n")
    return 0
