"""Reads one HTTP request within its limits, and refuses those that another site could have caused."""

import json

from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Generator

    from fircar_device.phone.sockets import Connection

_MOST_HEAD_BYTES = const(2048)
_MOST_BODY_BYTES = const(1024)
_READ_BYTES = const(256)  # a read takes this much heap in one piece, however little has come


class Refusal(Exception):
    """An HTTP status, and words for the user."""


class Request:
    def __init__(self, head: bytes) -> None:
        words = head[: head.find(b"\r\n")].split(b" ")
        if len(words) != 3:
            raise Refusal(400, "not HTTP")
        self.method, self.path = words[0], words[1]
        self.body = b""
        self._head = head.lower()

    def header(self, name: bytes) -> bytes:
        """In lower case, or b"" without it."""
        head, key = self._head, b"\r\n" + name + b":"
        start = head.find(key)
        if start != head.rfind(key):
            raise Refusal(400, "a header is repeated")
        return head[start + len(key) : head.find(b"\r\n", start + 2)].strip() if start >= 0 else b""


class Form:
    """A request's body: a JSON object."""

    def __init__(self, request: Request) -> None:
        try:
            self.fields = json.loads(request.body)
        except (TypeError, ValueError):
            self.fields = None
        if not isinstance(self.fields, dict):
            raise Refusal(400, "the request must be a JSON object")

    def text(self, key: str, most_bytes: int) -> str:
        text = self.fields.get(key, "")
        if not isinstance(text, str) or len(text.encode()) > most_bytes:
            raise Refusal(400, "%s must be text of at most %d bytes" % (key, most_bytes))
        # MicroPython lets through UTF-8 that the desk could not read back.
        plain = [chr(code) for code in map(ord, text) if 32 <= code < 0xD800 or 0xE000 <= code < 0x110000]
        if "".join(plain) != text:
            raise Refusal(400, "%s must be plain text on one line" % key)
        return text

    def whole(self, key: str, most: int) -> int:
        value = self.fields.get(key)
        if type(value) is not int or not 0 <= value <= most:
            raise Refusal(400, "%s must be from 0 to %d" % (key, most))
        return value


def read_request(connection: "Connection", hosts: tuple[str, ...]) -> "Generator[None, None, Request]":
    data = _extended(b"", connection, _MOST_HEAD_BYTES)
    while b"\r\n\r\n" not in data:
        if len(data) == _MOST_HEAD_BYTES:
            raise Refusal(431, "the headers are too long")
        yield
        data = _extended(data, connection, _MOST_HEAD_BYTES)
    body_start = data.find(b"\r\n\r\n") + 4
    request = Request(data[:body_start])
    request.body = data[body_start:]
    del data
    _check_source(request, hosts)
    length = _body_length(request)
    while len(request.body) < length:
        yield
        request.body = _extended(request.body, connection, length)
    return request


def _extended(data: bytes, connection: "Connection", most_bytes: int) -> bytes:
    """With what has arrived."""
    while len(data) < most_bytes:
        more = connection.receive(min(most_bytes - len(data), _READ_BYTES))
        data += more
        if len(more) < _READ_BYTES:
            break
    return data


def _check_source(request: Request, hosts: tuple[str, ...]) -> None:
    """Another site can point its own name at our address, but then Host gives it away; else Origin does."""
    host, origin = request.header(b"host"), request.header(b"origin")
    if not host or host.split(b":")[0] not in [name.encode() for name in hosts if name]:
        raise Refusal(403, "open the rover by its name or address")
    if (origin or request.method != b"GET") and origin != b"http://" + host:
        raise Refusal(403, "the request comes from another site")


def _body_length(request: Request) -> int:
    length = request.header(b"content-length") or b"0"
    if not length.isdigit() or request.header(b"transfer-encoding"):
        raise Refusal(400, "the length must be stated")
    if len(length) > 4 or int(length) > _MOST_BODY_BYTES:
        raise Refusal(413, "the request is too long")
    return int(length)
