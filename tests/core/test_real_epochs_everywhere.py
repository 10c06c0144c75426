"""Real epochs give the same fixes on MicroPython, with ulab and with 32-bit floats as on CPython."""

import functools
from itertools import islice

import pytest

from fircar.rtk.engine import Engine
from fircar.settings import Settings
from fircar_host.board import messages
from fircar_host.board.comparison import Comparison
from fircar_host.replay.feed import Feed
from fircar_host.replay.inputs import Inputs
from tests.support import interpreters, needs

EPOCHS = 200
SCRIPT = """
from fircar_device import verify
class Unmeasured:
    collect = mem_alloc = ticks_us = int
    ticks_diff = max
verify.gc = verify._gc = verify._time = Unmeasured
runner = verify.Runner()
for line in open("messages", "rb"):
    runner.handle(line.strip())
"""


@functools.cache
def on_cpython(name, mode):
    """The messages that carry the epochs, and the solutions to expect."""
    spec = needs.data_set(name)
    settings = Settings(mode=mode, base_position_um=tuple(round(metres * 1e6) for metres in spec["base_xyz"]))
    engine, lines, solutions = Engine(settings), [messages.start(settings)], []
    with Feed(Inputs(spec["rover"], spec["base"], spec["nav"], settings)) as feed:
        for step in islice(feed, EPOCHS):
            lines += messages.for_step(step)
            solutions.append(step.solve(engine))
    return "\n".join(lines).encode(), solutions


@pytest.mark.parametrize("interpreter", interpreters.STAND_INS)
@pytest.mark.parametrize("mode", ["kinematic", "single-epoch"])
@pytest.mark.parametrize("name", ["sept-3034-kin", "f9p-dr-static"])
def test_agrees_with_cpython(name, mode, interpreter):
    sent, solutions = on_cpython(name, mode)
    comparison = Comparison()
    answers = interpreters.run(interpreter, SCRIPT, {"messages": sent}).splitlines()
    for ours, theirs in zip(solutions, answers, strict=True):
        comparison.add(ours, messages.read_answer(theirs))
    print(*comparison.lines(), sep="\n")
    assert len(comparison.disagreements) <= 0.01 * EPOCHS
    assert comparison.largest_m <= 0.003
    assert comparison.both_fixed >= 0.9 * EPOCHS
