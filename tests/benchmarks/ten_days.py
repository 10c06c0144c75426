"""Time and peak memory of `fircar replay` on ten days of data against one, each role in a single file.

    python -m tests.benchmarks.ten_days [--days 10] [--interval 30] [--forms plain gzip hatanaka.Z rtcm] [--combined]

The data is simulated: GPS, Galileo and BeiDou on two bands, with new ephemerides every 20 minutes. Exits 1 where
the time per epoch grows by more than a third, or memory by more than a tenth.
"""

import argparse
import gzip
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from itertools import tee
from pathlib import Path
from statistics import mean

import hatanaka
import ncompress

from fircar_host.simulate import Scenario, Simulation
from fircar_host.simulate.rinex_writer import write_rinex
from tests.support import encoders
from tests.support.processes import measured

TIME_GROWTH, MEMORY_GROWTH = 4 / 3, 1.1
PACKERS = {
    "plain": lambda content, role: content,
    "gzip": lambda content, role: gzip.compress(content, 1),
    "hatanaka.Z": lambda content, role: ncompress.compress(content if role == "nav" else hatanaka.rnx2crx(content)),
}
FORMS = [*PACKERS, "rtcm"]


def rinex_files(form, times_s, folder):
    files = {"rover": folder / "rover.obs", "base": folder / "base.obs", "nav": folder / "orbits.nav"}
    if not files["nav"].exists():
        write_rinex(Simulation(Scenario()), times_s, folder)
    for role, path in files.items():
        (folder / role).write_bytes(PACKERS[form](path.read_bytes(), role))
    return {role: folder / role for role in files}


def rtcm_files(times_s, folder):
    """The base's log carries the ephemerides and its position."""
    steps, for_rover, for_base = tee(Simulation(Scenario()).steps(times_s), 3)
    rovers = encoders.with_lock_times(step.rover for step in for_rover)
    bases = encoders.with_lock_times(step.base for step in for_base)
    with open(folder / "rover", "wb") as rover_log, open(folder / "base", "wb") as base_log:
        for step, rover, base in zip(steps, rovers, bases):
            base_log.writelines(map(encoders.ephemeris_message, step.ephemerides))
            base_log.write(encoders.station(0, step.base_position_um) + encoders.msm_epoch(*base))
            rover_log.write(encoders.msm_epoch(*rover))
    return {role: folder / role for role in ("rover", "base")}


def replay_command(form, days, interval_s, folder):
    folder.mkdir(exist_ok=True)
    times_s = range(0, days * 86400, interval_s)
    files = rtcm_files(times_s, folder) if form == "rtcm" else rinex_files(form, times_s, folder)
    inputs = [f"--{role}={path}" for role, path in files.items()]
    return [sys.executable, "-m", "fircar_host", "replay", *inputs, "-o", folder / "out.pos"]


def side_by_side(short_command, long_command):
    """CPU time varies with what else the machine does, so the short run is repeated while the long one lasts."""
    with ThreadPoolExecutor(1) as pool:
        long = pool.submit(measured, long_command)
        shorts = [measured(short_command)]
        while not long.done():
            shorts.append(measured(short_command))
    return shorts[0]._replace(cpu_s=mean(cost.cpu_s for cost in shorts)), long.result()


def compare(form, days, interval_s, options, scratch):
    one, many = side_by_side(*(replay_command(form, n, interval_s, scratch / str(n)) + options for n in (1, days)))
    for count, cost in ((1, one), (days, many)):
        epochs, fixed = (line.split() for line in cost.output.splitlines()[:2])
        print(f"{form:11} {count:4} {epochs[0]:>7} {fixed[2]:>7} {cost.cpu_s:7.1f} {cost.peak_mb:9.1f}")
    time, memory = many.cpu_s / one.cpu_s, many.peak_mb / one.peak_mb
    print(f"{form:11} {'ratio':20} {time:7.1f} {memory:9.2f}", flush=True)
    return time <= TIME_GROWTH * days and memory <= MEMORY_GROWTH


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--days", type=int, default=10)
    parser.add_argument("--interval", type=int, default=30, help="seconds between epochs")
    parser.add_argument("--forms", nargs="+", choices=FORMS, default=FORMS)
    parser.add_argument("--combined", dest="options", action="store_const", const=["--combined"], default=[])
    args = parser.parse_args()
    if args.days < 2:
        parser.error("--days must be at least 2")
    print("form        days  epochs   fixed  CPU, s  peak, MB")
    with tempfile.TemporaryDirectory() as scratch:
        holds = [compare(form, args.days, args.interval, args.options, Path(scratch)) for form in args.forms]
    return int(not all(holds))


if __name__ == "__main__":
    sys.exit(main())
