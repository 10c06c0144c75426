"""Wrong fixes, and the time to fix again, where a real set's base is made to move or only to say so.

    python -m tests.benchmarks.bases [--seeds 10] [--set NAME ...]

"late" is the number of epochs to the first fix, counted from when the base has settled and announced its position.
"""

import argparse
import random
import statistics

from tests.support import real_sets
from tests.support.moving_base import KINDS, replayed, story, wrong_fixes

SETS = "matrtklib-static", "sept-3034-kin", "stromlo-rtcm-rollover", "laos-rtcm", "f9p-dr-static", "gsi-0759-3040"


def outcome(real_set, kind, seed):
    """Fixes, wrong ones among them, and how late the first came; None if not within eight epochs."""
    rng = random.Random(f"{real_set.name} {kind} {seed}")
    slow = real_set.steps[9].rover.time_ns - real_set.steps[8].rover.time_ns > 5 * 10**9
    moments, due = story(kind, rng, rng.randint(11, 16), rng.choice((1, 1, 2) if slow else (1, 5, 10)))
    first = rng.randrange(5, max(6, len(real_set.steps) - len(moments)))
    _, results = replayed(real_set, first, moments, max_satellites=rng.choice((16, 40)))
    fixed = [solution.fixed for solution, _ in results]
    return sum(fixed), len(wrong_fixes(real_set, results)), fixed[due:].index(True) if any(fixed[due:]) else None


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--set", nargs="+", default=SETS)
    args = parser.parse_args()
    print(f"{'set':22} {'kind':19} fixes  wrong  median late  most late  over 7")
    for name in args.set:
        for kind in KINDS:
            fixes, wrong, late = zip(*(outcome(real_sets.load(name, 200), kind, seed) for seed in range(args.seeds)))
            known = [epochs for epochs in late if epochs is not None] or [0]
            figures = (
                f"{sum(fixes):5} {sum(wrong):6} {statistics.median(known):12g} {max(known):10} {late.count(None):7}"
            )
            print(f"{name:22} {kind:19} {figures}", flush=True)


if __name__ == "__main__":
    main()
