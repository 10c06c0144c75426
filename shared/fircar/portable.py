"""Stand-ins for names that only one of the two interpreters has."""

TYPE_CHECKING = False


def const(value: int) -> int:
    """MicroPython's compiler inlines `_NAME = const(3)` by this name, so the constant takes no heap."""
    return value
