"""Fuzzes one parser with atheris, guided by coverage and under a cap on memory.

    python -m tests.benchmarks.fuzz rinex|ubx|rtcm|ntrip|log|configuration FOLDER [--seconds N]

FOLDER keeps the inputs that reached new code, for the next run. The first input to raise at each place is saved there
as `fault-*`, and the run goes on. One that hangs or passes the cap ends it. Exits 1 after any of these.
"""

import argparse
import importlib
import os
import pkgutil
import sys
import time
import traceback
from pathlib import Path

import atheris

MEMORY_CAP_MB = 600
HANG_S = 20
PARSERS = ["fircar.streams", "fircar.ntrip", "fircar.config", "fircar.output", "fircar.orbits", "fircar_host.reading"]
# Every byte of a checksum takes the same branch.
UNGUIDED = ["fircar.streams.kernels_plain", "fircar.streams.fields"]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parser")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=int, default=180, help="of CPU time")
    args = parser.parse_args()
    target, seeds = guided_targets()[args.parser]
    corpus = args.folder / args.parser
    corpus.mkdir(parents=True, exist_ok=True)
    for index, seed in enumerate(seeds()):
        (corpus / f"seed-{index}").write_bytes(seed)
    places, runs, end_s = set(), 0, time.process_time() + args.seconds

    def run(data):
        nonlocal runs
        runs += 1
        try:
            target(data)
        except Exception as error:
            last = traceback.extract_tb(error.__traceback__)[-1]
            if (place := f"{Path(last.filename).stem}-{last.lineno}-{type(error).__name__}") not in places:
                places.add(place)
                (args.folder / f"fault-{args.parser}-{place}").write_bytes(data)
                traceback.print_exc()
        if time.process_time() > end_s:
            print(f"{args.parser}: {runs} inputs in {args.seconds} s; faults at {sorted(places)}", flush=True)
            os._exit(bool(places))  # libFuzzer counts only wall time, and never returns

    limits = [f"-rss_limit_mb={MEMORY_CAP_MB}", f"-timeout={HANG_S}", f"-artifact_prefix={args.folder}/fault-"]
    atheris.Setup([sys.argv[0], str(corpus), *limits], run)
    atheris.Fuzz()


def guided_targets():
    """Modules that the product loads on demand are loaded here, so that they guide the fuzzer too."""
    with atheris.instrument_imports(include=PARSERS, exclude=UNGUIDED):
        for package in PARSERS:
            for module in pkgutil.walk_packages(importlib.import_module(package).__path__, package + "."):
                if not module.name.endswith(("_viper", "_packed", "datasets")):
                    importlib.import_module(module.name)
        from tests.support.fuzz_targets import TARGETS
    return TARGETS


if __name__ == "__main__":
    main()
