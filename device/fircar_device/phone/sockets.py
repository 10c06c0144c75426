"""A TCP listener and its connections. No call here waits, whatever a client does."""

import errno
import select
import socket
import sys

import machine

from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from typing import Any

# A Pico's five connections share 8,000 bytes for what is not yet acknowledged, but each believes that it has 6,400.
# Once that memory is gone, even a non-blocking send waits, for up to 10 s. So nothing is sent until all before it is
# acknowledged. MicroPython does not tell when that is, but snd_buf in lwIP's control block does; it is trusted if a
# new connection has the expected value there.
SEGMENT_BYTES = 800
_LWIP_SEND_BUFFER_BYTES = const(6400)
_LWIP_SND_BUF_OFFSET = const(140)
_IS_RP2 = sys.platform == "rp2"


class Listener:
    def __init__(self, port: int) -> None:
        self._socket = socket.socket()
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._socket.bind(socket.getaddrinfo("0.0.0.0", port)[0][-1])
        self._socket.listen(3)
        self._socket.setblocking(False)
        self._poller = _poller(self._socket)

    def accept(self) -> "Connection | None":
        channel = None
        try:
            for _ in self._poller.ipoll(0):
                channel = self._socket.accept()[0]
            return Connection(channel) if channel else None
        except (OSError, MemoryError):  # the client left again, or the chip has no socket or heap to spare
            if channel:
                channel.close()
            return None


class Connection:
    """`send` and `receive` raise OSError once the client has gone."""

    def __init__(self, channel: "Any") -> None:
        self._socket = channel
        channel.setblocking(False)
        self._poller = _poller(channel)
        self._sees_acknowledgements = _IS_RP2 and self._send_buffer_bytes() == _LWIP_SEND_BUFFER_BYTES

    @property
    def waiting(self) -> bool:
        """For the client to acknowledge what was sent."""
        return self._sees_acknowledgements and self._send_buffer_bytes() < _LWIP_SEND_BUFFER_BYTES

    def send(self, data: "bytes | memoryview") -> int:
        """How many bytes were taken. Offer one segment, or two on one connection at a time."""
        try:
            return 0 if self.waiting else int(self._socket.send(data))
        except OSError as error:
            if error.errno != errno.EAGAIN:
                raise
            return 0

    def receive(self, most_bytes: int) -> bytes:
        for _ in self._poller.ipoll(0):
            data: bytes = self._socket.recv(most_bytes)
            if not data:
                raise OSError(errno.ECONNRESET)
            return data
        return b""

    def close(self) -> None:
        self._socket.close()

    def _send_buffer_bytes(self) -> int:
        control_block = machine.mem32[id(self._socket) + 4]  # 0 after a reset, which the next send reports
        return int(machine.mem16[control_block + _LWIP_SND_BUF_OFFSET]) if control_block else _LWIP_SEND_BUFFER_BYTES


def _poller(channel: "Any") -> "Any":
    poller = select.poll()
    poller.register(channel, select.POLLIN)
    return poller
