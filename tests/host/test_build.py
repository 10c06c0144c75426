"""`fircar build`, and the lists of modules for mip and for freezing."""

import json
import re
import shutil
import struct
import subprocess
import sys

import mpy_cross
import pytest

from fircar_build import listings, sources, tree
from fircar_build.code_table import with_code_table
from fircar_build.linking import Linked
from fircar_build.symbols import LinkError
from fircar_build.trimming import trimmed
from fircar_host.cli import main
from tests.benchmarks import seconds
from tests.support import interpreters, needs
from tests.support.serial_board import serial_board

ON_A_BOARD = {
    path.relative_to(needs.ROOT / folder).as_posix()
    for folder, package in (("shared", "fircar"), ("device", "fircar_device"))
    for path in (needs.ROOT / folder / package).rglob("*.py")
    if path.name != "aliases.py" and path.parent.name != "doors"
}
LINKED_TESTS = ("ambiguity", "fitting", "gnss", "orbits", "test_config.py", "test_nmea.py", "test_records.py")


def run_micropython(folder, code):
    command = [interpreters.micropython(), "-c", f"import sys\nsys.path[:] = ['lib']\n{code}"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout


def test_listings_are_current():
    for name, text in listings.listings().items():
        assert (needs.ROOT / name).read_text() == text, "run `python -m fircar_build.listings`"


def test_mip_package_names_every_module():
    urls = json.loads(listings.listings()["package.json"])["urls"]
    assert {target for target, _ in urls} == ON_A_BOARD | sources.page_files().keys()
    assert all((needs.ROOT / source).is_file() and source.endswith(target) for target, source in urls)


def test_manifest_names_every_module():
    frozen = {}
    manifest = listings.listings()["firmware_build/manifest.py"]
    exec(manifest, {"module": lambda name, base_path: frozen.update({name: base_path})})
    assert frozen.keys() == ON_A_BOARD
    assert all((needs.ROOT / "firmware_build" / base / name).is_file() for name, base in frozen.items())


def test_built_tree_runs_on_micropython(tmp_path):
    (tmp_path / "lib/fircar").mkdir(parents=True)
    (tmp_path / "lib/fircar/outdated.mpy").write_bytes(b"M")
    (tmp_path / "fircar.conf").write_text("mine")
    assert main(["build", "-o", str(tmp_path)]) == 0
    built = {path.relative_to(tmp_path / "lib").with_suffix(".py").as_posix() for path in tmp_path.glob("lib/**/*py")}
    assert {"fircar/rover.py", "fircar_device/program.py"} < built and len(built) < len(ON_A_BOARD)
    assert (tmp_path / "main.py").read_bytes() == (needs.ROOT / "device/main.py").read_bytes()
    assert (tmp_path / "fircar.conf").read_text() == "mine"
    # A header's third byte names the processor of any machine code in the file.
    assert {path.read_bytes()[:3] for path in tmp_path.rglob("*.mpy")} == {b"M\x06\x00"}
    core = [sources.module_name(name) for name in built if name.startswith("fircar/") and "arrays" not in name]
    assert run_micropython(tmp_path, f"import {', '.join(core)}\nprint(fircar.Rover().solve())") == "None\n"
    for module in core:  # joining modules must make no circle that only one order of imports survives
        run_micropython(tmp_path, f"import {module}")


def test_a_debug_build_gives_tracebacks_that_match_the_sources(tmp_path):
    assert main(["build", "--debug", "-o", str(tmp_path)]) == 0
    code = "import fircar\ntry: fircar.Settings(mode='')\nexcept ValueError as error: sys.print_exception(error)"
    line = re.search(r'"fircar/settings.py", line (\d+), in _require', run_micropython(tmp_path, code))[1]
    assert "raise ValueError" in (needs.ROOT / "shared/fircar/settings.py").read_text().splitlines()[int(line) - 1]


def test_mip_installs_the_built_tree(tmp_path):
    assert main(["build", "-o", str(tmp_path / "built")]) == 0
    with serial_board(tmp_path / "flash") as port:
        words = ["connect", port, "mip", "install", "--target", "lib", "built/package.json"]
        subprocess.run([sys.executable, "-m", "mpremote", *words], cwd=tmp_path, check=True, timeout=300)
    built, installed = (
        {path.relative_to(root): path.read_bytes() for path in root.glob("lib/**/*py")}
        for root in (tmp_path / "built", tmp_path / "flash")
    )
    assert installed == built and len(built) > 50


@pytest.mark.parametrize(("output", "complaint"), [(".", "would be overwritten"), ("main.py", "is a file")])
def test_build_leaves_another_program_alone(tmp_path, capsys, output, complaint):
    (tmp_path / "main.py").write_text("mine")
    assert main(["build", "-o", str(tmp_path / output)]) == 1
    assert complaint in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_module_that_does_not_compile_is_named():
    with pytest.raises(tree.CompileError, match=r"(?s)broken\.py.*line 2"):
        tree.compile_module("broken.py", "x = 1\nmatch x:\n    case 1: pass\n")


def test_trimming_keeps_meaning_and_line_numbers(tmp_path):
    source = """\
from fircar.portable import TYPE_CHECKING, const
if TYPE_CHECKING:
    from typing import Any
def early(): return _LATE
_LATE = 1
_TEXT = "µ"  # a comment
_PAIR = 1.5, -2
_CHANGED = 3
_CHANGED += 1
_COUNT, _SPARE = const(4), const(5)
values = early(), _TEXT, _PAIR, _CHANGED, _COUNT
"""
    assert trimmed(source).splitlines()[10] == source.splitlines()[10]
    tree.write({"lib/sample.mpy": tree.compile_module("sample.py", trimmed(source))}, tmp_path)
    code = "import sample\nprint(*sample.values, sorted(name for name in dir(sample) if name[1] != '_'))"
    assert run_micropython(tmp_path, code) == "1 µ (1.5, -2) 4 4 ['_CHANGED', '_LATE', 'early', 'values']\n"


PROGRAM = {
    "app": "",
    "app.parts": """\
import math
_hidden, _lent, limit, DOWN = 1, 2, 3, -2
SPAN = limit * 10 + 1
FIRST, SECOND = range(2)
table = [limit + step for step in range(2)]
def never_called(): return "dead weight"
class Part:
    most = limit + 1
    def __init__(self, length, *, unused_keyword=0):
        self._own, self._peeked, self.length = length, 5, length
    def total(self, weight, len=len, limit=most):
        return self._hook() + self._own * weight + (lambda: weight)() + len("ab") + limit
    def _hook(self):
        return _hidden
    def append(self, table):
        return [table for table in table] + [math.floor(DOWN**2)]
def scaled(amount, math, factor=1):
    return amount * math * factor
""",
    "app.heir": """\
from app.parts import Part
table = "another"
class Heir(Part):
    def __init__(self):
        super().__init__(2)
        self._mine = table
    def _hook(self):
        return 100
""",
    "app.late": "from app.parts import table\nprint('loaded late')\ndef answer(): return table\n",
    "app.user": """\
from app import heir
from app.parts import SECOND, SPAN, Part, _lent, scaled
try:
    from nowhere import fast
except ImportError:
    from app.parts import scaled as fast
def main():
    one = heir.Heir()
    print(_lent, Part(2)._peeked, Part(2).length, one.total(3), one._mine, scaled(2, 3, factor=4), fast(2, 2))
    print(SPAN, SECOND, one.append([1]), [0].append(1), heir.table)
    from app import late
    print(late.answer())
""",
}


@pytest.mark.parametrize("shorten", [True, False])
def test_linking_keeps_meaning(tmp_path, shorten):
    texts = Linked(PROGRAM, {"app.user": ("main",)}, shorten=shorten).texts
    assert texts.keys() == {"app", "app.user", "app.late"}
    assert not any(word in texts["app.user"] for word in ("dead weight", "SPAN"))
    assert any(name in texts["app.user"] for name in ("_own", "weight", "amount", "length")) != shorten
    for folder, program in (("linked", texts), ("apart", PROGRAM)):
        paths = {name: "app/__init__" if name == "app" else name.replace(".", "/") for name in program}
        tree.write({f"lib/{paths[name]}.py": text.encode() for name, text in program.items()}, tmp_path / folder)
    linked, apart = (run_micropython(tmp_path / f, "from app.user import main; main()") for f in ("linked", "apart"))
    assert linked == apart == "2 5 2 115 another 24 4\n31 1 [1, 4] None another\nloaded late\n[3, 4]\n"


def test_attributes_share_a_short_name_only_where_no_object_can_have_both():
    def kind(name, parent=""):
        return f"class {name}({parent}):\n    def fill(self):\n" + "".join(
            f"        self.{name}_{number} = 0\n" for number in range(150)
        )

    main = "def main(one):\n    one.Other_0 = Parent, Heir, Other, one.fill\n"
    main += "    try: one.Other_150\n    except AttributeError: pass\n"
    program = kind("Parent") + kind("Heir", "Parent") + kind("Other") + "        self.Other_150 = 0\n" + main
    names = Linked({"app": program}, {"app": ("main",)}).names.attributes
    family = [short for name, short in names.items() if not name.startswith("Other")]
    others = [short for name, short in names.items() if name.startswith("Other")]
    assert len(set(family)) == len(family) == 301 and len(set(others)) == len(others) == 150
    assert set(others) - set(family) == {names["Other_0"]}


@pytest.mark.parametrize(
    "line", ["getattr(one, 'name')", "global one", "class Two: main = main", "class Two(int, str): pass"]
)
def test_linking_refuses_what_it_cannot_follow(line):
    with pytest.raises(LinkError, match="app, line 2"):
        Linked({"app": f"def main(one):\n    {line}\n"}, {"app": ("main",)})


def test_the_cores_tests_pass_on_the_linked_core():
    tests = [f"tests/core/{name}" for name in LINKED_TESTS]
    command = [sys.executable, "-m", "pytest", "-q", "-x", "-p", "tests.support.linked_core", *tests]
    done = subprocess.run(command, cwd=needs.ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:]


def test_the_table_for_running_in_place_finds_every_function():
    source = "def body():\n    def one(): return ['a text too long for a name' for x in (1.5, 'in a tuple', b'')]\n"
    compiled = tree.compile_module("sample", source)
    whole = with_code_table(compiled)
    assert whole.startswith(compiled) and whole[-4:] == len(compiled).to_bytes(4, "little")
    *rows, (start, length, _), end = struct.iter_unpack("<IHH", whole[len(compiled) : -4])
    assert compiled[start : start + length] == b"a text too long for a name\0" and end == (0, 0, 0)
    assert [children for _, _, children in rows] == [1, 1, 0]
    assert all(compiled[offset + length - 1] == 0x63 for offset, length, _ in rows)  # RETURN_VALUE
    assert sum(rows[-1][:2]) == len(compiled)


def test_functions_that_are_moved_off_the_ends_of_blocks_still_run():
    functions = "".join(f"    def f{number}(x): return [{'x + 1, ' * 100}{number}][-1]\n" for number in range(40))
    source = f"def body():\n{functions}    return {' + '.join(f'f{number}(1)' for number in range(40))}\n"
    compiled = tree.compile_module("sample", source)
    whole = with_code_table(compiled)
    _, *rows, _ = struct.iter_unpack("<IHH", whole[int.from_bytes(whole[-4:], "little") : -4])
    ends = [4096, 4096 + 4092, 4096 + 4092 + 4088]  # as littlefs's specification has them
    assert len(compiled) > ends[-1] and not [1 for at, length, _ in rows for end in ends if at < end < at + length]
    script = "import sys; sys.path.append(''); import sample; print(sample.body())"
    assert interpreters.run("unix", script, {"sample.mpy": whole}) == "780\n"


@pytest.mark.parametrize("processor", ["armv6m", "armv7emsp", "xtensawin", "rv32imc"])
def test_viper_code_compiles_for_every_processor(tmp_path, processor):
    kernels = {name: text for name, text in tree.library().items() if name.endswith(".py")}
    assert kernels
    for text in kernels.values():
        (tmp_path / "kernel.py").write_bytes(text)
        assert mpy_cross.run(f"-march={processor}", tmp_path / "kernel.py").wait() == 0


def test_built_tree_gives_the_same_nmea_as_the_sources(tmp_path):
    script = """
from fircar import Rover
from fircar.output.nmea import NmeaFormatter
rover, formatter = Rover(systems="GECJR"), NmeaFormatter()
with open(%r, "rb") as receiver, open(%r, "rb") as base:
    for _ in range(%d):
        rover.feed_corrections(base.read(%d))
        rover.feed_receiver(receiver.read(200))
        while solution := rover.solve():
            print(solution.quality, formatter.format(solution))
"""
    tree.write(tree.library(), tmp_path)
    rtcm, ubx = needs.data_set("stromlo-rtcm-rollover"), str(needs.data("ubx", "GPS1.ubx"))
    for arguments, quality in (
        ((str(rtcm["rover"][0]), str(rtcm["base"][0]), 500, 115), "fixed"),
        ((ubx, ubx, 1000, 200), "single"),
    ):
        code = script % arguments
        printed = run_micropython(tmp_path, code)
        assert printed == interpreters.run("unix", code)
        assert quality in printed


def test_the_built_tree_fixes_in_280_kb_of_the_unix_ports_heap(tmp_path):
    primer, received = seconds.load("stromlo-rtcm-rollover", 40)
    pieces = [*seconds.frames(primer), b"", *(piece for one in received for piece in (one.base, one.rover))]
    tree.write(tree.library() | {"streams": b"".join(len(one).to_bytes(2, "big") + one for one in pieces)}, tmp_path)
    script = """
import sys
sys.path[:] = ["lib"]
from fircar import Rover
rover, streams = Rover(), open("streams", "rb")
def take(): return streams.read(int.from_bytes(streams.read(2), "big"))
while frame := take():
    rover.feed_corrections(frame)
for _ in range(40):
    rover.feed_corrections(take())
    rover.feed_receiver(take())
    print(rover.solve().quality)
"""
    command = [interpreters.micropython(), "-X", "heapsize=280k", "-c", script]
    assert subprocess.check_output(command, cwd=tmp_path, text=True).split().count("fixed") >= 38


def test_main_program_is_found_in_an_installed_wheel(tmp_path):
    site = tmp_path / "lib/site-packages"
    for package in (*sources.PACKAGES, "fircar_build"):
        shutil.copytree(sources.package_folder(package), site / package)
    record = b"../../share/fircar/main.py,,\n"
    files = {"METADATA": b"Name: fircar\nVersion: 1\n", "RECORD": record}
    tree.write(files, site / "fircar-1.dist-info")
    tree.write({"share/fircar/main.py": b"installed"}, tmp_path)
    code = "from fircar_build import sources; print(sources.main_program().read_text())"
    assert subprocess.check_output([sys.executable, "-S", "-c", code], cwd=site, text=True) == "installed\n"
