"""The page's password, and the sessions that it opens."""

import os
from binascii import hexlify
from hashlib import sha256

from fircar.portable import const
from fircar_device.phone.request import Refusal

_MOST_SESSIONS = const(4)
_FIRST_PAUSE_MS = const(1_000)
_LONGEST_PAUSE_MS = const(60_000)


class Login:
    """Only digests are compared, so the time that a comparison takes tells nothing."""

    def __init__(self, password: str) -> None:
        self._digest = sha256(password.encode()).digest()
        self._sessions: list[bytes] = []
        self._pause_ms = self._wait_ms = 0

    def advance(self, elapsed_ms: int) -> None:
        if self._wait_ms > 0:
            self._wait_ms -= elapsed_ms

    def open(self, password: str) -> str:
        """A session's token. Each wrong password doubles the pause before any other is looked at, from anyone."""
        if self._wait_ms > 0:
            raise Refusal(429, "wait %d s before trying again" % (self._wait_ms // 1000 + 1))
        if sha256(password.encode()).digest() != self._digest:
            self._wait_ms = self._pause_ms = min(2 * self._pause_ms or _FIRST_PAUSE_MS, _LONGEST_PAUSE_MS)
            raise Refusal(401, "wrong password")
        token, self._pause_ms = hexlify(os.urandom(16)), 0
        self._sessions = self._sessions[1 - _MOST_SESSIONS :] + [sha256(b"bearer " + token).digest()]
        return token.decode()

    def require(self, authorization: bytes) -> None:
        """The token comes in a header and not as a cookie, so a browser never adds it to another site's request."""
        if sha256(authorization).digest() not in self._sessions:
            raise Refusal(401, "log in first")

    def close(self, authorization: bytes) -> None:
        self._sessions.remove(sha256(authorization).digest())
