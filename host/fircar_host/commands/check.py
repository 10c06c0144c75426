"""Check a board that is wired up and deployed: firmware, heap, solver, receiver, corrections, storage and time.

It runs the rover for a while, so put the antenna under open sky. The summary says what to mend and suits a bug report:
it holds no password, network name or position. The exit status is 1 if something needs mending.
"""

import argparse
import platform
from collections.abc import Iterator
from typing import Any

from fircar import __version__
from fircar_host.board.connection import Board, BoardError, add_port_argument
from fircar_host.board.findings import Finding, findings
from fircar_host.board.install import check_firmware, check_heap, config_on
from fircar_host.board.selftest import self_test
from fircar_host.common.errors import InputError

EXAMPLE = "fircar check --port /dev/ttyACM0"

_SHOWN_KEYS = ("receiver", "rate_hz", "log", "nmea", "fast_clock")
_SECRET_KEYS = ("wifi_name", "wifi_password", "page_password", "access_point_password")
_START_S = 600


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_argument(parser)
    parser.add_argument(
        "--seconds", type=int, default=60, metavar="S", help="how long to run the rover, 5 to 3600 (default: 60)"
    )


def run(args: argparse.Namespace) -> int:
    if not 5 <= args.seconds <= 3600:
        raise InputError("--seconds must be from 5 to 3600")
    print(f"FirCAR {__version__} on {platform.system()}, Python {platform.python_version()}")
    mend = 0
    with Board(args.port) as board:
        config = config_on(board)
        for finding in _examine(board, config, args.seconds):
            print(Finding(*(without_secrets(text, config) for text in finding)), flush=True)
            mend += bool(finding.advice)
    print(f"{mend} to mend" if mend else "all is well")
    return int(mend > 0)


def without_secrets(text: str, config: dict[str, Any]) -> str:
    """A caster's answer can end up in a message, and may quote the request."""
    secrets = [config[key] for key in _SECRET_KEYS]
    if caster := config["caster"]:
        secrets += [caster.password.decode(errors="replace"), caster.user.decode(errors="replace")]
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        text = text.replace(secret, "***") if len(secret) > 3 else text
    return text


def _examine(board: Board, config: dict[str, Any], seconds: int) -> Iterator[Finding]:
    settings = config["settings"]
    chosen = [f"{key}={config[key]}" for key in _SHOWN_KEYS]
    chosen += [f"{key}={getattr(settings, key)}" for key in ("mode", "systems", "max_satellites")]
    part = "firmware"
    try:
        yield Finding(part, f"{check_firmware(board)}; {check_heap(board, config)}")
        part = "self-test"
        setup, solver = self_test(board)
        yield Finding("settings", f"{setup}; {' '.join(chosen)}")
        yield Finding(part, solver.partition(": ")[2])
        part = "program"
        board.clear_memory()
        board.execute("from fircar_device.checkup import observe")
        facts = board.value(f"observe({seconds})", silence_s=seconds + _START_S)
    except InputError as error:
        cause = error.cause if isinstance(error, BoardError) else str(error).partition(": ")[2]
        yield Finding(part, "failed", cause + "; run `fircar deploy`" * ("ImportError" in cause))
        return
    yield from findings(facts, config) if facts else [Finding(part, "does not start", "the button is held or shorted")]
