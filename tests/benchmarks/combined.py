"""CPU time and peak memory of `fircar replay --combined`, beside a forward run and RTKLIB's `rnx2rtkp -c`.

    python -m tests.benchmarks.combined [SET...] [--repeats N]

All run kinematic on the same plain files, on two bands without GLONASS. The runs alternate, and the least of each
counts. Exits 1 where --combined takes more than 2.5 times a forward run. For ten times the data, run
`python -m tests.benchmarks.ten_days --combined`.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from fircar_host.formats.posfile import read_pos
from tests.support.needs import data_set, program
from tests.support.processes import measured
from tests.support.rinex_text import plain_bytes

TARGET_RATIO = 2.5


def commands(spec, folder):
    files = {role: folder / f"{role}.rnx" for role in ("rover", "base", "nav")}
    for role, path in files.items():
        path.write_bytes(plain_bytes(*spec[role]))
    (folder / "systems.conf").write_text("pos1-navsys=57\n")  # -sys would add to a default that has GLONASS
    inputs = [f"--{role}={path}" for role, path in files.items()]
    ours = [sys.executable, "-m", "fircar_host", "replay", *inputs, "--systems=GECJ", "--base-xyz", *spec["base_xyz"]]
    options = ["-k", folder / "systems.conf", "-p", "2", "-f", "2", "-m", "15", "-c", "-r", *spec["base_xyz"]]
    theirs = [program("rnx2rtkp"), *options, *files.values()]
    return {"forward": ours, "--combined": [*ours, "--combined"], "rnx2rtkp -c": theirs}


def compare(name, repeats):
    spec, costs = data_set(name), {}
    with tempfile.TemporaryDirectory() as scratch:
        runs = commands(spec, Path(scratch))
        for _ in range(repeats):
            for label, command in runs.items():
                costs.setdefault(label, []).append(measured([*command, "-o", f"{scratch}/{label}.pos"]))
        least = {label: min(each) for label, each in costs.items()}
        for label, cost in least.items():
            fixed = sum(row.fixed for row in read_pos(Path(scratch, f"{label}.pos")))
            print(
                f"{name:20} {label:12} {cost.cpu_s:6.2f} s {cost.peak_mb:6.1f} MB {fixed:5} of {spec['epochs']} fixed"
            )
    ratio = least["--combined"].cpu_s / least["forward"].cpu_s
    print(f"{name:20} {'ratio':12} {ratio:6.2f}   (target: at most {TARGET_RATIO})", flush=True)
    return ratio


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sets", nargs="*", default=["f9p-dr-static", "hers-hert", "calgary-car"])
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    return int(max([compare(name, args.repeats) for name in args.sets]) > TARGET_RATIO)


if __name__ == "__main__":
    sys.exit(main())
