"""The stand-ins for a board are what they claim to be."""

import pytest

from tests.support import interpreters

# Each is true with 64-bit floats and false with 32-bit ones.
NEEDS_64_BITS = [
    "20000000.25 != 20000000.0",
    "(2e7 + 0.25) - 2e7 == 0.25",
    "16777217 * 1.0 == 16777217",
    "16777217 - 16777216.0 == 1",
    "16777217 / 1 == 16777217",
    "3**-1 * 3.0**30 % 1024 == 3**29 % 1024",
    "float('604799.99') < 604800",
    "float(16777217) == 16777217",
    "sum([2e7, 0.25, -2e7]) == 0.25",
    "divmod(16777217, 2.0)[1] == 1",
    "math.sqrt(16777217**2) == 16777217",
    "math.floor(math.pi * 2**30) == 3373259426",
    "sin(16777217) != sin(16777216)",
    "struct.unpack('<d', b'\\0\\0\\0\\x10\\0\\0\\x70\\x41')[0] == 16777217",
    "array('d', [16777217])[0] == 16777217",
    "json.loads('{\"x\": [16777217.0]}')['x'][0] == 16777217",
    "1e30 * 1e30 < float('inf')",
    "added_in_place()",
]
PRELUDE = """
import json, math, struct
from array import array
from math import sin

def added_in_place():
    rows, indices = [[2e7]], [0]
    rows[indices.pop()][0] += 0.25
    return rows[0][0] > 2e7
"""


@pytest.mark.parametrize(("interpreter", "expected"), [("cpython", "True"), ("float32", "False")])
def test_what_needs_64_bits_is_caught(interpreter, expected):
    script = PRELUDE + "".join(f"print({claim})\n" for claim in NEEDS_64_BITS)
    answers = interpreters.run(interpreter, script).split()
    assert dict(zip(NEEDS_64_BITS, answers)) == dict.fromkeys(NEEDS_64_BITS, expected)


def test_imported_core_is_rounded_too():
    script = """
        from fircar.solution import Solution
        solution = Solution(0)
        solution.position_um = (6378137_123456, 0, 0)
        print(solution.position[0])
    """
    assert float(interpreters.run("cpython", script)) == 6378137.123456
    assert float(interpreters.run("float32", script)) == 6378137.0


def test_numpy_is_absent():
    with pytest.raises(AssertionError, match="numpy"):
        interpreters.run("float32", "import numpy")


@pytest.mark.parametrize("interpreter", interpreters.STAND_INS)
def test_integers_and_files_are_exact(interpreter):
    script = """
        from fircar.gnss.gpstime import gps_seconds
        items = alias = [gps_seconds(2018, 7, 15) * 10**9 + 1]
        items += list(open("input", "rb").read())
        items[1:] += [7]
        print("%s" % alias)
    """
    assert interpreters.run(interpreter, script, {"input": b"\0\xff"}) == "[1215648000000000001, 0, 255, 7]\n"


@pytest.mark.parametrize("interpreter", interpreters.STAND_INS)
def test_an_exception_fails_the_test(interpreter):
    with pytest.raises(AssertionError, match="ZeroDivisionError"):
        interpreters.run(interpreter, "1 / 0")


def test_ulab_is_real():
    script = "import sys, ulab; print(sys.implementation.name, ulab.numpy.linalg.det(ulab.numpy.eye(2) * 2))"
    assert interpreters.run("ulab", script) == "micropython 4.0\n"
