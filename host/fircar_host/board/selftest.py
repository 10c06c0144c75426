"""Shows that a board which has just been installed can do its job, with no receiver attached."""

import math

from fircar.doors.board import BOARD_MAX_SATELLITES
from fircar.doors.engine import BOARD_SYSTEMS, FIXED, Settings
from fircar_host.board.comparison import compare, on_board
from fircar_host.board.connection import Board, BoardError
from fircar_host.common.errors import InputError
from fircar_host.replay.feed import Step
from fircar_host.simulate import Scenario, Simulation

_EPOCHS = 4  # a fix from nothing, then some that hold it
_RIGHT_FIX_M = 0.05  # the simulated noise is under half of this, and a wrong integer more


def self_test(board: Board) -> list[str]:
    """What to tell the user, or InputError."""
    board.clear_memory()
    try:
        setup = board.execute(
            "from fircar import Rover\nfrom fircar_device.startup import check\nRover()\nprint(check())"
        )
        board.clear_memory()
        return [setup, _fix_simulated_epochs(board)]
    except BoardError as error:
        raise InputError(f"{board.name}: installed, but the self-test failed: {error.cause}") from error


def _fix_simulated_epochs(board: Board) -> str:
    simulated = list(Simulation(Scenario()).steps(range(_EPOCHS)))
    steps = [Step(step.ephemerides, step.base_position_um, step.base, step.rover) for step in simulated]
    comparison = compare(on_board(board), Settings(max_satellites=BOARD_MAX_SATELLITES, systems=BOARD_SYSTEMS), steps)
    last = comparison.answers[-1]
    error_m = math.dist([micrometres / 1e6 for micrometres in last.position_um], simulated[-1].truth_m)
    if not comparison.agrees or last.quality != FIXED or error_m > _RIGHT_FIX_M:
        details = "\n".join(comparison.lines())
        raise InputError(f"{board.name}: installed, but it does not fix simulated data as the host does\n{details}")
    return (
        f"self-test passed: a simulated fix {1000 * error_m:.0f} mm from the truth, "
        f"{last.time_us / 1000:.0f} ms an epoch, {last.heap_bytes // 1000} kB of heap"
    )
