"""Names for what passes between the decoders. MicroPython cannot run this: import it under TYPE_CHECKING."""

from collections.abc import Callable, Container
from typing import Any, Protocol

from fircar.gnss.observations import Epoch
from fircar.orbits.ephemeris import Ephemeris
from fircar.streams.clock import Clock
from fircar.streams.kernels import Locks
from fircar.streams.station import Station

Item = Epoch | Ephemeris | Station
Deliver = Callable[[Item], None]
Layout = tuple[Any, ...]  # see fields.read_fields
Words = tuple[int, ...]  # of one navigation page, as a u-blox gives them
Page = tuple[int, int | None, int]  # its place in the set; what the pages of one set share, if it says; its bits


class Stream(Protocol):
    """What each protocol's modules see of the Decoder that calls them."""

    clock: Clock
    locks: Locks
    systems: str
    measuring: bool
    unwanted: Container[int | str]
    deliver: Deliver
    skipped: set[int]
    tag_faults: dict[str, str]

    def takes(self, is_rawx: bool, week_ms: int) -> bool: ...
