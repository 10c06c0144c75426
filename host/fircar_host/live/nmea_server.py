"""NMEA over TCP, for map programs. Nothing here waits, so a slow client cannot hold up an epoch."""

import argparse
import socket
from contextlib import suppress
from typing import NamedTuple

from fircar_host.common.errors import InputError
from fircar_host.live.sources import READ_BYTES, describe

MAX_CLIENTS = 8
_MAX_UNSENT_BYTES = 1 << 16  # about a minute. A client further behind would show where the rover was, not where it is


class ServerAddress(NamedTuple):
    host: str
    port: int


def server_address(text: str) -> ServerAddress:
    """An argparse type for [HOST:]PORT."""
    host, _, port = text.rpartition(":")
    if not (port.isascii() and port.isdigit() and 0 < int(port) < 65536):
        raise argparse.ArgumentTypeError(f"{text!r} is not a port such as 10110, or a host and a port")
    return ServerAddress(host.strip("[]") or "127.0.0.1", int(port))


class NmeaServer:
    def __init__(self, address: ServerAddress) -> None:
        try:
            self._listener = socket.create_server(
                address, family=socket.AF_INET6 if ":" in address.host else socket.AF_INET
            )
        except (OSError, TypeError, UnicodeError) as error:
            raise InputError(f"cannot serve NMEA on {address.host}:{address.port}: {describe(error)}") from error
        self._listener.setblocking(False)
        self._unsent: dict[socket.socket, bytes] = {}  # by client

    def write(self, data: bytes) -> None:
        self._accept()
        for client, unsent in list(self._unsent.items()):
            try:
                self._unsent[client] = _send(client, unsent + data)
            except OSError:
                del self._unsent[client]
                client.close()

    def close(self) -> None:
        for channel in (*self._unsent, self._listener):
            channel.close()

    def _accept(self) -> None:
        with suppress(OSError):  # nobody is waiting, or has already left
            for _ in range(2 * MAX_CLIENTS):
                client = self._listener.accept()[0]
                if len(self._unsent) >= MAX_CLIENTS:
                    client.close()
                    continue
                self._unsent[client] = b""
                client.setblocking(False)
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                client.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _MAX_UNSENT_BYTES // 4)


def _send(client: socket.socket, data: bytes) -> bytes:
    """Returns what the client has not taken. What it says, such as gpsd's probes for a receiver, is dropped."""
    with suppress(BlockingIOError):
        client.recv(16 * READ_BYTES)
    with suppress(BlockingIOError):
        data = data[client.send(data) :]
    if len(data) > _MAX_UNSENT_BYTES:
        raise TimeoutError("the client has stalled")
    return data
