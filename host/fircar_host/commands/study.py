"""Run the FirCAR paper's experiments on your data.

Each method restarts after every fix, and the epochs to the next fix are counted: LAMBDA alone, FirCAR on at most
1, 2, 3, 4 and any number of satellites as published (ratio 2, masks of 10 and 25 degrees), and FirCAR RTK itself:
from nothing as at power-on, and keeping the noise that it has learned.
The paper used GPS alone: for that, add --systems G. --mode and --ar apply to FirCAR RTK's rows only.
"""

import argparse
from pathlib import Path

from fircar_host.common.errors import InputError
from fircar_host.common.progress import Progress
from fircar_host.replay.feed import Feed
from fircar_host.replay.inputs import add_input_arguments, inputs_from
from fircar_host.study import presentation
from fircar_host.study.experiments import Study
from fircar_host.study.published import DROP_RULES
from fircar_host.survey.reference_option import add_reference_argument, reference_from

EXAMPLE = "fircar study --rover rover.obs --base base.obs --nav brdc.nav --reference truth.pos -o study.html"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    parser.add_argument(
        "-o", "--output", type=Path, metavar="OUT.html", help="also write the table and plots as a page"
    )
    add_reference_argument(parser, without="FirCAR RTK's own uninterrupted fixes stand in")
    parser.add_argument(
        "--drop",
        choices=DROP_RULES,
        default=DROP_RULES[0],
        help="which FirCAR satellite goes when the ratio test fails: the lowest, or the one with the smallest T "
        "(default: %(default)s)",
    )


def run(args: argparse.Namespace) -> int:
    inputs = inputs_from(args)
    if not inputs.base:
        raise InputError("a study needs a base: give --base")
    if args.output:
        inputs.refuse_to_overwrite(args.output)
        if not args.output.resolve().parent.is_dir():  # found now, not after minutes of work
            raise InputError(f"{args.output}: its folder does not exist")
    reference = reference_from(args.reference, args.output)
    study = Study(inputs.settings, reference, args.drop)
    with Feed(inputs) as feed, Progress() as progress:
        for step in feed:
            study.add(step)
            if progress.due:
                progress.show(feed.rover.fraction_read, f"{study.epochs} epochs")
    if not study.epochs:
        raise InputError(
            f"{feed.rover.name}: no epoch has five satellites with phase on two bands that the base shares"
        )
    judge = reference.label if reference else "FirCAR RTK's own fixes, which are not independent: see --reference"
    notes = [
        f"{study.epochs:,} epochs; {study.skipped:,} more left out for too few dual-band satellites.",
        f"Right and wrong are judged against {judge}.",
    ]
    print(*feed.remarks, *notes, "", *presentation.table_lines(study), "", presentation.success_line(study), sep="\n")
    if args.output:
        presentation.write_page(args.output, f"FirCAR study of {args.rover[0].name}", study, notes)
        print(f"wrote {args.output}")
    return 0
