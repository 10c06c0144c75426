"""Turn a rover's and a base's files into positions, written in RTKLIB's .pos layout in GPS time.

Each rover epoch is solved against the newest base epoch that is not later, as it would have been live.
Positions are the antenna's, in the base's datum, with heights above the ellipsoid.
"""

import argparse
import sys
from pathlib import Path

from fircar.solution import NONE
from fircar_host.common.atomic import replacing
from fircar_host.common.errors import InputError
from fircar_host.common.progress import Progress
from fircar_host.formats import posfile
from fircar_host.replay.feed import Feed
from fircar_host.replay.inputs import Inputs, add_input_arguments, finite, inputs_from, refuse_same_file
from fircar_host.replay.run import Replay
from fircar_host.replay.static import StaticPosition

EXAMPLE = "fircar replay --rover rover.obs --base base.obs.gz --nav brdc.nav -o rover.pos"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    parser.add_argument(
        "--combined", action="store_true", help="run forward and backward, and give the best of both at each epoch"
    )
    group = parser.add_argument_group("output")
    group.add_argument("-o", "--output", type=Path, required=True, metavar="OUT.pos", help="the file to write")
    group.add_argument(
        "--antenna-height",
        type=finite,
        default=0.0,
        metavar="M",
        help="give the ground point this far below the antenna",
    )
    group.add_argument("--report", type=Path, metavar="OUT.html", help="also draw the result as one offline page")
    group.add_argument(
        "--reference",
        nargs="+",
        metavar="WHERE",
        help="the truth for the report to compare with: LAT LON H, X Y Z, or a .pos file",
    )


def run(args: argparse.Namespace) -> int:
    inputs = inputs_from(args)
    inputs.refuse_to_overwrite(args.output)
    if args.reference and not args.report:
        raise InputError("--reference is shown in the report; add --report OUT.html")
    report = _Report(args, inputs) if args.report else None
    with replacing(args.output) as stream, Feed(inputs) as feed, Progress() as progress:
        replay, headed = Replay(feed, args.antenna_height, combined=args.combined, progress=progress), False
        for solution in replay:
            if not headed and solution.quality != NONE:  # by now the base has usually said where it is
                posfile.write_header(stream, _header_notes(args), feed.base_position_um)
                headed = True
            stream.write(posfile.format_row(solution))
            if report:
                report.collector.add(solution, replay.engine)
        remarks = [*feed.remarks, *feed.base_remarks(replay.engine), f"positions are {_point(args)}"]
        if report:
            report.write(remarks)
    written = f"wrote {args.output}" + (f" and {args.report}" if report else "")
    # With `-o /dev/stdout` the summary must stay out of the rows.
    print(
        *replay.tally.lines(),
        *_static_lines(replay.static),
        *remarks,
        written,
        sep="\n",
        file=sys.stderr if args.output == Path("/dev/stdout") else sys.stdout,
    )
    return 0


def _static_lines(static: StaticPosition | None) -> list[str]:
    return ["static position:", *(f"  {label:<11} {text}" for label, text in static.statements())] if static else []


def _point(args: argparse.Namespace) -> str:
    return f"of the ground, {args.antenna_height:g} m below the antenna" if args.antenna_height else "of the antenna"


def _header_notes(args: argparse.Namespace) -> list[tuple[str, str]]:
    files = [("inp file", str(path)) for path in (*args.rover, *(args.base or ()), *(args.nav or ()))]
    return [
        *files,
        ("pos mode", args.mode if args.base else "single"),
        ("navi sys", args.systems),
        ("amb res", args.ar),
        ("elev mask", f"{args.elevation_mask:g} deg"),
        ("position", _point(args)),
    ]


class _Report:
    """Its libraries take longer to load than a short replay takes to run, so they are loaded only here."""

    def __init__(self, args: argparse.Namespace, inputs: Inputs) -> None:
        from fircar_host.report import Collector
        from fircar_host.survey.reference_option import reference_from

        self._path: Path = args.report
        self._title: str = args.rover[0].name
        inputs.refuse_to_overwrite(self._path)
        refuse_same_file(self._path, args.output)
        if not self._path.resolve().parent.is_dir():
            raise InputError(f"{self._path}: cannot be written: there is no such folder")
        for word in args.reference or ():
            refuse_same_file(args.output, Path(word))
        self._reference = reference_from(args.reference, self._path)
        self.collector = Collector()

    def write(self, remarks: list[str]) -> None:
        from fircar_host.report import write_report

        sentences = [f"{remark}." for remark in remarks]
        write_report(self._path, self.collector.survey(self._title, sentences), self._reference)
