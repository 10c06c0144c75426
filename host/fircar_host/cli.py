"""The `fircar` command: picks a subcommand and turns its errors into one line."""

import argparse
import gc
import importlib
import io
import os
import sys

from fircar import __version__
from fircar_host.common.errors import InputError, OptionError

COMMANDS = {
    "demo": "simulate a base and a walking rover, and replay them",
    "replay": "turn rover and base files into positions",
    "live": "position from a serial port and a source of corrections",
    "info": "say what a RINEX, UBX or RTCM file holds",
    "report": "draw a track or a board's log as one offline page",
    "export": "write tracks and marked points for a map or a spreadsheet",
    "study": "run the FirCAR paper's experiments on your data",
    "build": "compile the files that a board needs",
    "deploy": "install onto a board and test it",
    "check": "examine a wired-up board, and say what to mend",
    "pull": "copy the logs off a board",
    "verify": "compare the core on MicroPython or a board with the host",
}


def build_parser(chosen: str | None) -> argparse.ArgumentParser:
    """Only the chosen subcommand is imported, so that none pays for another's libraries."""
    parser = argparse.ArgumentParser(
        prog="fircar", description="Centimetre RTK positioning.", epilog="example: fircar demo"
    )
    parser.add_argument("--version", action="version", version=f"fircar {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, formatter_class=argparse.RawDescriptionHelpFormatter)
        if name == chosen:
            module = importlib.import_module(f"fircar_host.commands.{name}")
            subparser.description = module.__doc__
            subparser.epilog = f"example:\n  {module.EXAMPLE}"
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
    return parser


def main(argv: list[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a file's name need not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    argv = sys.argv[1:] if argv is None else argv
    args = build_parser(argv[0] if argv else None).parse_args(argv)
    gc.set_threshold(10_000)  # epochs make many objects and few cycles
    try:
        return int(args.run(args))
    except InputError as error:
        message, status = str(error), 2 if isinstance(error, OptionError) else 1
    except BrokenPipeError:  # whoever read the output, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        message, status = f"{error.filename}: {error.strerror}" if error.filename else str(error), 1
    except KeyboardInterrupt:
        return 130
    print(f"fircar {args.command}: {message}", file=sys.stderr)
    return status
