"""Times the whole `fircar replay` process beside RTKLIB's rnx2rtkp, in one run, on the same plain files.

    python -m tests.benchmarks.host_speed [SET...] [--repeats N] [--systems GECJ]

Both run forward and kinematic, on two bands of the same systems. rnx2rtkp runs in each of its three ways of fixing,
and the quickest is the one to beat. The runs alternate, and the least CPU time of each counts. Exits 1 where fircar
takes longer.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from fircar_host.formats.posfile import read_pos
from tests.support.needs import data_set, program
from tests.support.processes import measured
from tests.support.rinex_text import plain_bytes

TARGET_RATIO = 1.0
RTKLIB_OPTIONS = ["-p", "2", "-f", "2", "-m", "15"]
RTKLIB_SYSTEM_BITS = {"G": 1, "R": 4, "E": 8, "J": 16, "C": 32}
RTKLIB_FIXING = {"continuous": [], "instantaneous": ["-i"], "fix-and-hold": ["-h"]}


def commands(spec, systems, folder):
    """rnx2rtkp would unpack a .gz file beside itself, so both programs get plain copies."""
    files = {}
    for role in ("rover", "base", "nav"):
        [source] = spec[role]
        files[role] = folder / f"{role}.rnx"
        files[role].write_bytes(plain_bytes(source))
    inputs = [f"--{role}={path}" for role, path in files.items()]
    ours = [sys.executable, "-m", "fircar_host", "replay", *inputs, "--systems", systems]
    ours += ["--base-xyz", *spec["base_xyz"]]
    # Its -sys would add to a default that includes GLONASS.
    (folder / "systems.conf").write_text(f"pos1-navsys={sum(map(RTKLIB_SYSTEM_BITS.get, systems))}\n")
    theirs = [
        program("rnx2rtkp"),
        "-k",
        folder / "systems.conf",
        *RTKLIB_OPTIONS,
        *files.values(),
        "-r",
        *spec["base_xyz"],
    ]
    return {"fircar": ours} | {f"rnx2rtkp {name}": theirs + option for name, option in RTKLIB_FIXING.items()}


def compare(name, systems, repeats):
    spec, times_s = data_set(name), {}
    with tempfile.TemporaryDirectory() as scratch:
        runs = commands(spec, systems, Path(scratch))
        for _ in range(repeats):
            for label, command in runs.items():
                times_s.setdefault(label, []).append(measured([*command, "-o", f"{scratch}/{label}.pos"]).cpu_s)
        for label, times in times_s.items():
            fixed = sum(row.fixed for row in read_pos(Path(scratch, f"{label}.pos")))
            rate = spec["epochs"] / min(times)
            print(f"{name:16} {label:22} {min(times):6.2f} s {rate:6.0f} epochs/s {fixed:5} of {spec['epochs']} fixed")
    ratio = min(times_s.pop("fircar")) / min(map(min, times_s.values()))
    print(f"{name:16} {'ratio':22} {ratio:6.2f}   (target: at most {TARGET_RATIO})", flush=True)
    return ratio


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sets", nargs="*", default=["f9p-dr-static", "hers-hert"])
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--systems", default="GECJ")
    args = parser.parse_args()
    ratios = [compare(name, args.systems, args.repeats) for name in args.sets]
    return int(max(ratios) > TARGET_RATIO)


if __name__ == "__main__":
    sys.exit(main())
