"""Turn a rover's and a base's files into positions.

Each rover epoch is solved against the newest base epoch that is not later, as it would have been live; --combined
also uses what came after. Positions are the antenna's, in the base's datum, with heights above the ellipsoid.
The output's extension picks the format: .csv, .geojson, .gpx, .kml, .nmea, or for any other RTKLIB's .pos layout.
"""

import argparse
import sys
from collections.abc import Iterable
from contextlib import closing
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING

from fircar.doors.engine import Solution
from fircar_host.common.atomic import require_writable
from fircar_host.common.errors import OptionError
from fircar_host.common.progress import Progress
from fircar_host.common.wording import counted, printable
from fircar_host.formats.writer import FORMATS, Writer, add_output_arguments, output_options_from
from fircar_host.replay.feed import Feed
from fircar_host.replay.inputs import Inputs, add_input_arguments, finite, inputs_from, refuse_same_file
from fircar_host.replay.run import WARNING, NoPosition, Replay
from fircar_host.replay.spool import Spool

if TYPE_CHECKING:
    from fircar_host.camera.job import CameraJob

EXAMPLE = "fircar replay --rover rover.ubx --base network.zip --combined -o rover.csv --report rover.html"

_STANDARD_OUTPUT = Path("/dev/stdout")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    parser.add_argument(
        "--combined", action="store_true", help="run forward and backward, and give the best of both at each epoch"
    )
    group = parser.add_argument_group("output")
    group.add_argument("-o", "--output", type=Path, required=True, metavar="OUT", help="the track to write")
    group.add_argument(
        "--antenna-height", type=finite, default=0.0, metavar="M", help="give the point this far below the antenna"
    )
    add_output_arguments(group)
    group.add_argument(
        "--report", type=Path, metavar="OUT.html", help="also draw the result, and say what held it back"
    )
    group.add_argument(
        "--reference",
        nargs="+",
        metavar="WHERE",
        help="the truth for the report to compare with: LAT LON H, X Y Z, or a .pos file",
    )
    group = parser.add_argument_group("camera (events are RINEX epoch flag 5, or UBX TIM-TM2)")
    group.add_argument(
        "--events", type=Path, metavar="OUT", help="write a position for each event, in any format of -o"
    )
    group.add_argument("--photos", type=Path, metavar="FOLDER", help="pair these with the events, for OpenDroneMap")
    group.add_argument(
        "--geo-txt", type=Path, metavar="OUT", help="where their positions go (default: geo.txt beside -o)"
    )


def run(args: argparse.Namespace) -> int:
    inputs = inputs_from(args)
    paths = _output_paths(args, inputs)
    writer = _writer(args.output, args)
    camera = _camera(args, paths) if args.events or args.photos else None
    report = _Report(args, inputs) if args.report else None
    title, track = printable(args.rover[0].name), Spool[Solution]()
    with closing(track):
        with Feed(inputs) as feed, Progress() as progress:
            watcher = report.evidence.add if report else None
            replay = Replay(feed, args.antenna_height, combined=args.combined, watcher=watcher, progress=progress)
            try:
                track.extend(replay)
            except NoPosition as error:
                if report:
                    report.write(title, track, replay, writer, [str(error)])
                    raise NoPosition(f"{error}; {args.report} says more") from error
                raise
        replay.description = writer.described(replay.description)
        replay.warnings += writer.write(title, replay.description, track)
        if camera:
            camera.write(title, replay.description, replay.events, track)
            replay.warnings += camera.warnings
        elif replay.events:
            replay.remarks.append(
                f"{counted(len(replay.events), 'event')} in the rover's data; --events OUT places them"
            )
        causes = report.write(title, track, replay, writer, camera.lines if camera else []) if report else []
    written = [args.output, *(camera.written if camera else ()), *filter(None, [args.report])]
    lines = [*replay.tally.lines(), *causes, *_static_lines(replay, writer), *(camera.lines if camera else ())]
    lines += [*replay.remarks, f"positions are {replay.description.point}"]
    if args.output.suffix.lower() not in ("", ".txt", *FORMATS):
        lines.append(f"{args.output} has the .pos layout, since its extension is none of {', '.join(FORMATS)}")
    lines += [WARNING + words for words in dict.fromkeys(replay.warnings)]
    # The summary must stay out of the rows.
    print(*lines, f"wrote {_joined(written)}", sep="\n", file=sys.stderr if _STANDARD_OUTPUT in paths else sys.stdout)
    if camera and camera.failure:
        raise camera.failure
    return 0


def _output_paths(args: argparse.Namespace, inputs: Inputs) -> list[Path]:
    """Refuses now what would otherwise fail after the work."""
    if args.reference and not args.report:
        raise OptionError("--reference is shown in the report; add --report OUT.html")
    if args.geo_txt and not args.photos:
        raise OptionError("--geo-txt is for photographs; add --photos FOLDER")
    paths = [path for path in (args.output, args.report, args.events, args.photos and _geo_path(args)) if path]
    for path in paths:
        inputs.refuse_to_overwrite(path)
        require_writable(path)
        for word in args.reference or ():
            refuse_same_file(path, Path(word))
    for first, second in combinations(paths, 2):
        refuse_same_file(second, first)
    return paths


def _geo_path(args: argparse.Namespace) -> Path:
    path: Path = args.geo_txt or (Path() if args.output == _STANDARD_OUTPUT else args.output.parent) / "geo.txt"
    return path


def _writer(path: Path, args: argparse.Namespace) -> Writer:
    """--crs is for those outputs that can hold a grid, and a mistake only if none can."""
    options = output_options_from(args)
    if not _can_project(path) and (args.photos or _can_project(args.output) or _can_project(args.events)):
        options = options._replace(crs="")
    return Writer(path, options, otherwise=".pos")


def _can_project(path: Path | None) -> bool:
    return bool(path and (form := FORMATS.get(path.suffix.lower())) and form.can_project)


def _camera(args: argparse.Namespace, outputs: list[Path]) -> "CameraJob":
    from fircar_host.camera.job import CameraJob
    from fircar_host.camera.outputs import GeoFile

    geo = GeoFile(_geo_path(args), output_options_from(args)) if args.photos else None
    job = CameraJob(args.events and _writer(args.events, args), args.photos, geo)
    for output in filter(Path.exists, outputs):
        for photo in job.photo_files:
            refuse_same_file(output, photo)
    return job


def _static_lines(replay: Replay, writer: Writer) -> list[str]:
    statements = replay.static.statements(writer.geoid) if replay.static else []
    return ["static position:", *(f"  {label:<11} {text}" for label, text in statements)] if statements else []


def _joined(paths: list[Path]) -> str:
    *others, last = map(str, paths)
    return f"{', '.join(others)} and {last}" if others else last


class _Report:
    """Its libraries take longer to load than a short replay takes to run, so they are loaded only here."""

    def __init__(self, args: argparse.Namespace, inputs: Inputs) -> None:
        from fircar_host.report.evidence import Evidence
        from fircar_host.survey.reference_option import reference_from

        self.evidence = Evidence(inputs.settings)
        self._path: Path = args.report
        self._inputs = inputs
        self._reference = reference_from(args.reference, self._path)

    def write(
        self, title: str, track: Iterable[Solution], replay: Replay, writer: Writer, notes: list[str]
    ) -> list[str]:
        """Returns the likeliest cause of missing fixes, for the summary."""
        from fircar_host.report import write_report
        from fircar_host.report.replay_survey import replay_survey

        survey = replay_survey(title, track, replay, self.evidence, self._inputs)
        survey = survey._replace(notes=[*survey.notes, *map(str.strip, notes)], geoid=writer.geoid)
        write_report(self._path, survey, self._reference)
        return [f"likely cause: {cause.title}. {cause.finding} {cause.advice}" for cause in survey.causes[:1]]
