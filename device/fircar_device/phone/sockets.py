"""A TCP listener and its connections. No call here waits, whatever a client does."""

import errno
import select
import socket
import sys

import machine

from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from typing import Any

ANY_ADDRESS = "0.0.0.0"
# A Pico's sockets share 8,000 bytes for what is not yet acknowledged, but each believes that it has 6,400. Once that
# memory is gone, even a non-blocking send waits, for up to 10 s. MicroPython does not tell how much a socket holds,
# so this reads snd_buf in lwIP's control block, if a new connection has the expected value there.
_LWIP_SEND_BUFFER_BYTES = const(6400)
_LWIP_SND_BUF_OFFSET = const(140)
_IS_RP2 = sys.platform == "rp2"


class Listener:
    def __init__(self, port: int) -> None:
        self._socket = socket.socket()
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._socket.bind(socket.getaddrinfo(ANY_ADDRESS, port)[0][-1])
        self._socket.listen(2)
        self._socket.setblocking(False)
        self._poller = _poller(self._socket)

    def accept(self) -> "Connection | None":
        try:
            return Connection(self._socket.accept()[0]) if self._poller.poll(0) else None
        except OSError:  # the client left again, or the chip has no socket to spare
            return None


class Connection:
    """`send` and `receive` raise OSError once the client has gone."""

    def __init__(self, channel: "Any") -> None:
        self._socket = channel
        channel.setblocking(False)
        self._poller = _poller(channel)
        self._can_look = _IS_RP2 and self._unacknowledged_bytes() == 0

    def send(self, data: "bytes | memoryview", most_in_flight_bytes: int) -> int:
        """How many bytes were taken."""
        room = most_in_flight_bytes - (self._unacknowledged_bytes() if self._can_look else 0)
        try:
            return int(self._socket.send(data[:room])) if room > 0 else 0
        except OSError as error:
            if error.errno != errno.EAGAIN:
                raise
            return 0

    def receive(self, most_bytes: int) -> bytes:
        if not self._poller.poll(0):
            return b""
        data: bytes = self._socket.recv(most_bytes)
        if not data:
            raise OSError(errno.ECONNRESET)
        return data

    def close(self) -> None:
        self._socket.close()

    def _unacknowledged_bytes(self) -> int:
        control_block = machine.mem32[id(self._socket) + 4]  # 0 after a reset, which the next send reports
        return (
            _LWIP_SEND_BUFFER_BYTES - int(machine.mem16[control_block + _LWIP_SND_BUF_OFFSET]) if control_block else 0
        )


def _poller(channel: "Any") -> "Any":
    poller = select.poll()
    poller.register(channel, select.POLLIN)
    return poller
