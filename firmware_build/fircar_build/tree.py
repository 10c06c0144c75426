"""Compiles the sources into the files that a board holds."""

import re
import subprocess
import tempfile
from pathlib import Path

import mpy_cross

from fircar_build import sources
from fircar_build.renaming import renamed
from fircar_build.trimming import trimmed

MPY_VERSION = 6
FOLDERS = [f"{sources.LIBRARY}/{package}" for package in sources.PACKAGES]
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


def library(debug: bool = False) -> dict[str, bytes]:
    """Both packages' files, by their path from the board's root. `debug` keeps private names and line numbers."""
    texts = {name: trimmed(path.read_text(encoding="utf-8")) for name, path in sources.modules().items()}
    files = {}
    for name, text in (texts if debug else renamed(texts)).items():
        if _MACHINE_CODE.search(text):
            files[f"{sources.LIBRARY}/{name}"] = text.encode()
        else:
            files[f"{sources.LIBRARY}/{name.removesuffix('.py')}.mpy"] = compile_module(name, text, debug)
    return files


def board_files(debug: bool = False) -> dict[str, bytes]:
    page = {f"{sources.LIBRARY}/{name}": path.read_bytes() for name, path in sources.page_files().items()}
    return library(debug) | page | {sources.MAIN: sources.main_program().read_bytes()}


def write(files: dict[str, bytes], root: Path) -> None:
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content)
