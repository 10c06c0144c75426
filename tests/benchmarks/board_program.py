"""The board's whole program on real firmware in the rp2040js emulator, with both streams paced into it.

    python -m tests.benchmarks.board_program FIRMWARE.uf2 [--epochs 60] [--case held biased] [--least-heap]
    python -m tests.benchmarks.board_program FIRMWARE.uf2 --set simulated --rate 5 --epochs 200 --case held
    python -m tests.benchmarks.board_program PICO_W.uf2 --case held --outage 20 25 [--tls rsa]

A Pico takes its corrections by radio, and a Pico W from a caster: see network.py. Flash writes block interrupts for
the chip's typical times. The cases are those of board.py. Needs the `bench` extra.
"""

import argparse
import io
import re
import statistics
from collections import Counter
from pathlib import Path

from fircar.board_files import CONFIG_FILE, FLASH_LOG_FOLDER
from fircar.output.log_reader import LogReader
from tests.benchmarks import caster, emulator, seconds
from tests.benchmarks.board import least_heap_kb, streams_for

CASES = ("held", "biased", "noisy", "alone")
MAIN = Path(__file__).with_name("board_main.py")
START_S = 5  # the program is running by then
BASE_DELAY_S = 0.2  # a radio's, behind the rover's own receiver
LAST_STATUS_S = 6
GGA_QUALITIES = {"0": "none", "1": "single", "4": "fixed", "5": "float"}


def bursts(case, primer, received, rate_hz=1):
    """What the receiver's UART and the radio's hear, as (second, bytes). The ephemerides come first."""
    radio = [(START_S + 0.05 * number, frame) for number, frame in enumerate(seconds.frames(primer))]
    first_s = int(radio[-1][0]) + 2
    receiver = []
    for number, (base, rover) in enumerate(streams_for(case, received)):
        receiver.append((first_s + number / rate_hz, rover))
        radio += [(receiver[-1][0] + BASE_DELAY_S, base)] if base else []
    return receiver, radio


def run(case, primer, received, args, heap_kb=0):
    receiver, radio = bursts(case, primer, received, args.rate)
    lines = ["receiver = other", f"receiver_baud = {230400 * min(2, args.rate)}", f"rate_hz = {args.rate}"]
    lines += [f"fast_clock = {'yes' if args.fast_clock else 'no'}", *args.config]
    network = None
    if emulator.is_pico_w(args.firmware):
        outage = [receiver[0][0] + second for second in args.outage]
        tls = args.tls and caster.tls_context(args.tls)
        network, radio = caster.Caster(primer, radio[len(seconds.frames(primer)) :], outage, tls), []
        lines += [f"corrections = ntrip{'s' * bool(tls)}://{args.host}:{caster.PORT}/BASE", "wifi_name = field"]
        lines += ["wifi_password = 12345678", *["ntrip_certificate = unchecked"] * bool(tls)]
    files = {CONFIG_FILE: "\n".join(lines).encode(), "heap": b"%d" % (1000 * heap_kb)}
    stop_s = receiver[-1][0] + LAST_STATUS_S
    return emulator.run(args.firmware, MAIN, files, (receiver, radio), stop_s, surroundings=network), network


def counter(result, name):
    return [int(value) for value in re.findall(rf"{name} (\d+)", result.output)]


def is_sound(result):
    return not result.failed and counter(result, "faults")[-1:] == [0] and "$GNGGA" in result.output


def positions(result):
    """Each GGA that has a time: when it was out, its second of the day, and its quality."""
    for line, out_s in zip(result.output.split("\n"), result.line_ends_s):
        fields = line.split(",")
        if fields[0].endswith("GGA") and fields[1]:
            hour, minute, second = fields[1][:2], fields[1][2:4], fields[1][4:]
            yield out_s, 3600 * int(hour) + 60 * int(minute) + float(second), GGA_QUALITIES[fields[6]]


def delays_ms(result, rate_hz):
    """From an epoch's last byte to its GGA, for the fixed ones. The newest epoch is always solved."""
    found = list(positions(result))
    for out_s, day_s, quality in found:
        index = -1 - round((found[-1][1] - day_s) % 86400 * rate_hz)
        if quality == "fixed":
            yield 1000 * (out_s - result.burst_ends_s[0][index])


def logged(result):
    names = result.disk.listdir(FLASH_LOG_FOLDER)
    data = b"".join(result.disk.open(f"{FLASH_LOG_FOLDER}/{name}", "rb").read() for name in names)
    return Counter(item.quality for item in LogReader(io.BytesIO(data).read))


def measure(case, primer, received, args):
    result, network = run(case, primer, received, args, args.heap_kb)
    if args.verbose or not is_sound(result):
        for line, out_s in zip(result.output.split("\n"), result.line_ends_s):
            if "TXT" in line or not line.startswith("$") or (args.verbose and "GGA" in line):
                print(f"{out_s:7.3f} {line.strip()}")
        print(result.traceback, end="")
    qualities = [quality for _, _, quality in positions(result)]
    print(f"{case}: {dict(Counter(qualities))} of {len(received)} epochs; logged {dict(logged(result))}")
    print("    skipped epochs at each status:", *counter(result, "skipped epochs"))
    last = {name: counter(result, name)[-1:] for name in ("lost bytes", "overruns", "risky writes")}
    print("   ", *(f"{name} {values};" for name, values in last.items()), "dropped by the FIFOs", result.overruns)
    if delays := sorted(delays_ms(result, args.rate)):
        late = delays[len(delays) * 95 // 100]
        print(
            f"    last byte to GGA: median {statistics.median(delays):.0f} ms, 95% {late:.0f}, worst {delays[-1]:.0f}"
        )
    print(f"    least free heap {min(counter(result, 'free heap'), default=0)} of {counter(result, '^heap')[0]}")
    print(f"    deepest stack {result.stack_bytes} of 8192")
    if network:
        print("    caster:", *(f"joined at {start:.1f} s in {end - start:.1f} s;" for start, end in network.logins))
        print("    by epoch:", "".join(quality[0] if quality != "fixed" else "X" for quality in qualities))
    if args.least_heap:
        least_kb = least_heap_kb(lambda kb: is_sound(run(case, primer, received, args, kb)[0]), 192, 128)
        print(f"    runs in {least_kb} kB of heap")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("firmware", type=Path, help="a UF2 file for a Pico or a Pico W")
    parser.add_argument("--set", nargs="+", choices=(*seconds.SETS, seconds.SIMULATED), default=seconds.SETS)
    parser.add_argument("--case", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--epochs", type=int, default=60)
    parser.add_argument("--skip", type=int, default=0, help="start this many seconds into the data")
    parser.add_argument("--rate", type=int, default=1, help="of the simulated rover, in Hz")
    parser.add_argument("--fast-clock", action="store_true", help="200 MHz, as by default on a board, and not 125")
    parser.add_argument("--heap-kb", type=int, default=0, help="take away all the heap but this")
    parser.add_argument("--least-heap", action="store_true", help="find the smallest heap that will do (5 more runs)")
    parser.add_argument("--outage", type=int, nargs=2, default=(0, 0), metavar="S", help="when the caster is away")
    parser.add_argument("--tls", choices=caster.KEYS, help="the caster's kind of key")
    parser.add_argument("--host", default=caster.HOST, help="the caster's name; one that ends in .local tries mDNS")
    parser.add_argument("--config", nargs="+", default=[], metavar="KEY=VALUE", help="more lines of configuration")
    parser.add_argument("--verbose", action="store_true", help="show the board's messages and GGA")
    args = parser.parse_args()
    if args.rate > 1 and args.set != [seconds.SIMULATED]:
        parser.error("--rate needs --set simulated")
    for name in args.set:
        print(f"\n{name}, {args.firmware.name}")
        primer, received = seconds.load(name, args.epochs, args.skip, args.rate)
        for case in args.case:
            measure(case, primer, received, args)


if __name__ == "__main__":
    main()
