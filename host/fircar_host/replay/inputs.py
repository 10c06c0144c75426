"""The files and options that replay, verify and study all take."""

import argparse
import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple

from fircar.doors.engine import AR_METHODS, MODES, Settings, Station
from fircar.doors.gnss import SECOND_NS, Ephemeris, Position, gps_seconds
from fircar_host.common.errors import InputError, OptionError
from fircar_host.coordinates.antennas import AntennaOptions, add_antenna_arguments, antenna_options_from
from fircar_host.coordinates.positions import ecef_um, geodetic_um, moved
from fircar_host.coordinates.positions import finite as finite
from fircar_host.reading.filetypes import is_among
from fircar_host.reading.recording import Source


class Inputs(NamedTuple):
    rover: Sequence[Path | Source]
    base: Sequence[Path | Source]
    nav: Sequence[Path | Iterable[Ephemeris]]
    settings: Settings
    day: date | None = None  # for RTCM that cannot date itself
    start_ns: int | None = None  # GPS time of the first rover epoch wanted,
    end_ns: int | None = None  # and of the last
    base_antenna_height_m: float | None = None  # above the position in `settings`, or else above the RINEX marker
    antennas: AntennaOptions = AntennaOptions()

    def refuse_to_overwrite(self, output: Path) -> None:
        for path in (*self.rover, *self.base, *self.nav, self.antennas.antex):
            if isinstance(path, Path):
                refuse_same_file(output, output if is_among(output, path) else path)


def refuse_same_file(output: Path, other: Path | None) -> None:
    if other and (
        output.resolve() == other.resolve() or output.is_file() and other.exists() and output.samefile(other)
    ):
        raise InputError(f"{output}: would be overwritten; name another file to write")


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    files = parser.add_argument_group("input (RINEX, UBX or RTCM 3; plain or compressed; told apart by content)")
    for role, meaning in (
        ("rover", "the rover's observations"),
        ("base", "the base's observations; without them, positions are single-point"),
        ("nav", "ephemerides, where the rover's and base's logs do not hold them"),
    ):
        files.add_argument(
            f"--{role}", nargs="+", action="extend", type=Path, metavar="FILE", required=role == "rover", help=meaning
        )
    add_date_argument(files)
    files.add_argument(
        "--start", type=_time, metavar="TIME", help="start cold at this GPS time, such as 2025-09-12T08:30:00.5"
    )
    files.add_argument("--end", type=_time, metavar="TIME", help="the GPS time of the last epoch to solve")
    add_settings_arguments(parser)


def add_date_argument(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--date", type=_day, metavar="YYYY-MM-DD", help="the day on which an RTCM log starts, if it cannot date itself"
    )


def add_base_position_arguments(parser: argparse.ArgumentParser, title: str) -> None:
    position = parser.add_argument_group(title)
    either = position.add_mutually_exclusive_group()
    either.add_argument("--base-xyz", nargs=3, type=finite, metavar=("X", "Y", "Z"), help="ECEF, in metres")
    either.add_argument(
        "--base-llh", nargs=3, type=finite, metavar=("LAT", "LON", "H"), help="degrees, and metres above the ellipsoid"
    )
    position.add_argument(
        "--base-antenna-height",
        type=finite,
        metavar="M",
        help="the position is a marker's, and the antenna is this far above it",
    )


def add_settings_arguments(parser: argparse.ArgumentParser) -> None:
    default = Settings()
    add_base_position_arguments(parser, "base antenna position (default: what the base's data says)")
    add_antenna_arguments(parser)
    group = parser.add_argument_group("settings")
    group.add_argument(
        "--mode",
        choices=MODES,
        default=default.mode,
        help="kinematic accumulates until fixed, then holds; single-epoch carries no position or integers over; "
        "static is for a rover that stands still (default: %(default)s)",
    )
    group.add_argument(
        "--systems",
        type=str.upper,
        default=default.systems,
        metavar="LETTERS",
        help="G GPS, E Galileo, C BeiDou, J QZSS, R GLONASS (default: %(default)s)",
    )
    group.add_argument(
        "--ar", choices=AR_METHODS, default=default.ar, help="FirCAR first, or LAMBDA alone (default: %(default)s)"
    )
    group.add_argument(
        "--third-band",
        action=argparse.BooleanOptionalAction,
        default=default.third_band,
        help="check and extend fixes with a third band that both ends have (default: %(default)s)",
    )
    group.add_argument(
        "--elevation-mask",
        type=finite,
        default=default.elevation_mask_deg,
        metavar="DEG",
        help="leave out satellites lower than this (default: %(default)s)",
    )
    group.add_argument(
        "--max-age",
        type=finite,
        default=default.max_age_s,
        metavar="S",
        help="use corrections up to this old (default: %(default)s)",
    )
    group.add_argument(
        "--max-satellites",
        type=int,
        default=default.max_satellites,
        metavar="N",
        help="use at most this many, as a board does (default: %(default)s)",
    )


def inputs_from(args: argparse.Namespace) -> Inputs:
    return Inputs(
        args.rover,
        args.base or [],
        args.nav or [],
        _settings(args, base_position(args.base_xyz, args.base_llh)),
        args.date,
        args.start,
        args.end,
        args.base_antenna_height,
        antenna_options_from(args),
    )


def settings_from(args: argparse.Namespace) -> Settings:
    """For a live base, which names no marker."""
    return _settings(args, base_position_from(args))


def base_position_from(args: argparse.Namespace) -> Position | None:
    """The antenna's, where the options alone must give it."""
    position_um, height_m = base_position(args.base_xyz, args.base_llh), args.base_antenna_height
    if position_um is None and height_m is not None:
        raise OptionError("--base-antenna-height needs the marker's position: give --base-llh or --base-xyz")
    return position_um and moved(position_um, 0, 0, height_m or 0)


def _settings(args: argparse.Namespace, base_um: Position | None) -> Settings:
    try:
        return Settings(
            mode=args.mode,
            systems=args.systems,
            ar=args.ar,
            third_band=args.third_band,
            elevation_mask_deg=args.elevation_mask,
            max_age_s=args.max_age,
            max_satellites=args.max_satellites,
            base_position_um=base_um,
        )
    except ValueError as error:
        name, _, rule = str(error).partition(" ")
        option = name.removesuffix("_deg").removesuffix("_s").replace("_", "-")
        raise OptionError(f"--{option} {rule}") from error


def base_position(xyz: Sequence[float] | None, llh: Sequence[float] | None) -> Position | None:
    if xyz is not None and llh is not None:
        raise InputError("give the base position as X, Y and Z or as latitude, longitude and height, not both")
    given = llh if xyz is None else xyz
    if given is None:
        return None
    if not any(given):
        raise InputError("the base position given is zero; give the real one, or none to use the one in the data")
    try:
        position_um = geodetic_um(*given) if xyz is None else ecef_um(*given)
    except ValueError as error:
        raise InputError(f"the base position is out of range: {error}; are the two swapped?") from error
    if not Station(0, position_um).possible:
        hint = "; for degrees, use --base-llh" if xyz is not None and abs(given[0]) <= 360 else ""
        raise InputError(f"the base position given is not on the Earth's surface{hint}")
    return position_um


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date such as 2025-09-12") from error


def gps_time_ns(when: str | datetime) -> int:
    """From ISO 8601, with any fraction of a second, or from a datetime. Both are read as GPS time."""
    fraction_ns = 0
    if isinstance(when, str):
        found = re.fullmatch(r"(.*:\d\d:\d\d)[.,](\d+)", when)  # datetime stops at microseconds
        whole, digits = found.groups() if found else (when, "")
        try:
            when, fraction_ns = datetime.fromisoformat(whole), int(digits[:9].ljust(9, "0"))
        except ValueError:
            raise InputError(f"{when!r} is not a time such as 2025-09-12T08:30:00") from None
    if when.tzinfo:
        raise InputError(f"{when.isoformat()} names a time zone; give GPS time, which has none")
    return gps_seconds(*when.timetuple()[:6]) * SECOND_NS + when.microsecond * 1000 + fraction_ns


def _time(text: str) -> int:
    try:
        return gps_time_ns(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from error
