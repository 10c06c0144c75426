"""Splits the error of right kinematic fixes into bias and scatter, ours beside rnx2rtkp's.

    python -m tests.benchmarks.accuracy [SET...]

Most sets' known positions are RTKLIB's own solutions, so a bias may belong to either program. Scatter belongs to one.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from fircar.solution import FIXED
from fircar_host.formats.posfile import read_pos
from fircar_host.survey.reference import is_wrong
from fircar_host.survey.track import track_of
from tests.benchmarks.host_speed import commands
from tests.support import needs, real_sets

SETS = ["gsi-0759-3040", "hers-hert", "matrtklib-static", "f9p-dr-static", "sept-3034-kin", "upc1-garr", "garr-mata"]


def describe(real_set, command, output):
    subprocess.run([*map(str, command), "-o", output], check=True, capture_output=True)
    track = track_of(read_pos(output))
    errors_m = real_set.reference.errors_m(track)[track.having(FIXED)]
    errors_mm = 1e3 * errors_m[~is_wrong(errors_m, real_set.baseline_km) & ~np.isnan(errors_m[:, 0])]
    bias, scatter = errors_mm.mean(axis=0), errors_mm.std(axis=0)
    return (
        f"{len(errors_mm):5} fixes, bias {np.hypot(*bias[:2]):4.1f} / {bias[2]:6.1f}, "
        f"scatter {np.hypot(*scatter[:2]):4.1f} / {scatter[2]:4.1f} mm across / up"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sets", nargs="*", default=SETS)
    for name in parser.parse_args().sets:
        with tempfile.TemporaryDirectory() as scratch:
            runs = commands(needs.data_set(name), Path(scratch))
            for label in ("fircar", "rnx2rtkp continuous"):
                print(f"{name:17} {label:20}", describe(real_sets.load(name, 1), runs[label], Path(scratch, "out.pos")))


if __name__ == "__main__":
    main()
