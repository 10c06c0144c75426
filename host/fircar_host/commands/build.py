"""Compile the core and the board's program with mpy-cross, into the files that a board needs.

The folder mirrors the board's root: main.py, lib/fircar and lib/fircar_device. It suits any processor, and its
package.json lets mip install it. `fircar deploy` builds and copies in one step; use this to copy some other way.
"""

import argparse
from pathlib import Path

from fircar_build import listings, sources, tree
from fircar_host.board.install import add_debug_argument, built_files
from fircar_host.common.errors import InputError

EXAMPLE = "fircar build -o board"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="the folder to write")
    add_debug_argument(parser)


def run(args: argparse.Namespace) -> int:
    root: Path = args.output
    if root.exists() and not root.is_dir():
        raise InputError(f"{root}: is a file; name a folder to write")
    files = built_files(args.debug)
    library = {name.partition("/")[2]: name for name in files if name != sources.MAIN}
    files[listings.MIP_PACKAGE] = listings.mip_package(library).encode()
    earlier = [path for folder in tree.FOLDERS for path in (root / folder).rglob("*.mpy")]
    for name, content in files.items():
        if not earlier and (root / name).exists() and (root / name).read_bytes() != content:
            raise InputError(f"{root / name}: would be overwritten; name another folder")
    for path in earlier:
        path.unlink()
    tree.write(files, root)
    print(f"wrote {len(files)} files, {sum(map(len, files.values())) // 1000} kB, to {root}")
    return 0
