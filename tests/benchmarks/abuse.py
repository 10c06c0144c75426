"""Counts wrong fixes under abuse, and checks the stated standard deviations. Run from the project's root:

    python -m tests.benchmarks.abuse faults --trials 10
    python -m tests.benchmarks.abuse cold-starts --count 100000 --jobs 2
    python -m tests.benchmarks.abuse drives --count 1000 [--sets calgary-car]
    python -m tests.benchmarks.abuse coverage

Each wrong fix is printed with the options that repeat it. Exits 1 at one wrong fix in 10,000 or more.
"""

import argparse
import json
import math
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from fircar.settings import MODES
from fircar.solution import FIXED, FLOAT, SINGLE
from tests.support import abuse, needs, real_sets
from tests.support.faults import FAULTS

WORST_WRONG_SHARE = 1e-4


def mapped(function, items, jobs, chunk=1):
    if jobs == 1:
        yield from map(function, items)
    else:
        with ProcessPoolExecutor(jobs) as pool:
            yield from pool.map(function, items, chunksize=chunk)


def count(totals, outcome):
    totals.update(trials=1, epochs=outcome.epochs, right=outcome.right, wrong=len(outcome.wrong))
    totals.update(spoiled=bool(outcome.wrong), at_once=outcome.epochs == 1)
    totals.update(outcome.covered)


def verdict(totals):
    fixes = totals["right"] + totals["wrong"]
    for quality in (FIXED, FLOAT):
        if errors := totals[quality, True] + totals[quality, False]:
            print(f"{totals[quality, True] / errors:.2%} of {quality} errors lie within three stated deviations")
    print(f"{totals['wrong']} wrong in {fixes} fixes: {1e4 * totals['wrong'] / max(fixes, 1):.2f} in 10,000")
    return int(totals["wrong"] >= WORST_WRONG_SHARE * fixes)


def modes_for(real_set, modes):
    return [mode for mode in modes if not (mode == "static" and real_set.moves)]


def trials_on(args, name):
    real_set, seeds = real_sets.load.__wrapped__(name), range(args.seed, args.seed + args.trials)
    runs = [(fault, mode, seed) for fault in args.faults for mode in modes_for(real_set, args.modes) for seed in seeds]
    return [(name, *run, abuse.fault_trial(real_set, *run, args.clean)) for run in runs]


def faults(args):
    table, totals = defaultdict(Counter), Counter()
    for results in mapped(partial(trials_on, args), args.sets, args.jobs):
        for name, fault, mode, seed, outcome in results:
            for tally in (table[fault, mode], table[name, mode], totals):
                count(tally, outcome)
            if outcome.wrong:
                again = f"--sets {name} --faults {fault} --modes {mode} --seed {seed} --clean"
                print(f"WRONG x{len(outcome.wrong)} ", again, *args.clean)
                print(f"    {outcome.story}\n    {outcome.wrong[0]}", flush=True)
    print(f"\n{'right fixes / wrong (trials)':28}" + "".join(f"{mode:>28}" for mode in args.modes))
    for label in (*args.faults, *args.sets):
        tallies = [table[label, mode] for mode in args.modes]
        cells = [
            f"{t['right']} {t['right'] / max(t['epochs'], 1):4.0%} / {t['wrong']:4} ({t['spoiled']})" for t in tallies
        ]
        print(f"{label:28}" + "".join(f"{cell:>28}" for cell in cells))
    return verdict(totals)


def kinds_of(scenario):
    km = math.hypot(*scenario.baseline_enu_m) / 1000
    open_sky = scenario.horizon_deg <= 15 and not scenario.wall[1]
    return (
        "all",
        "baseline " + ("0 to 1 km" if km < 1 else "1 to 10 km" if km < 10 else "over 10 km"),
        "sky " + ("open" if open_sky else "obstructed"),
        f"systems {len({signal[0] for signal in scenario.signals})}",
        "code multipath " + ("under 0.3 m" if scenario.errors.code_multipath_m < 0.3 else "over 0.3 m"),
    )


def cold_starts(args):
    table, seeds = defaultdict(Counter), range(args.seed, args.seed + args.count)
    for seed, outcome in zip(seeds, mapped(partial(abuse.cold_start, mode=args.mode), seeds, args.jobs, 100)):
        for kind in kinds_of(abuse.varied_scenario(seed)):
            count(table[kind], outcome)
        if outcome.wrong:
            print(f"WRONG  --seed {seed} --count 1 --mode {args.mode}\n    {outcome.wrong[0]}\n    {outcome.story}")
    print(f"\n{'simulated':28}{'starts':>8}{'at once':>9}{f'in {abuse.LONGEST_WAIT_EPOCHS} epochs':>14}{'wrong':>7}")
    for kind, t in sorted(table.items()):
        shares = f"{t['at_once'] / t['trials']:9.1%}{(t['right'] + t['wrong']) / t['trials']:14.1%}"
        print(f"{kind:28}{t['trials']:8}{shares}{t['wrong']:7}")
    return verdict(table["all"])


def drive(name, seed):
    return abuse.real_drive(real_sets.load(name), seed) if name else abuse.simulated_drive(seed)


def drives(args):
    totals, seeds = Counter(), range(args.seed, args.seed + args.count)
    for name in args.sets or [None]:
        for seed, outcome in zip(seeds, mapped(partial(drive, name), seeds, args.jobs, 10)):
            count(totals, outcome)
            if outcome.wrong:
                print(
                    f"WRONG x{len(outcome.wrong)}  --seed {seed} --count 1\n    {outcome.wrong[0]}\n    {outcome.story}"
                )
    print(f"{totals['right'] / totals['epochs']:.1%} of {totals['epochs']} epochs fixed")
    return verdict(totals)


def coverage_of(args, name):
    real_set, lines = real_sets.load.__wrapped__(name), []
    for mode in modes_for(real_set, args.modes):
        track, errors = abuse.normalised_errors(real_set, mode)
        for quality in (FIXED, FLOAT, SINGLE):
            if len(rows := np.abs(errors[track.having(quality) & ~np.isnan(errors[:, 0])])):
                rms = "".join(f"{value:6.1f}" for value in np.sqrt((rows**2).mean(axis=0)))
                within = "".join(f"{(rows <= sigmas).mean():8.1%}" for sigmas in (1, 2, 3))
                lines.append(f"{name:23}{mode:14}{quality:7}{len(rows):6}{rms}{within}")
    return lines


def coverage(args):
    print(f"{'error / stated sigma':44}epochs  RMS E     N     U  within 1, 2 and 3 sigma")
    print(f"{'(Gaussian)':50}{1:6.1f}{1:6.1f}{1:6.1f}{0.683:8.1%}{0.954:8.1%}{0.997:8.1%}")
    for lines in mapped(partial(coverage_of, args), args.sets, args.jobs):
        print(*lines, sep="\n", flush=True)
    return 0


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("measure", choices=("faults", "cold-starts", "drives", "coverage"))
    parser.add_argument("--sets", nargs="+", help="default: all for faults and coverage, and simulation for drives")
    parser.add_argument("--modes", nargs="+", choices=MODES, default=MODES, help="faults and coverage")
    parser.add_argument("--faults", nargs="+", choices=FAULTS, default=list(FAULTS))
    parser.add_argument("--trials", type=int, default=1, help="for each set, fault and mode")
    parser.add_argument(
        "--clean", nargs="+", type=int, default=abuse.CLEAN_EPOCHS, help="epochs before a fault; far bases need 100"
    )
    parser.add_argument("--count", type=int, default=100_000, help="of cold starts or drives")
    parser.add_argument("--mode", choices=MODES[:2], default="kinematic", help="of cold starts")
    parser.add_argument("--seed", type=int, default=0, help="the first")
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    if args.measure == "cold-starts":
        return cold_starts(args)
    if args.measure == "drives":
        return drives(args)
    args.sets = args.sets or list(json.loads(needs.data("sets.json").read_text()))
    return faults(args) if args.measure == "faults" else coverage(args)


if __name__ == "__main__":
    sys.exit(main())
