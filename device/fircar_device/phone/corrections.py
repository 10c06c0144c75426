"""Corrections that a map program sends back down its link. They decide where a fix lies, so one client has the say."""

from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Callable

_SILENCE_MS = const(35_000)  # after which another may take over; the slowest bases send every 30 s


class PhoneCorrections:
    def __init__(self, sink: "Callable[[bytes], None]") -> None:
        self._sink = sink
        self._owner: object = None
        self._silent_ms = 0

    def take(self, client: object, data: bytes) -> bool:
        """False if passed over. RTCM 3's first two bytes make a client the owner; a probe for a receiver does not."""
        if self._owner is None and any(bytes((0xD3, high)) in data for high in range(4)):
            self._owner = client
        if client is self._owner:
            self._silent_ms = 0
            self._sink(data)
        return client is self._owner

    def release(self, client: object) -> None:
        if client is self._owner:
            self._owner = None

    def advance(self, elapsed_ms: int) -> None:
        if self._owner is not None:
            self._silent_ms += elapsed_ms
            if self._silent_ms > _SILENCE_MS:
                self._owner = None

    def status(self) -> str:
        return "no phone sends corrections" if self._owner is None else ""
