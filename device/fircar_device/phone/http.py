"""A small HTTP server: one request to a connection, a little work in each step, and a limit to everything."""

import json

from fircar.portable import TYPE_CHECKING, const
from fircar_device.phone.files import Files, read_piece
from fircar_device.phone.request import Refusal, read_request
from fircar_device.phone.site import Site
from fircar_device.phone.sockets import SEGMENT_BYTES, Listener

if TYPE_CHECKING:
    from collections.abc import Generator

    from fircar_device.loop import Loop
    from fircar_device.phone.request import Request
    from fircar_device.phone.sockets import Connection
    from fircar_device.wifi import Wifi

    Steps = Generator[None, None, None]

_MOST_CONNECTIONS = const(3)
_REQUEST_MS = const(5_000)
_STALL_MS = const(10_000)
_REPLY_MS = const(90_000)  # only a log, which needs the password, may take as long as it keeps moving
_GIVES_WAY_MS = const(500)  # browsers open connections in reserve and leave them silent

_HEAD = (
    "HTTP/1.1 %d -\r\nContent-Type: %s\r\n%sConnection: close\r\nX-Content-Type-Options: nosniff\r\n"
    "Cross-Origin-Resource-Policy: same-origin\r\nContent-Security-Policy: default-src 'self'; "
    "style-src 'unsafe-inline'; img-src data:; form-action 'none'; frame-ancestors 'none'\r\n\r\n"
)
_JSON = "application/json"
_LENGTH = "Content-Length: %d\r\n"
_PRIVATE = "Cache-Control: no-store\r\n"


class HttpServer:
    def __init__(self, port: int, wifi: "Wifi", loop: "Loop", password: str, settings: dict[str, str]) -> None:
        self._listener = Listener(port)
        self._wifi = wifi
        self._site = Site(loop, password, settings)
        self._visits: list[_Visit] = []
        # Taken now, because later the heap may have no such hole. A phone acknowledges two segments at once.
        self._two_segments = memoryview(bytearray(2 * SEGMENT_BYTES))

    def status(self) -> str:
        return ""

    def advance(self, elapsed_ms: int) -> None:
        self._site.advance(elapsed_ms)
        for visit in self._visits:
            visit.age(elapsed_ms)
        connection = self._listener.accept()
        if connection:
            self._admit(connection)
        piece = self._two_segments
        for visit in self._visits[:]:
            visit.piece = piece
            if not visit.advance():
                self._visits.remove(visit)
            elif visit.replying:
                piece = piece[:SEGMENT_BYTES]

    def _admit(self, connection: "Connection") -> None:
        for visit in self._visits[:]:
            silent = not visit.replying and visit.left_ms < _REQUEST_MS - _GIVES_WAY_MS
            if silent and len(self._visits) == _MOST_CONNECTIONS:
                self._visits.remove(visit)
                _close(visit.connection)
        name = self._wifi.name
        if len(self._visits) < _MOST_CONNECTIONS:
            self._visits.append(_Visit(connection, self._site, (name, name + ".local", self._wifi.address())))
        else:
            _close(connection, b"HTTP/1.1 503 -\r\nContent-Length: 0\r\nRetry-After: 1\r\n\r\n")


class _Visit:
    def __init__(self, connection: "Connection", site: Site, hosts: tuple[str, ...]) -> None:
        self.connection = connection
        self.left_ms = _REQUEST_MS
        self.replying = False
        self.piece = memoryview(b"")  # lent for one step; its length is what may be sent
        self._stalled_ms = 0
        self._steps = self._serve(site, hosts)

    def age(self, elapsed_ms: int) -> None:
        self.left_ms -= elapsed_ms
        self._stalled_ms += elapsed_ms

    def advance(self) -> bool:
        """False at the end. Whatever goes wrong here, a full heap included, costs this request and not the fix."""
        try:
            next(self._steps)
            if self.left_ms > 0 and self._stalled_ms < _STALL_MS:
                return True
        except Exception:
            pass
        _close(self.connection)
        return False

    def _serve(self, site: Site, hosts: tuple[str, ...]) -> "Steps":
        status = 200
        try:
            request = yield from read_request(self.connection, hosts)
            answer = site.answer(request)
        except Refusal as refusal:
            status, answer = refusal.args[0], {"error": refusal.args[1]}
        except MemoryError:
            status, answer = 500, {"error": "too little memory just now; try again"}
        self.replying, self.left_ms, self._stalled_ms = True, _REPLY_MS, 0
        if isinstance(answer, dict):
            body = json.dumps(answer).encode()
            yield from self._send((_HEAD % (status, _JSON, _PRIVATE + _LENGTH % len(body))).encode() + body)
        elif isinstance(answer, Files):
            yield from self._send_files(answer, request)
        else:
            yield from self._send((_HEAD % (status, _JSON, _PRIVATE)).encode())
            for text in answer:
                yield
                yield from self._send(text)
        while self.connection.waiting:
            yield

    def _send_files(self, files: Files, request: "Request") -> "Steps":
        """The browser may keep the page, and asks each time whether it has changed."""
        public = files.kind.startswith("text")
        known = public and request.header(b"if-none-match") == files.tag.encode()
        caching = "Cache-Control: no-cache\r\nETag: %s\r\n" % files.tag if public else _PRIVATE
        yield from self._send(
            (_HEAD % (304 if known else 200, files.kind, caching + _LENGTH % sum(files.sizes))).encode()
        )
        for path, size in () if known else zip(files.paths, files.sizes):
            start = 0
            while start < size:
                yield
                if not self.connection.waiting:
                    piece = self.piece[: size - start]
                    read_piece(path, start, piece)
                    start += self._offer(piece)
                    self.left_ms = self.left_ms if public else _REPLY_MS

    def _send(self, data: bytes) -> "Steps":
        unsent = memoryview(data)
        while unsent:
            unsent = unsent[self._offer(unsent[: len(self.piece)]) :]
            if unsent:
                yield

    def _offer(self, data: memoryview) -> int:
        count = self.connection.send(data)
        if count:
            self._stalled_ms = 0
        return count


def _close(connection: "Connection", last_words: bytes = b"") -> None:
    try:
        if last_words:
            connection.send(last_words)
        connection.receive(SEGMENT_BYTES)  # closing on unread bytes is a reset, which may drop our reply
    except (OSError, MemoryError):
        pass
    connection.close()
