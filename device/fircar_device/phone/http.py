"""A small HTTP server: one request to a connection, a little work in each step, and a limit to everything."""

import json

from fircar.portable import TYPE_CHECKING, const
from fircar_device.phone.request import Refusal, read_request
from fircar_device.phone.sockets import Listener
from fircar_device.system import release_spare

if TYPE_CHECKING:
    from collections.abc import Generator

    from fircar_device.phone.site import Site
    from fircar_device.phone.sockets import Connection
    from fircar_device.wifi import Wifi

_MOST_CONNECTIONS = const(3)
_REQUEST_MS = const(5_000)
_STALL_MS = const(10_000)
_PUBLIC_REPLY_MS = const(30_000)  # only a log, which needs the password, may take as long as it keeps moving
_GIVES_WAY_MS = const(500)  # browsers open connections in reserve and leave them silent
_IN_FLIGHT_BYTES = const(1600)  # two whole segments, which a phone acknowledges at once
_PIECE_BYTES = const(800)

_HEAD = (
    "HTTP/1.1 %d -\r\nContent-Type: %s\r\nContent-Length: %d\r\nConnection: close\r\nCache-Control: no-store\r\n"
    "X-Content-Type-Options: nosniff\r\nCross-Origin-Resource-Policy: same-origin\r\nContent-Security-Policy: "
    "default-src 'self'; style-src 'unsafe-inline'; img-src data:; form-action 'none'; frame-ancestors 'none'\r\n\r\n"
)
_TYPES = {"html": "text/html; charset=utf-8", "js": "text/javascript; charset=utf-8"}


class HttpServer:
    def __init__(self, port: int, wifi: "Wifi", site: "Site") -> None:
        self._listener = Listener(port)
        self._wifi = wifi
        self._site = site
        self._visits: list[_Visit] = []

    def status(self) -> str:
        return ""

    def advance(self, elapsed_ms: int) -> None:
        self._site.advance(elapsed_ms)
        connection = self._listener.accept()
        if connection:
            self._admit(connection)
        if self._visits:
            visit = self._visits.pop(0)  # one in each step, in turn
            for other in self._visits:
                other.age(elapsed_ms)
            visit.in_flight_bytes = _PIECE_BYTES if any(other.replying for other in self._visits) else _IN_FLIGHT_BYTES
            visit.age(elapsed_ms)
            if visit.advance():
                self._visits.append(visit)

    def _admit(self, connection: "Connection") -> None:
        for visit in self._visits[:]:
            silent = not visit.replying and visit.left_ms < _REQUEST_MS - _GIVES_WAY_MS
            if silent and len(self._visits) == _MOST_CONNECTIONS:
                self._visits.remove(visit)
                visit.close()
        name = self._wifi.name
        visit = _Visit(connection, self._site, (name, name + ".local", self._wifi.address()))
        if len(self._visits) < _MOST_CONNECTIONS:
            self._visits.append(visit)
        else:
            visit.turn_away()


class _Visit:
    def __init__(self, connection: "Connection", site: "Site", hosts: tuple[str, ...]) -> None:
        self.left_ms = _REQUEST_MS
        self.replying = False
        self.in_flight_bytes = _PIECE_BYTES
        self._connection = connection
        self._stalled_ms = 0
        self._steps = self._serve(site, hosts)

    def age(self, elapsed_ms: int) -> None:
        self.left_ms -= elapsed_ms
        self._stalled_ms += elapsed_ms

    def advance(self) -> bool:
        """False at the end. Whatever goes wrong here, a full heap included, costs this request and not the fix."""
        try:
            if self.left_ms > 0 and self._stalled_ms < _STALL_MS:
                next(self._steps)
                return True
        except Exception:
            pass
        self.close()
        return False

    def turn_away(self) -> None:
        try:
            self._connection.send((_HEAD % (503, "text/plain", 0)).encode(), _PIECE_BYTES)
        except OSError:
            pass
        self.close()

    def close(self) -> None:
        self._steps.close()
        try:
            self._connection.receive(_IN_FLIGHT_BYTES)  # closing on unread bytes is a reset, which drops our reply
        except (OSError, MemoryError):
            pass
        self._connection.close()

    def _serve(self, site: "Site", hosts: tuple[str, ...]) -> "Generator[None, None, None]":
        try:
            status, answer = 200, site.answer((yield from read_request(self._connection, hosts)))
        except Refusal as refusal:
            status, answer = refusal.args[0], {"error": refusal.args[1]}
        self.replying, self.left_ms, self._stalled_ms = True, _PUBLIC_REPLY_MS, 0
        if isinstance(answer, dict):
            body = json.dumps(answer).encode()
            yield from self._send((_HEAD % (status, "application/json", len(body))).encode() + body)
        else:
            yield from self._send_files(answer)

    def _send_files(self, files: list[tuple[str, int]]) -> "Generator[None, None, None]":
        """One after the other, each as long as it was when asked for."""
        kind = _TYPES.get(files[0][0].split(".")[-1])
        head = _HEAD % (200, kind or "application/octet-stream", sum([size for _, size in files]))
        yield from self._send(head.encode())
        for path, size in files:
            release_spare()
            with open(path, "rb") as file:
                for start in range(0, size, _IN_FLIGHT_BYTES):
                    self.left_ms = self.left_ms if kind else _PUBLIC_REPLY_MS
                    yield
                    yield from self._send(file.read(min(size - start, _IN_FLIGHT_BYTES)))

    def _send(self, data: bytes) -> "Generator[None, None, None]":
        unsent = memoryview(data)
        while True:
            count = self._connection.send(unsent, self.in_flight_bytes)
            if count:
                unsent, self._stalled_ms = unsent[count:], 0
            if not unsent:
                return
            yield
