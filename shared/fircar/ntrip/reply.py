"""A caster's reply, NTRIP 1 or 2: takes bytes cut anywhere and returns the body without headers or chunk marks."""

from fircar.portable import const

_STATUS = const(0)
_HEADERS = const(1)
_ICY_HEADERS = const(2)
_BODY = const(3)
_CHUNK_SIZE = const(4)
_CHUNK = const(5)
_ENDED = const(6)

_KEPT_LINE_BYTES = const(128)  # all that we act on comes at the start of a line
_MAX_OVERHEAD_BYTES = const(16384)  # in a row without body; real headers take a few hundred

_TABLE_STARTS = (b"str;", b"cas;", b"net;", b"sourcetable", b"endsourcetable")

BAD_LOGIN = "the caster refused the user name or password"
UNKNOWN_MOUNTPOINT = "the caster does not have this mountpoint"
NOT_A_CASTER = "the reply is not from an NTRIP caster"
REDIRECTED = "the caster redirects"
BAD_CHUNK = "the caster sent a damaged chunk"


class NtripError(Exception):
    """The connection is of no further use. Of what the caster wrote, the message holds only a redirect's target."""


class NtripReply:
    def __init__(self, want_table: bool = False) -> None:
        self._want_table = want_table
        self._state = _STATUS
        self._line = b""
        self._overhead_bytes = 0
        self._chunked = False
        self._chunk_left = 0
        self._redirected = False
        self._opening: bytes | None = None if want_table else b""  # of the body, until it is known to be no table

    @property
    def accepted(self) -> bool:
        """True from when the caster listens for a position. NTRIP 1 may say nothing after its first line."""
        return self._state >= _ICY_HEADERS

    @property
    def ended(self) -> bool:
        return self._state == _ENDED

    def feed(self, data: bytes) -> bytes:
        pieces, start = [], 0
        while start < len(data) and self._state != _ENDED:
            if self._state == _BODY:
                pieces.append(data[start:])
                break
            if self._state == _CHUNK:
                pieces.append(data[start : start + self._chunk_left])
                start += len(pieces[-1])
                self._chunk_left -= len(pieces[-1])
                self._overhead_bytes = 0
                self._state = _CHUNK if self._chunk_left else _CHUNK_SIZE
            elif self._state == _ICY_HEADERS and not self._fits_header(data[start]):
                pieces.append(self._line)
                self._state = _BODY
            else:
                self._take_text(data[start : start + 1])
                start += 1
        return self._past_opening(b"".join(pieces))

    def _past_opening(self, body: bytes) -> bytes:
        """Some casters send their table as plain text with status 200, just as they would corrections."""
        if self._opening is None:
            return body
        body, self._opening = self._opening + body, None
        text = body[:20].lower().lstrip()
        _refuse_table(text)
        if len(body) < 20 and any([start.startswith(text) for start in _TABLE_STARTS]):
            body, self._opening = b"", body
        return body

    def _fits_header(self, byte: int) -> bool:
        """NTRIP 1 may or may not send headers and a blank line. They are text, and start with a letter."""
        return byte in (10, 13) or (32 <= byte < 127 if self._line else 97 <= byte | 32 <= 122)

    def _take_text(self, letter: bytes) -> None:
        self._overhead_bytes += 1
        if self._overhead_bytes > _MAX_OVERHEAD_BYTES:
            raise NtripError(NOT_A_CASTER)
        if letter != b"\n":
            self._line += letter if len(self._line) < _KEPT_LINE_BYTES else b""
            return
        written, self._line = self._line, b""
        line = written.strip().lower()
        if self._redirected:
            if not line or line.startswith(b"location:"):
                from fircar.ntrip.redirect import target

                raise NtripError(REDIRECTED + target(written[9:], len(written) < _KEPT_LINE_BYTES))
        elif self._state == _STATUS:
            self._read_status(line)
        elif self._state == _CHUNK_SIZE:
            self._read_chunk_size(line)
        elif not line:
            self._state = _CHUNK_SIZE if self._chunked else _BODY
        elif self._state == _HEADERS:
            self._read_header(line.replace(b" ", b""))
        elif not self._want_table:
            _refuse_table(line)

    def _read_status(self, line: bytes) -> None:
        protocol, code = (line.split() + [b"", b""])[:2]
        if code in (b"401", b"403") or b"bad password" in line:
            raise NtripError(BAD_LOGIN)
        if code == b"404" or b"bad mountpoint" in line or (protocol == b"sourcetable" and not self._want_table):
            raise NtripError(UNKNOWN_MOUNTPOINT)
        if not (protocol in (b"icy", b"sourcetable") or protocol.startswith(b"http/")) or not code.isdigit():
            raise NtripError(NOT_A_CASTER)
        self._redirected = code in (b"301", b"302", b"303", b"307", b"308")
        if code != b"200" and not self._redirected:
            raise NtripError("the caster answered with status " + code[:3].decode())
        self._state = _ICY_HEADERS if protocol == b"icy" and not self._redirected else _HEADERS

    def _read_header(self, line: bytes) -> None:
        if line.startswith(b"transfer-encoding:"):
            self._chunked = b"chunked" in line
        elif line.startswith(b"content-type:text/html"):  # a web server, or a hotspot's login page
            raise NtripError(NOT_A_CASTER)
        elif line.startswith(b"content-type:gnss/sourcetable") and not self._want_table:
            raise NtripError(UNKNOWN_MOUNTPOINT)

    def _read_chunk_size(self, line: bytes) -> None:
        if not line:  # the line end that closes the previous chunk
            return
        digits = line.split(b";")[0].strip()
        if not 0 < len(digits) <= 8 or digits.strip(b"0123456789abcdef"):
            raise NtripError(BAD_CHUNK)
        self._chunk_left = int(digits.decode(), 16)
        self._state = _CHUNK if self._chunk_left else _ENDED


def _refuse_table(text: bytes) -> None:
    if any([text.startswith(start) for start in _TABLE_STARTS]):
        raise NtripError(UNKNOWN_MOUNTPOINT)
