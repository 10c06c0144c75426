"""Run a script against the portable code on each kind of interpreter that stands in for a board.

    @pytest.mark.parametrize("interpreter", interpreters.STAND_INS)
    def test_decoding(interpreter):
        files = {"rover.ubx": data}
        assert interpreters.run(interpreter, SCRIPT, files) == interpreters.run("cpython", SCRIPT, files)

cpython        the reference
unix           MicroPython's Unix port: the board's language and library, 64-bit floats, no ulab
ulab           MicroPython under Node with real ulab: 64-bit floats, no viper, no sockets
float32        CPython with every float rounded to 32 bits, and no array library, like stock firmware
"""

import os
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path

from tests.support import needs

STAND_INS = ("unix", "ulab", "float32")
LIBRARIES = [str(needs.ROOT / "shared"), str(needs.ROOT / "device")]
_HERE = Path(__file__).parent


def micropython():
    beside_python = Path(sys.executable).with_name("micropython")
    return str(beside_python) if beside_python.exists() else needs.program("micropython")


def node(package):
    if not (needs.ROOT / "tests" / "node_modules" / package).exists():
        needs.absent(f"the npm package {package} (run `npm ci` in tests)")
    return needs.program("node")


def command(interpreter, script_path, heap_kb=16384):
    """The command line that runs a script file, given environment()."""
    if interpreter == "unix":
        return [micropython(), "-X", f"heapsize={heap_kb}k", script_path]
    if interpreter == "ulab":
        return [node("@micropython/micropython-webassembly-pyscript"), _HERE / "ulab.mjs", script_path, *LIBRARIES]
    options = {"cpython": [], "float32": [_HERE / "float32.py"]}
    return [sys.executable, *options[interpreter], script_path]


def environment():
    return os.environ | {
        "MICROPYPATH": ":".join([".frozen", *LIBRARIES]),
        "PYTHONPATH": os.pathsep.join(LIBRARIES),
    }


def run(interpreter, script, files=None, heap_kb=16384, timeout_s=600):
    """What the script's text prints. It starts in a new folder holding `files`, a dict of names and bytes.

    An exception in the script fails the test. `heap_kb` applies to the Unix port.
    """
    with tempfile.TemporaryDirectory() as folder:
        for name, content in {**(files or {}), "script.py": textwrap.dedent(script).encode()}.items():
            Path(folder, name).write_bytes(content)
        arguments = command(interpreter, "script.py", heap_kb)
        done = subprocess.run(
            arguments, cwd=folder, env=environment(), capture_output=True, text=True, timeout=timeout_s
        )
    assert done.returncode == 0, f"the script failed on {interpreter}:\n{done.stdout[-2000:]}\n{done.stderr[-4000:]}"
    return done.stdout
