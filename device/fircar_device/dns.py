"""Looks a host name up without blocking (RFC 1035 and 6762). getaddrinfo can outwait the watchdog."""

import os
import select
import socket

from fircar.ntrip.reply import NtripError
from fircar.portable import TYPE_CHECKING
from fircar_device.system import Stopwatch

if TYPE_CHECKING:
    from collections.abc import Generator

_ADDRESS_RECORD = b"\0\1\0\1"  # type A, class IN
_ASK_EVERY_MS = 2000
MULTICAST = ("224.0.0.251", 5353)  # asked from any other port, the owner of a .local name answers as a server would


def resolve(host: str, server: str, port: int = 53) -> "Generator[None, None, str]":
    """Yields until the answer is there. The NTRIP client's time-out ends a wait in vain."""
    if host.replace(".", "").isdigit():
        return host
    words = host.rstrip(".").split(".")
    peer = socket.getaddrinfo(*(MULTICAST if words[-1].lower() == "local" else (server, port)))[0][-1]
    labels = [bytes((len(word) & 63,)) + word.encode() for word in words]
    query = os.urandom(2) + b"\1\0\0\1\0\0\0\0\0\0" + b"".join(labels) + b"\0" + _ADDRESS_RECORD
    channel = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        channel.setblocking(False)
        poller = select.poll()
        poller.register(channel, select.POLLIN)
        stopwatch, ask_in_ms = Stopwatch(), 0
        while True:
            ask_in_ms -= stopwatch.lap_ms()
            if ask_in_ms <= 0:
                ask_in_ms = _ASK_EVERY_MS
                channel.sendto(query, peer)
            yield
            answer = channel.recv(512) if poller.poll(0) else b""
            if answer[:2] == query[:2]:
                return _first_address(answer, len(query) if answer[5:6] == b"\1" else 12)
    finally:
        channel.close()


def _first_address(answer: bytes, start: int) -> str:
    """The first A record after the question, which ends at `start`. Aliases may come before it."""
    while start < len(answer):
        length = answer[start]
        if 0 < length < 0xC0:  # a label of the record's name, which ends in a zero or a two-byte pointer
            start += 1 + length
            continue
        start += 2 if length else 1
        data = answer[start + 10 : start + 10 + int.from_bytes(answer[start + 8 : start + 10], "big")]
        if answer[start : start + 2] == _ADDRESS_RECORD[:2] and len(data) == 4:
            return "%d.%d.%d.%d" % tuple(data)
        start += 10 + len(data)
    raise NtripError("the caster's host name is unknown")
