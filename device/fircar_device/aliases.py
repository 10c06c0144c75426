"""For type checkers only. The build leaves this file out."""

from typing import Protocol


class Link(Protocol):
    """A part that talks to the network. None of its calls waits."""

    def advance(self, elapsed_ms: int) -> None: ...

    def status(self) -> str:
        """A line for the user, or ""."""
