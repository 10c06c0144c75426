"""The share of right fixes on real base and rover sets. docs/data.md says where to get them and how to lay them out.

    python -m tests.benchmarks.fix_rate [SET...] [--runs RUN...] [--systems G] [--third-band]

The runs are single-epoch, kinematic, combined and cold. The last is 20 starts spread over the set, of 20 epochs each,
and its share is of those with a right fix within 10.
"""

import argparse
import json
from datetime import datetime, timedelta

import numpy as np

from fircar.settings import Settings
from fircar.solution import FIXED
from fircar_host import api
from fircar_host.survey.reference import Reference, is_wrong, rms_m
from fircar_host.survey.track import track_of
from tests.support import needs

RUNS = {"single-epoch": {"mode": "single-epoch"}, "kinematic": {}, "combined": {"combined": True}, "cold": {}}
STARTS, WINDOW, PATIENCE = 20, 20, 10


class Judged:
    """One replay's epochs within the set's span, against its known positions."""

    def __init__(self, name, **options):
        spec = needs.data_set(name)
        files = spec["rover"], spec["base"], spec["nav"]
        track = track_of(api.replay(*files, base_xyz=spec["base_xyz"], date=spec.get("date"), **options))
        first_s, last_s = spec.get("span", (0, np.inf))
        within = (first_s <= track.time_s.round()) & (track.time_s.round() <= last_s)
        self.time_s, self.errors_m = track.time_s[within].round(), truth(name, spec).errors_m(track)[within]
        fixed, known = track.having(FIXED)[within], ~np.isnan(self.errors_m[:, 0])
        self.wrong = fixed & is_wrong(self.errors_m, spec["baseline_km"])
        self.right, self.unchecked, self.unfixed = fixed & known & ~self.wrong, fixed & ~known, ~fixed & known


def truth(name, spec):
    if "track" in spec:
        return Reference.from_fixes(name, track_of(api.read_pos(needs.data(name, spec["track"]))))
    return Reference(name, np.array([spec["rover_xyz"]]))


def whole(name, options):
    run = Judged(name, **options)
    return run.right.sum() / needs.data_set(name).get("epochs", len(run.right)), [run], ""


def cold(name, options):
    times_s = Judged(name, **options).time_s
    step_s, runs, waits = np.median(np.diff(times_s)), [], []
    room = (times_s[-1] - times_s[0]) // step_s - 2 * WINDOW
    for start_s in times_s[0] + step_s * (WINDOW + np.arange(STARTS) * room // STARTS):
        start = datetime(1980, 1, 6) + timedelta(seconds=start_s - 0.5)
        runs.append(Judged(name, start=start, end=start + timedelta(seconds=step_s * (WINDOW - 1) + 1), **options))
        waits.append(min((runs[-1].time_s[runs[-1].right] - start_s) // step_s + 1, default=WINDOW))
    return np.mean(np.array(waits) <= PATIENCE), runs, f"  {np.mean(waits):.2f} epochs to fix"


def line(share, runs, more):
    right_m, unfixed_m = (
        np.vstack([run.errors_m[getattr(run, rows)] for run in runs]) for rows in ("right", "unfixed")
    )
    wrong, unchecked = sum(run.wrong.sum() for run in runs), sum(run.unchecked.sum() for run in runs)
    rms = "{:.0f} / {:.0f}".format(*1e3 * np.array(rms_m(right_m))) if len(right_m) else ""
    unfixed = f"{np.median(np.linalg.norm(unfixed_m, axis=1)):.2f}" if len(unfixed_m) else ""
    return f"{share:6.1%} {wrong:5} {unchecked:9} {rms:>9} {unfixed:>10}{more}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sets", nargs="*")
    parser.add_argument("--runs", nargs="+", choices=RUNS, default=list(RUNS))
    parser.add_argument("--systems", default=Settings().systems)
    parser.add_argument("--third-band", action="store_true")
    args = parser.parse_args()
    if not (needs.DATA / "sets.json").exists():
        parser.error(f"there is no {needs.DATA / 'sets.json'}: see docs/data.md")
    print(f"{'set':22} {'run':12} {'right':>6} {'wrong':>5} {'unchecked':>9} {'RMS, mm':>9} {'unfixed, m':>10}")
    for name in args.sets or json.loads(needs.data("sets.json").read_text()):
        for run in args.runs:
            options = RUNS[run] | {"systems": args.systems, "third_band": args.third_band}
            print(f"{name:22} {run:12}", line(*(cold if run == "cold" else whole)(name, options)), flush=True)


if __name__ == "__main__":
    main()
