"""Stand-ins for names that only one of the two interpreters has."""

import sys

TYPE_CHECKING = False
ON_HOST = sys.implementation.name == "cpython"  # where memory is cheap


def const(value: int) -> int:
    """MicroPython's compiler inlines `_NAME = const(3)` by this name, so the constant takes no heap."""
    return value
