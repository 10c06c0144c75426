"""Which source files a board needs, and where each goes."""

import importlib.metadata
import importlib.util
from pathlib import Path

PACKAGES = ("fircar", "fircar_device")
LIBRARY = "lib"
MAIN = "main.py"
_NOT_FOR_A_BOARD = {"aliases.py", "doors"}  # they serve type checkers and the host


def package_folder(package: str) -> Path:
    spec = importlib.util.find_spec(package)
    if spec is None or spec.origin is None:
        raise FileNotFoundError(f"the package {package} is not installed")
    return Path(spec.origin).parent


def modules() -> dict[str, Path]:
    """Source files by their path in a board's library folder, such as "fircar/settings.py"."""
    found = {
        path.relative_to(folder.parent).as_posix(): path
        for folder in map(package_folder, PACKAGES)
        for path in folder.rglob("*.py")
        if _NOT_FOR_A_BOARD.isdisjoint(path.relative_to(folder).parts)
    }
    return dict(sorted(found.items()))


def page_files() -> dict[str, Path]:
    """The phone's page, by path in a board's library folder. The board sends these as they are."""
    folder = package_folder("fircar_device")
    paths = sorted(path for path in folder.glob("phone/page/*") if path.suffix in (".html", ".css", ".js"))
    return {path.relative_to(folder.parent).as_posix(): path for path in paths}


def module_name(path: str) -> str:
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def main_program() -> Path:
    """A checkout has it beside the board's package; a wheel installs it as a data file."""
    beside = package_folder("fircar_device").with_name(MAIN)
    if beside.parent.name == "device":
        return beside
    installed = [file for file in importlib.metadata.files("fircar") or () if file.match(f"share/fircar/{MAIN}")]
    return Path(str(installed[0].locate())) if installed else beside
