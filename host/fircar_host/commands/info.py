"""Say what RINEX, UBX or RTCM 3 files hold: their format, time span, antenna, signals, ephemerides and damage.

A file is recognised by its content, and may be compressed. Folders, patterns and zips stand for their files.
Times are GPS time.
"""

import argparse
import json
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fircar.doors.gnss import SYSTEM_NAMES
from fircar_host.common.errors import InputError
from fircar_host.coordinates.positions import ecef_um, format_position
from fircar_host.reading.filetypes import FileType, find_data, passed_over
from fircar_host.reading.inventory import take_inventory
from fircar_host.replay.inputs import add_date_argument

EXAMPLE = "fircar info rover.ubx"

_LABEL_WIDTH, _PAGE_WIDTH = 16, 110
_UNUSED_NAMES = {"S": "SBAS", "I": "NavIC"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="observations, navigation data, or logs")
    parser.add_argument(
        "--json", action="store_true", help="print a JSON object instead, or a list of them for several files"
    )
    add_date_argument(parser)


def run(args: argparse.Namespace) -> int:
    found = [entry for path in args.files for entry in find_data(path)]
    errors = [(file, error) for file, error in found if isinstance(error, InputError)]
    if len(errors) == len(found):
        raise InputError("\n".join(str(error) for _, error in errors))
    inventories = (take_inventory(file, kind, args.date) for file, kind in found if isinstance(kind, FileType))
    if args.json:
        print(json.dumps(list(inventories) if len(found) > 1 else next(inventories), indent=2))
    else:
        for index, facts in enumerate(inventories):
            if len(found) > 1:
                print("\n" * bool(index) + "file".ljust(_LABEL_WIDTH) + facts["file"])
            _print(facts)
    for remark in passed_over(errors):
        print(remark, file=sys.stderr)
    return 0


def _print(facts: dict[str, Any]) -> None:
    for label, text in (*_description(facts), *_contents(facts), *(("note", note) for note in _notes(facts))):
        if text:
            first, later = label.ljust(_LABEL_WIDTH), " " * _LABEL_WIDTH
            print(textwrap.fill(text, _PAGE_WIDTH, initial_indent=first, subsequent_indent=later).replace("\xa0", " "))


def _description(facts: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield "format", ", ".join([facts["format"], *facts["compression"]])
    yield "marker", facts["marker"]
    yield "receiver", facts["receiver"]
    if facts["antenna_xyz_m"]:
        yield "antenna", format_position(ecef_um(*facts["antenna_xyz_m"]))
    yield "antenna type", facts["antenna_type"]
    if facts["antenna_height_m"] is not None:
        yield "antenna height", f"{facts['antenna_height_m']:.4f} m above the marker"
    yield "epochs", str(facts["epochs"]) + (f", every {facts['interval_s']:g} s" if facts["interval_s"] else "")
    if facts["epochs"]:
        yield "time span", _span(facts["start"], facts["end"])
    yield "events", str(facts["events"] or "")


def _contents(facts: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for letter, system in SYSTEM_NAMES.items():
        signals = [
            name[1:] + ("" if counts["phase"] else "\xa0(code\xa0only)")
            for name, counts in facts["signals"].items()
            if name[0] == letter
        ]
        if signals:
            satellites = sum(name[0] == letter for name in facts["satellites"])
            yield system, f"{satellites} satellite{'s' * (satellites > 1)} on {', '.join(signals)}"
    yield (
        "ephemerides",
        ", ".join(f"{SYSTEM_NAMES[letter]} {n}" for letter, n in facts["ephemerides"].items()) or "none",
    )
    if facts["ephemerides"]:
        yield "", _span(facts["ephemeris_start"], facts["ephemeris_end"])
    if facts["messages"]:
        yield "messages", ", ".join(f"{name} ({n})".replace(" ", "\xa0") for name, n in facts["messages"].items())
        yield "damaged frames", str(facts["damaged_frames"])


def _notes(facts: dict[str, Any]) -> Iterator[str]:
    if facts["epochs"] and not any(counts["phase"] for counts in facts["signals"].values()):
        yield "there is no carrier phase, so this file gives only single-point positions"
    if facts["messages"] and not facts["epochs"] and not facts["faults"]:
        yield "there are no raw measurements (UBX RXM-RAWX, or RTCM MSM4 to MSM7, 1004 or 1012)"
    yield from facts["faults"]
    if facts["unused_systems"]:
        yield f"not used: {', '.join(_UNUSED_NAMES[letter] for letter in facts['unused_systems'])}"
    if not facts["dated"]:
        yield "the log does not say which week it is from; give --date YYYY-MM-DD"
    if facts["cut_short"]:
        yield "the file is cut short"


def _span(start: str, end: str) -> str:
    start, end = (time.replace("T", " ") if time[0].isdigit() else time for time in (start, end))
    return f"{start} to {end} GPS time"
