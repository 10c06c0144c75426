"""Simulate a base and a walking rover, write their RINEX files, replay them, and compare with the truth.

It needs no files and no receiver. The rover has GPS, Galileo and BeiDou on two bands, and twice passes under trees.
Everything it prints is simulated: it shows that the installation works, not how well a real receiver does.
"""

import argparse
import math
from pathlib import Path

import numpy as np

from fircar.doors.engine import FIXED, Settings
from fircar_host.common.errors import InputError
from fircar_host.common.wording import length_text
from fircar_host.formats.writer import Writer
from fircar_host.replay.feed import Feed
from fircar_host.replay.inputs import Inputs
from fircar_host.replay.run import Replay
from fircar_host.report import Survey, write_report
from fircar_host.report.evidence import Evidence
from fircar_host.report.replay_survey import replay_survey
from fircar_host.simulate import Scenario, Simulation
from fircar_host.simulate.rinex_writer import RinexFiles, write_rinex
from fircar_host.simulate.simulation import LAP_S
from fircar_host.survey.reference import Reference, is_wrong, rms_m

EXAMPLE = "fircar demo -o fircar-demo"

_TREES_S = ((70, 85), (190, 202))
_LABEL = "SIMULATED data"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("fircar-demo"),
        metavar="FOLDER",
        help="where to put the RINEX files, rover.pos and report.html (default: %(default)s)",
    )
    parser.add_argument("--seed", type=int, default=1, help="picks the sky and the errors (default: %(default)s)")


def run(args: argparse.Namespace) -> int:
    _prepare(args.output)
    scenario = Scenario(seed=abs(args.seed), walking=True, trees_s=_TREES_S)
    simulation, times_s = Simulation(scenario), np.arange(LAP_S, dtype=float)
    distance_km = math.hypot(*scenario.baseline_enu_m) / 1000
    story = f"{_LABEL}: a rover walks for {LAP_S // 60} minutes, {distance_km:.1f} km from its base, twice under trees."
    print(story, flush=True)

    survey = _replay(write_rinex(simulation, times_s, args.output), args.output / "rover.pos", story)
    truth = Reference("the simulated truth", simulation.truth_m(times_s), scenario.start_s + times_s)
    errors_m = truth.errors_m(survey.track)[survey.track.having(FIXED)]
    wrong = int(is_wrong(errors_m).sum())
    if len(errors_m):
        across, up = map(length_text, rms_m(errors_m))
        print(f"error of the fixes against the simulated truth: RMS {across} horizontal, {up} vertical; {wrong} wrong")
    write_report(args.output / "report.html", survey, truth)
    print(f"wrote {args.output / 'report.html'}: open it in a browser")
    return 0 if len(errors_m) and not wrong else 1


def _prepare(folder: Path) -> None:
    """The demo's file names are ordinary ones, so it replaces only what an earlier demo wrote."""
    if folder.is_file():
        raise InputError(f"{folder}: is a file; name a folder")
    folder.mkdir(parents=True, exist_ok=True)
    for name in ("rover.obs", "base.obs", "orbits.nav", "rover.pos", "report.html"):
        if (path := folder / name).exists():
            with path.open("rb") as stream:
                if b"SIMULATED" not in stream.read(8192):
                    raise InputError(f"{path}: is not from a demo and would be overwritten; name another folder")


def _replay(files: RinexFiles, output: Path, story: str) -> Survey:
    inputs = Inputs([files.rover], [files.base], [files.nav], Settings())
    evidence = Evidence(inputs.settings)
    with Feed(inputs) as feed:
        replay = Replay(feed, watcher=evidence.add)
        solutions = list(replay)
    # The simulated header's position is exact, so the usual warning about it would only confuse.
    replay.description, replay.warnings = replay.description._replace(base_source=_LABEL), []
    Writer(output).write(_LABEL, replay.description, solutions)
    print(*replay.tally.lines(), sep="\n")
    return replay_survey(f"A walk, from {_LABEL}", solutions, replay, evidence, inputs)._replace(notes=[story])
