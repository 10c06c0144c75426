"""Lists our modules for mip and for frozen firmware. When the modules change: `python -m fircar_build.listings`."""

import json
from pathlib import Path

from fircar import __version__
from fircar_build import sources

MIP_PACKAGE = "package.json"
_MANIFEST_HEAD = """\
# FirCAR RTK's modules, to include() in your own firmware's manifest. Written by `python -m fircar_build.listings`.
# ruff: noqa: F821
# mypy: ignore-errors
"""


def _checkout() -> Path:
    return sources.package_folder("fircar").parents[1]


def mip_package(urls: dict[str, str]) -> str:
    """`urls` gives, for each path in a board's library folder, the file's path from the package's own folder."""
    rows = ",\n    ".join(json.dumps(pair) for pair in urls.items())
    return f'{{\n  "version": "{__version__}",\n  "urls": [\n    {rows}\n  ]\n}}\n'


def listings() -> dict[str, str]:
    """The text of each listing, by its path in the checkout."""
    paths = {name: path.relative_to(_checkout()) for name, path in sources.modules().items()}
    page = {name: path.relative_to(_checkout()) for name, path in sources.page_files().items()}
    frozen = "".join(f'module("{name}", base_path="../{path.parts[0]}")\n' for name, path in paths.items())
    return {
        MIP_PACKAGE: mip_package({name: path.as_posix() for name, path in (paths | page).items()}),
        "firmware_build/manifest.py": _MANIFEST_HEAD + frozen,
    }


if __name__ == "__main__":
    for name, text in listings().items():
        (_checkout() / name).write_text(text, encoding="utf-8", newline="\n")
