"""The sockets and TLS around the core's NTRIP client."""

import copy
import socket
import ssl
import time
from pathlib import Path

from fircar.doors.streams import (
    BAD_LOGIN,
    END_MARK,
    REDIRECTED,
    UNKNOWN_MOUNTPOINT,
    CasterAddress,
    Mountpoint,
    NtripClient,
    NtripError,
    NtripReply,
    mountpoints,
    request,
)
from fircar_host.common.errors import InputError
from fircar_host.live.sources import CONNECT_TIMEOUT_S, POLL_S, READ_BYTES, Deliver, Source, describe, receive

_MAX_TABLE_BYTES = 8 << 20  # the largest public casters list under 1 MB
_TABLE_TIMEOUT_S = 60.0


class CasterSource(Source):
    """A refusal before any corrections is the user's to mend. After them it is the caster's, and is waited out.

    With `waits`, a missing mountpoint is waited out from the start: it is what an offline base looks like.
    """

    def __init__(
        self, address: CasterAddress, version: int, gga_interval_s: int, ca_file: Path | None, waits: bool = False
    ) -> None:
        super().__init__(str(address))
        self._address = address
        self._version = version
        self._client = NtripClient(address, version, gga_interval_s)
        self._tls = _tls_context(ca_file) if address.tls else None
        self._waits = waits
        self._has_delivered = False
        self._clock_ms = _now_ms()

    def note_position(self, gga: bytes) -> None:
        self._client.gga = gga

    def source_table(self) -> list[Mountpoint]:
        root = copy.copy(self._address)
        root.mountpoint = ""
        try:
            with self._connect() as channel:
                channel.sendall(request(root, self._version))
                return mountpoints(_read_table(channel))
        except (OSError, NtripError) as error:
            raise InputError(f"{root.server}: {describe(error)}") from error

    def _connect_and_read(self, deliver: Deliver) -> None:
        try:
            self._client.begin()
            self._clock_ms = _now_ms()
            with self._connect() as channel:
                self._read(channel, deliver)
        except (OSError, NtripError) as error:
            self._give_up_if_hopeless(error)
            self.problem = describe(error)
            self._client.fail(self.problem)
            self._clock_ms = _now_ms()
        while not self._client.due and not self._stopping.wait(POLL_S):
            self._advance()

    def _connect(self) -> socket.socket:
        try:
            channel = socket.create_connection((self._address.host, self._address.port), CONNECT_TIMEOUT_S)
        except UnicodeError as error:
            raise InputError(f"{self.name}: is not a host name") from error
        return self._tls.wrap_socket(channel, server_hostname=self._address.host) if self._tls else channel

    def _read(self, channel: socket.socket, deliver: Deliver) -> None:
        channel.settimeout(POLL_S)
        while not self._stopping.is_set():
            if message := self._client.outgoing():
                channel.sendall(message)
            if corrections := self._client.feed(receive(channel)):
                self.problem, self._has_delivered = "", True
                deliver(corrections)
            self._advance()

    def _advance(self) -> None:
        before_ms, self._clock_ms = self._clock_ms, _now_ms()
        self._client.advance(self._clock_ms - before_ms)

    def _give_up_if_hopeless(self, error: Exception) -> None:
        if self._has_delivered:
            return
        if isinstance(error, ssl.SSLCertVerificationError):
            cause = f"the caster's certificate is not trusted ({error.verify_message}); see --ca-file"
            raise InputError(f"{self.name}: {cause}") from error
        if str(error) == BAD_LOGIN or str(error).startswith(REDIRECTED):
            raise InputError(f"{self.name}: {error}") from error
        if str(error) == UNKNOWN_MOUNTPOINT and not self._waits:
            advice = "leave it out of the address to list those it has, or give --wait if its base is offline"
            raise InputError(f"{self.name}: {error}; {advice}") from error


def _tls_context(ca_file: Path | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise InputError(f"{ca_file}: cannot be read as certificates in PEM form") from error


def _read_table(channel: socket.socket) -> bytes:
    reply, table = NtripReply(want_table=True), bytearray()
    deadline_s = time.monotonic() + _TABLE_TIMEOUT_S
    while not reply.ended and END_MARK not in table[-2 * READ_BYTES :] and (data := channel.recv(READ_BYTES)):
        table += reply.feed(data)
        if len(table) > _MAX_TABLE_BYTES or time.monotonic() > deadline_s:
            raise NtripError("the source table does not end")
    if not reply.accepted:
        raise NtripError("the caster closed the connection")
    return bytes(table)


def _now_ms() -> int:
    return time.monotonic_ns() // 1_000_000
