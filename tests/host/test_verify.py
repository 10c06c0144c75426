"""`fircar verify`: its messages, its verdict, and both ways of reaching a MicroPython."""

import base64
import random
import re

import pytest

from fircar.solution import FIXED, FLOAT, Solution
from fircar_build import tree
from fircar_device.verify import _unpack
from fircar_host.board import messages
from fircar_host.board.comparison import Comparison
from fircar_host.board.messages import Answer
from fircar_host.cli import main
from tests.support import needs
from tests.support.serial_board import serial_board


def verify(on, *options, name="sept-3034-kin"):
    spec = needs.data_set(name)
    files = [str(word) for role in ("rover", "base", "nav") if spec[role] for word in (f"--{role}", *spec[role])]
    return main(["verify", "--on", on, *files, *options])


def test_any_value_survives_the_wire():
    rng = random.Random(4)

    def value(depth):
        kind = rng.randrange(5 if depth else 4)
        if kind == 4:
            return [value(depth - 1) for _ in range(rng.randrange(40))]
        return (None, "Tré\n"[: rng.randrange(5)], rng.getrandbits(rng.randrange(70)), -rng.getrandbits(45))[kind]

    for _ in range(300):
        sent = [value(2), value(0)]
        assert _unpack(iter(base64.b64decode(messages._message(*sent)))) == sent


@pytest.mark.parametrize(
    ("quality", "odd_ones", "agrees"),
    [
        (FIXED, [(FIXED, 2900)], True),
        (FIXED, [(FIXED, 3100)], False),
        (FIXED, [(FLOAT, 0)], True),
        (FIXED, [(FLOAT, 0)] * 2, False),
        (FLOAT, [(FIXED, 0)] * 2, False),
        (FLOAT, [(FLOAT, 100_000)] * 2, True),
        (FLOAT, [(FLOAT, 300_000)] * 2, False),
    ],
)
def test_the_verdict_on_100_epochs(quality, odd_ones, agrees):
    ours, comparison = Solution(0), Comparison()
    ours.quality, ours.covariance_m2 = quality, (0.01, 0, 0, 0.01, 0, 0.02)
    for theirs, offset_um in odd_ones + [(quality, 0)] * (100 - len(odd_ones)):
        comparison.add(ours, Answer(theirs, (0, offset_um, 0), 1000, 1000))
    assert comparison.agrees == agrees


def test_on_the_unix_port(capsys):
    assert verify("micropython", "--epochs", "20", "--systems", "GECJR", name="matrtklib-static") == 0
    report = capsys.readouterr().out
    assert re.search(r"20, (19|20) fixed on both sides\ndisagreeing +0 ", report)  # the first starts half the tracks
    assert all(figure in report for figure in ("largest difference  0.0", "time per epoch", "peak heap"))


def test_on_a_board_that_is_empty_right_and_wrong(tmp_path, capsys):
    with serial_board(tmp_path) as port:
        assert verify(port) == 1
        assert "run `fircar deploy` first" in capsys.readouterr().err

        tree.write(tree.library(), tmp_path)
        assert verify(port, "--epochs", "5") == 0
        assert re.search(r"5, [45] fixed on both sides\ndisagreeing +0 ", capsys.readouterr().out)

        # A source file is imported in place of the compiled one. This one ignores the troposphere.
        tree.write(tree.library(debug=True), tmp_path)
        source = (needs.ROOT / "shared/fircar/gnss/troposphere.py").read_text()
        (tmp_path / "lib/fircar/gnss/troposphere.py").write_text(source + "\nslant_factor = lambda *_: 0.0\n")
        assert verify(port, "--epochs", "5") == 1
        assert "DISAGREES" in capsys.readouterr().out


def test_no_epochs_is_no_verdict(capsys):
    assert verify("micropython", "--epochs", "0") == 1
    assert "--epochs must be at least 1" in capsys.readouterr().err
