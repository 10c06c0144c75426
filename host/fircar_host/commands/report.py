"""Draw a track and its marked points as one page that opens offline.

The page holds the likely causes of missing fixes, the headline figures, the ground track, and plots over time.
`fircar replay --report` adds the sky, each satellite's signals and the residuals, which need the raw data.
"""

import argparse
from pathlib import Path

import numpy as np

from fircar_host.common.errors import InputError
from fircar_host.coordinates.geoid import add_geoid_arguments, geoid_from
from fircar_host.report import Survey, likely_causes, write_report
from fircar_host.survey.files import SurveyFiles, add_survey_argument
from fircar_host.survey.reference_option import add_reference_argument, reference_from
from fircar_host.survey.track import track_of

EXAMPLE = "fircar report rover.pos --reference rtklib.pos -o report.html"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_survey_argument(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT.html", help="the page to write")
    add_reference_argument(parser, without="no errors are shown")
    add_geoid_arguments(parser)


def run(args: argparse.Namespace) -> int:
    files = SurveyFiles(args.inputs)
    files.refuse_to_overwrite(args.output)
    reference = reference_from(args.reference, args.output)
    track, points = track_of(files.solutions()), files.points()
    if not len(track.time_s) and not points:
        raise InputError(f"{files.title}: holds no epoch and no marked point")
    if reference and np.isnan(reference.errors_m(track)).all():
        raise InputError(f"{files.title}: has no position at any time that {reference.label} covers")
    geoid = geoid_from(args)
    description = files.description._replace(geoid=geoid.name if geoid else "")
    survey = Survey(
        files.title,
        track,
        points,
        likely_causes(track, None, combined="combined" in description.settings),
        description.warnings(),
        files.remarks,
        description.notes(),
        geoid,
    )
    write_report(args.output, survey, reference)
    print(*files.remarks, f"wrote {args.output}", sep="\n")
    return 0
