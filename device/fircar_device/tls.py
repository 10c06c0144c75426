"""TLS for the caster's connection. A board has no store of certificates, and no date until the receiver gives one."""

import ssl

import machine

from fircar.gnss.gpstime import calendar
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any


class Tls:
    def __init__(self, certificate: "bytes | None") -> None:
        """`certificate` is the caster's authority in DER form. Without one, any server is believed."""
        self.ready = certificate is None
        self._context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        self._context.verify_mode = ssl.CERT_NONE if certificate is None else ssl.CERT_REQUIRED
        if certificate is not None:
            self._context.load_verify_locations(cadata=certificate)

    def set_date(self, time_s: int) -> None:
        if not self.ready:
            year, month, day, hour, minute, second = calendar(time_s)
            machine.RTC().datetime((year, month, day, 0, hour, minute, second, 0))
            self.ready = True

    def wrap(self, channel: "Any", host: str) -> "Any":
        """The handshake then goes on in the first reads and writes."""
        return self._context.wrap_socket(channel, server_hostname=host, do_handshake_on_connect=False)
