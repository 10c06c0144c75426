"""The tree that a board gets, built once for all the tests of a process."""

import functools
import os
import tempfile
from pathlib import Path

from fircar_build import sources, tree


@functools.cache
def _folder():
    folder = tempfile.TemporaryDirectory()
    tree.write(tree.board_files(), Path(folder.name))
    return folder


def environment():
    """In which the Unix port finds it."""
    root = _folder().name
    return os.environ | {"MICROPYPATH": f".frozen:{root}:{root}/{sources.LIBRARY}"}


def places(names):
    """For each `module:name`, the file that has it after the build, and its name there."""
    linked, found = tree.linked(True), {}
    for name in names:
        module, _, original = name.partition(":")
        found[name] = linked.files[module], linked.names.globals[linked.program.symbol(module, original)]
    return found
