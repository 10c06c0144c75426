"""Compiles the sources into the files that a board holds."""

import functools
import re
import subprocess
import tempfile
from pathlib import Path

import mpy_cross

from fircar_build import sources
from fircar_build.code_table import with_code_table
from fircar_build.linking import MOVES, Linked
from fircar_build.symbols import LinkError, packages
from fircar_build.trimming import trimmed

MPY_VERSION = 6
FOLDERS = [f"{sources.LIBRARY}/{package}" for package in sources.PACKAGES]
# What a user's program, main.py and the host's commands import on a board. Other names do not outlast the build.
ENTRIES = {
    "fircar": ("Settings", "Solution"),
    "fircar.rover": ("Rover",),
    "fircar.output.nmea": ("NmeaFormatter",),
    "fircar.output.log_reader": ("LogReader",),
    "fircar_device": (),
    "fircar_device.checkup": ("observe",),
    "fircar_device.in_place": ("move",),
    "fircar_device.program": ("main",),
    "fircar_device.startup": ("check", "mount_card"),
    "fircar_device.verify": ("Runner",),
}
PUBLIC = (
    "fircar.rover",
    "fircar.settings",
    "fircar.solution",
    *(name for name in ENTRIES if ".output." in name),
    "fircar.output.records",
)
# Machine code would tie the tree to one processor, so the board compiles such a module itself.
_MACHINE_CODE = re.compile(r"^\s*@(micropython\.)?(viper|native)\b", re.MULTILINE)


class CompileError(Exception):
    """mpy-cross refused a module. The message names the file and the line."""


def compile_module(name: str, source: str, line_numbers: bool = True) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        given, output = Path(folder, "module.py"), Path(folder, "module.mpy")
        given.write_text(source, encoding="utf-8")
        compiler = mpy_cross.run(
            "-O0" if line_numbers else "-O3", "-s", name, "-o", output, given, stderr=subprocess.PIPE
        )
        _, complaint = compiler.communicate()
        if compiler.returncode:
            raise CompileError(f"{name}: mpy-cross failed:\n{complaint.decode(errors='replace').strip()}")
        return output.read_bytes()


@functools.cache
def linked(shorten: bool) -> Linked:
    texts = {sources.module_name(name): path.read_text(encoding="utf-8") for name, path in sources.modules().items()}
    try:
        return Linked(texts, ENTRIES, PUBLIC, "fircar_device", shorten)
    except LinkError as error:
        raise CompileError(str(error)) from error


@functools.cache
def _library(debug: bool, shorten: bool) -> dict[str, bytes]:
    paths = sources.modules()
    if debug:
        texts = {name: trimmed(path.read_text(encoding="utf-8")) for name, path in paths.items()}
    else:
        joined = linked(shorten).texts
        folders = {package for module in joined for package in packages(module)}
        texts = {name.replace(".", "/") + "/__init__" * (name in folders) + ".py": joined[name] for name in joined}
    files = {}
    for name, text in texts.items():
        if _MACHINE_CODE.search(text):
            files[f"{sources.LIBRARY}/{name}"] = text.encode()
        else:
            compiled = compile_module(name if debug else Path(name).stem, text, debug)
            path = f"{sources.LIBRARY}/{name.removesuffix('.py')}.mpy"
            files[path] = with_code_table(compiled) if MOVES in text else compiled
    return files


def library(debug: bool = False, shorten: bool = True) -> dict[str, bytes]:
    """Both packages' files, by their path from the board's root. `debug` keeps modules, names and line numbers."""
    return dict(_library(debug, shorten))


def board_files(debug: bool = False) -> dict[str, bytes]:
    page = {f"{sources.LIBRARY}/{name}": path.read_bytes() for name, path in sources.page_files().items()}
    return library(debug) | page | {sources.MAIN: sources.main_program().read_bytes()}


def write(files: dict[str, bytes], root: Path) -> None:
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content)
