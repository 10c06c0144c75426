"""An NTRIP client without a socket or a clock: what to send, when to give up, and when to try again."""

from binascii import b2a_base64

from fircar import __version__
from fircar.ntrip.reply import BAD_LOGIN, REDIRECTED, UNKNOWN_MOUNTPOINT, NtripError, NtripReply
from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from fircar.ntrip.address import CasterAddress

_REPLY_TIMEOUT_MS = const(20_000)  # name, connection, TLS and reply, over a slow mobile link
_SILENCE_TIMEOUT_MS = const(45_000)  # the slowest bases send every 30 s
# Casters ban clients that retry quickly, so the pause doubles, and starts long where a retry is unlikely to help.
_FIRST_PAUSE_MS = const(2_000)
_REFUSED_PAUSE_MS = const(30_000)
_LONGEST_PAUSE_MS = const(120_000)
_PROVEN_MS = const(30_000)  # only a connection that delivered for this long earns a quick retry


def request(address: "CasterAddress", version: int = 2, gga: bytes = b"") -> bytes:
    """Asks for the address's mountpoint, or for the source table if it has none."""
    lines = [
        "GET /%s HTTP/1.%d" % (address.mountpoint, version - 1),
        "Host: " + address.server,
        "User-Agent: NTRIP FirCAR/" + __version__,
    ]
    if address.user or address.password:
        lines.append("Authorization: Basic " + b2a_base64(address.user + b":" + address.password).decode().strip())
    if version == 2:
        lines += ["Ntrip-Version: Ntrip/2.0", "Connection: close"]
        lines += ["Ntrip-GGA: " + gga.decode().strip()] if gga else []
    return "\r\n".join(lines + ["", ""]).encode()


class NtripClient:
    """The owner of the socket calls `advance` as time passes, and connects when `due`, after calling `begin`.

    It then sends what `outgoing` returns and passes what it reads through `feed`. On an NtripError from any of these,
    or an error of its own, it closes the socket and calls `fail`.
    """

    def __init__(self, address: "CasterAddress", version: int = 2, gga_interval_s: int = 10) -> None:
        self.address = address
        self.gga = b""  # keep this up to date: network mountpoints stay silent until they know where the rover is
        self.problem = ""  # why the last connection failed, until corrections flow again
        self._version = version
        self._gga_interval_ms = 1000 * gga_interval_s  # 0: never tell the caster our position
        self._reply: NtripReply | None = None
        self._requested = False
        self._pause_ms = 0
        self._hang_ups = 0  # in a row, after our request and before any reply
        self._retry_in_ms = 0
        self._gga_in_ms = 0
        self._silent_ms = 0
        self._delivered_ms = 0

    @property
    def due(self) -> bool:
        return self._reply is None and self._retry_in_ms == 0

    def begin(self) -> None:
        self._reply = NtripReply()
        self._requested = False
        self._gga_in_ms = self._silent_ms = self._delivered_ms = 0

    def advance(self, elapsed_ms: int) -> None:
        if self._reply is None:
            self._retry_in_ms = max(self._retry_in_ms - elapsed_ms, 0)
            return
        self._gga_in_ms = max(self._gga_in_ms - elapsed_ms, 0)
        self._silent_ms += elapsed_ms
        if self._reply.ended:
            raise NtripError("the caster ended the stream")
        if not self._reply.accepted and self._silent_ms > _REPLY_TIMEOUT_MS:
            raise NtripError("the caster does not answer")
        if self._silent_ms > _SILENCE_TIMEOUT_MS:
            told = self.gga and self._gga_interval_ms
            raise NtripError("the caster sends nothing" + ("" if told else "; it may need the rover's position"))

    def outgoing(self) -> bytes:
        gga = self.gga if self._gga_interval_ms else b""
        if not self._requested:
            self._requested = True
            return request(self.address, self._version, gga)
        if not (gga and self._reply and self._reply.accepted) or self._gga_in_ms:
            return b""
        self._gga_in_ms = self._gga_interval_ms
        return gga

    def feed(self, data: bytes) -> bytes:
        """The corrections among these bytes."""
        corrections = self._reply.feed(data) if self._reply else b""
        if corrections:
            self._delivered_ms = min(self._delivered_ms + self._silent_ms, _PROVEN_MS)
            self._silent_ms = 0
            self.problem = ""
        return corrections

    def fail(self, problem: str) -> None:
        # A refusal is lost when a reset overtakes it, so a caster that keeps hanging up is taken to refuse.
        hung_up = self._requested and self._reply and not self._reply.accepted and self._silent_ms <= _REPLY_TIMEOUT_MS
        self._hang_ups = self._hang_ups + 1 if hung_up else 0
        refused = problem in (BAD_LOGIN, UNKNOWN_MOUNTPOINT) or problem.startswith(REDIRECTED) or self._hang_ups > 2
        least_ms = _REFUSED_PAUSE_MS if refused else _FIRST_PAUSE_MS
        doubled_ms = 0 if self._delivered_ms >= _PROVEN_MS else min(2 * self._pause_ms, _LONGEST_PAUSE_MS)
        self._retry_in_ms = self._pause_ms = max(least_ms, doubled_ms)
        self._reply = None
        self.problem = problem
