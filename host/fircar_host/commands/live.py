"""Position as the data arrives, from a receiver on a serial port and a source of corrections. Ctrl-C ends it.

A source is a serial port, tcp://host:port, or ntrip://user:password@host:port/mountpoint (ntrips:// for TLS).
Without a mountpoint, the caster's mountpoints are listed. To keep the password off the command line, leave it out
and set FIRCAR_NTRIP_PASSWORD. The receiver must already send UBX RAWX and SFRBX, or RTCM 3 MSM and ephemerides.
An unplugged port or a dropped connection is tried again until it is back.
"""

import argparse
import math
import os
import signal
import sys
from contextlib import ExitStack, closing
from pathlib import Path

from fircar.doors.gnss import Position
from fircar.doors.streams import CasterAddress
from fircar_host.common.errors import InputError, OptionError
from fircar_host.coordinates.antennas import Antennas, antenna_options_from
from fircar_host.coordinates.description import unlikely_height
from fircar_host.coordinates.geoid import add_geoid_arguments, geoid_from
from fircar_host.coordinates.positions import geodetic_um
from fircar_host.coordinates.projection import datum_name
from fircar_host.formats.writer import add_datum_argument
from fircar_host.live.caster import CasterSource
from fircar_host.live.nmea_server import NmeaServer, server_address
from fircar_host.live.outputs import check_files, file_writer, joined, port_writer
from fircar_host.live.session import Outputs, Session
from fircar_host.live.sources import SerialSource, Source, TcpSource
from fircar_host.replay.inputs import add_settings_arguments, finite, settings_from

EXAMPLE = "fircar live --rover /dev/ttyACM0 --base ntrip://user:password@caster.example:2101/MOUNT -o track.pos"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("input")
    group.add_argument("--rover", metavar="PORT", help="the receiver's serial port, or tcp://host:port")
    group.add_argument("--base", metavar="SOURCE", required=True, help="where corrections come from")
    _add_baud_argument(group, "--rover-baud", 115200, "the receiver")
    _add_baud_argument(group, "--base-baud", 57600, "a radio")
    group.add_argument("--duration", type=finite, default=math.inf, metavar="S", help="stop after this many seconds")
    _add_ntrip_arguments(parser.add_argument_group("NTRIP"))
    _add_output_arguments(parser.add_argument_group("output"))
    add_settings_arguments(parser)


def _add_baud_argument(group: argparse._ArgumentGroup, option: str, default: int, whose: str) -> None:
    group.add_argument(
        option, type=_counting_number, default=default, metavar="BAUD", help=f"of {whose} (default: {default})"
    )


def _add_ntrip_arguments(group: argparse._ArgumentGroup) -> None:
    group.add_argument("--ntrip-version", type=int, choices=(1, 2), default=2, help="to ask in (default: %(default)s)")
    group.add_argument(
        "--gga-interval",
        type=_counting_number,
        default=10,
        metavar="S",
        help="tell the caster the rover's position this often; 0 for never (default: %(default)s)",
    )
    group.add_argument(
        "--gga-position",
        nargs=3,
        type=finite,
        metavar=("LAT", "LON", "H"),
        help="tell the caster this place until the receiver or a solution gives one",
    )
    group.add_argument("--wait", action="store_true", help="keep trying, slowly, while the caster lacks the mountpoint")
    group.add_argument("--ca-file", type=Path, metavar="PEM", help="trust these certificates instead of the system's")


def _add_output_arguments(group: argparse._ArgumentGroup) -> None:
    group.add_argument("-o", "--output", type=Path, metavar="OUT.pos", help="positions, in RTKLIB's layout")
    group.add_argument(
        "--antenna-height", type=finite, default=0.0, metavar="M", help="OUT.pos holds the ground point this far below"
    )
    either = group.add_mutually_exclusive_group()
    either.add_argument(
        "--nmea", type=Path, metavar="FILE", help="GGA, RMC, VTG, GST, GSA and GSV; - for standard output"
    )
    either.add_argument("--nmea-port", metavar="PORT", help="the same, to a serial port")
    _add_baud_argument(group, "--nmea-baud", 115200, "that port")
    group.add_argument(
        "--nmea-server",
        type=server_address,
        metavar="[HOST:]PORT",
        help="the same, to map programs over TCP, with no login; HOST is 127.0.0.1 by default, 0.0.0.0 for any device",
    )
    add_datum_argument(group)
    add_geoid_arguments(group)
    group.add_argument("--record", metavar="NAME", help="keep both streams as NAME-rover.raw and NAME-base.raw")
    group.add_argument("--append", action="store_true", help="add to output files that exist")


def run(args: argparse.Namespace) -> int:
    settings, near_um = settings_from(args), _place(args.gga_position)
    if _is_caster(args.base) and not _address(args.base).mountpoint:
        return _list_mountpoints(_caster(args.base, args))
    if not args.rover:
        raise OptionError("--rover is needed: the receiver's serial port")
    if args.rover == args.base:
        raise OptionError("--rover and --base must be two sources")
    receiver, base = _source(args.rover, args.rover_baud, args), _source(args.base, args.base_baud, args)
    antennas = Antennas(antenna_options_from(args))
    _warn_of_heights(args)
    with ExitStack() as stack:
        session = Session(settings, receiver, base, _open_outputs(args, stack), near_um, antennas)
        for number in (signal.SIGINT, signal.SIGTERM):
            previous = signal.signal(number, lambda *_: setattr(session, "stopping", True))
            stack.callback(signal.signal, number, previous)
        session.run(args.duration)
    if not session.tally.epochs:
        raise InputError(f"no epoch gave a position: {'; '.join([session.rover.reason, *session.problems])}")
    counts = f"{session.rover.damaged_frames} bad frames, {session.rover.dropped_epochs} skipped epochs"
    remarks = *session.problems, *session.failures.remarks, *session.remarks
    print(*session.tally.lines(), counts, *remarks, sep="\n", file=sys.stderr)
    return 0


def _warn_of_heights(args: argparse.Namespace) -> None:
    """Before the work in the field, not after it."""
    for height_m, what in ((args.antenna_height, "the"), (args.base_antenna_height or 0.0, "the base's")):
        for words in unlikely_height(height_m, f"{what} antenna height"):
            print(f"warning: {words}", file=sys.stderr)


def _place(llh: list[float] | None) -> Position | None:
    try:
        return geodetic_um(*llh) if llh else None
    except ValueError as error:
        raise OptionError(f"--gga-position is out of range: {error}") from error


def _is_caster(text: str) -> bool:
    return text.lower().startswith(("ntrip://", "ntrips://"))


def _source(text: str, baud: int, args: argparse.Namespace) -> Source:
    if _is_caster(text):
        return _caster(text, args)
    return TcpSource(text) if text.lower().startswith("tcp://") else SerialSource(text, baud)


def _address(url: str) -> CasterAddress:
    try:
        address = CasterAddress(url)
    except ValueError as error:
        raise InputError(f"the caster's address {error}") from None
    address.password = address.password or os.fsencode(os.environ.get("FIRCAR_NTRIP_PASSWORD", ""))
    return address


def _caster(url: str, args: argparse.Namespace) -> CasterSource:
    return CasterSource(_address(url), args.ntrip_version, args.gga_interval, args.ca_file, args.wait)


def _list_mountpoints(caster: CasterSource) -> int:
    print(f"{'mountpoint':<20} {'format':<10} {'latitude':>8} {'longitude':>9}  needs GGA  place and systems")
    for entry in caster.source_table():
        where = f"{entry.latitude:>8} {entry.longitude:>9}  {'yes' if entry.needs_position else 'no':<9}"
        print(f"{entry.name:<20} {entry.format:<10} {where}  {entry.place} {entry.country} {entry.systems}".rstrip())
    return 0


def _open_outputs(args: argparse.Namespace, stack: ExitStack) -> Outputs:
    datum, geoid = datum_name(args.base_crs), geoid_from(args)
    paths = {"pos": args.output, "nmea": args.nmea}
    if args.record:
        paths |= {f"raw_{role}": Path(f"{args.record}-{role}.raw") for role in ("rover", "base")}
    paths = {name: path for name, path in paths.items() if path}
    check_files(list(paths.values()), args.append)
    writers = {"nmea": port_writer(args.nmea_port, args.nmea_baud, stack)} if args.nmea_port else {}
    writers |= {name: file_writer(path, stack) for name, path in paths.items()}
    if args.nmea_server:
        server = stack.enter_context(closing(NmeaServer(args.nmea_server)))
        writers["nmea"] = joined(server.write, writers.get("nmea"))
    return Outputs(**writers, antenna_height_m=args.antenna_height, datum=datum, geoid=geoid)


def _counting_number(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text) < 1 << 31):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 up")
    return int(text)
