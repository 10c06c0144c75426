"""Reads one HTTP request within its limits, and refuses those that another site could have caused."""

from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Generator

    from fircar_device.phone.sockets import Connection

_MOST_HEAD_BYTES = const(2048)
_MOST_BODY_BYTES = const(1024)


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
        parts = self._head.split(b"\r\n" + name + b":")
        if len(parts) > 2:
            raise Refusal(400, "a header is repeated")
        return parts[1][: parts[1].find(b"\r\n")].strip() if len(parts) == 2 else b""


def read_request(connection: "Connection", hosts: tuple[str, ...]) -> "Generator[None, None, Request]":
    data = connection.receive(_MOST_HEAD_BYTES)
    while b"\r\n\r\n" not in data:
        if len(data) == _MOST_HEAD_BYTES:
            raise Refusal(431, "the headers are too long")
        yield
        data += connection.receive(_MOST_HEAD_BYTES - len(data))
    body_start = data.find(b"\r\n\r\n") + 4
    request = Request(data[:body_start])
    request.body = data[body_start:]
    del data
    _check_source(request, hosts)
    length = _body_length(request)
    while len(request.body) < length:
        yield
        request.body += connection.receive(length - len(request.body))
    return request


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
