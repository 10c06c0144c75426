"""The --reference option of report and study."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fircar_host.common.errors import InputError
from fircar_host.coordinates import frames
from fircar_host.survey.files import SurveyFiles
from fircar_host.survey.reference import Reference
from fircar_host.survey.track import track_of

_SURFACE_HEIGHT_M = 20_000  # nothing surveyed lies further from the ellipsoid


def add_reference_argument(parser: argparse.ArgumentParser, without: str) -> None:
    parser.add_argument(
        "--reference",
        nargs="+",
        metavar="WHERE",
        help="the truth to compare with: LAT LON H (degrees, and metres above the ellipsoid), X Y Z (ECEF metres), "
        f"or a .pos file, whose fixed epochs are used; without it, {without}",
    )


def reference_from(words: Sequence[str] | None, output: Path | None) -> Reference | None:
    if not words:
        return None
    try:
        numbers = [float(number) for word in words for number in word.replace(",", " ").split()]
    except ValueError:
        return _track_in(SurveyFiles([Path(word) for word in words]), output)
    if len(numbers) != 3 or not np.isfinite(numbers).all():
        raise InputError("--reference takes a file, or three numbers: LAT LON H or X Y Z")
    in_degrees = abs(numbers[0]) <= 90 and abs(numbers[1]) <= 360 and abs(numbers[2]) <= _SURFACE_HEIGHT_M
    position_m = frames.to_ecef(*numbers) if in_degrees else np.array(numbers)
    if abs(frames.to_geodetic(position_m)[2]) > _SURFACE_HEIGHT_M:
        raise InputError("--reference is not on the Earth's surface; are latitude and longitude swapped?")
    return Reference("the reference point", position_m[None])


def _track_in(files: SurveyFiles, output: Path | None) -> Reference:
    if output:
        files.refuse_to_overwrite(output)
    reference = Reference.from_fixes(files.title, track_of(files.solutions()))
    if not len(reference.position_m):
        raise InputError(f"{files.title}: has no fixed epoch to compare with")
    return reference
