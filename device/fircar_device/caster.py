"""Corrections from an NTRIP caster over Wi-Fi. No step here waits for the network."""

import errno
import select
import socket

from fircar.ntrip.client import NtripClient
from fircar.ntrip.reply import NtripError
from fircar.output.first_gga import first_gga
from fircar.portable import TYPE_CHECKING, const
from fircar_device.dns import resolve

if TYPE_CHECKING:
    from collections.abc import Callable, Generator
    from typing import Any

    from fircar.output.nmea import NmeaFormatter
    from fircar.streams.decoder import Decoder
    from fircar_device.tls import Tls
    from fircar_device.wifi import Wifi

_READ_BYTES = const(512)
_READS_PER_STEP = const(8)  # 4 kB is 3 s of corrections, and then the receiver is due again


class CasterLink:
    def __init__(
        self,
        config: "dict[str, Any]",
        wifi: "Wifi",
        tls: "Tls | None",
        receiver: "Decoder",
        nmea: "NmeaFormatter",
        sink: "Callable[[bytes], None]",
    ) -> None:
        self.client = NtripClient(config["caster"], config["ntrip_version"], config["ntrip_gga_interval_s"])
        self._given_um = config["ntrip_llh"]
        self._receiver = receiver
        self._nmea = nmea
        self._wifi = wifi
        self._tls = tls
        self._sink = sink
        self._own_fix: object = None
        self._conversation: Generator[bytes | None, None, None] | None = None

    def status(self) -> str:
        if not self._wifi.joined:
            return ""
        return "TLS waits for the date from the receiver" if self._tls and not self._tls.ready else self.client.problem

    def advance(self, elapsed_ms: int) -> None:
        self._note_place_and_date()
        try:
            self.client.advance(elapsed_ms)
            if not self._wifi.joined:
                self._drop("Wi-Fi was lost")
            elif self._conversation:
                self._take_turns(self._conversation)
            elif self.client.due and (self._tls is None or self._tls.ready):
                self.client.begin()
                self._conversation = self._converse()
        except NtripError as error:
            self._drop(str(error))
        except OSError as error:
            self._drop("the caster cannot be reached (error %s)" % error.errno)
        except Exception:
            self._drop("the connection ended in a fault, such as too little heap")
            raise

    def _take_turns(self, conversation: "Generator[bytes | None, None, None]") -> None:
        """Decoding goes deep, and a Pico's stack has no room for that below the conversation's own frames."""
        for _ in range(_READS_PER_STEP):
            data = next(conversation)
            if not data:
                return
            self._sink(self.client.feed(data))

    def _note_place_and_date(self) -> None:
        own_fix = self._receiver.own_fix
        if self._nmea.gga:
            self.client.gga = self._nmea.gga
        elif own_fix is not self._own_fix or not self.client.gga:
            self.client.gga, self._own_fix = first_gga(self._receiver, self._given_um), own_fix
        if self._tls and self._receiver.clock.source:
            self._tls.set_date(self._receiver.clock.time_s)

    def _drop(self, problem: str) -> None:
        if self._conversation:
            self._conversation.close()
            self._conversation = None
            self.client.fail(problem)

    def _converse(self) -> "Generator[bytes | None, None, None]":
        address = self.client.address
        number = yield from resolve(address.host, self._wifi.station.ifconfig()[3])
        channel: Any = socket.socket()
        try:
            yield from _connect(channel, socket.getaddrinfo(number, address.port)[0][-1])
            channel = self._tls.wrap(channel, address.host) if self._tls else channel
            poller = select.poll()
            poller.register(channel, select.POLLIN)
            unsent = self.client.outgoing()
            while True:
                unsent = unsent[channel.write(unsent) or 0 :] if unsent else b""
                yield _receive(channel, poller)
                unsent = unsent or self.client.outgoing()
        except ValueError:  # what MicroPython's TLS raises for a certificate
            raise NtripError("the caster's certificate does not match ntrip_certificate") from None
        finally:
            channel.close()


def _receive(channel: "Any", poller: "Any") -> "bytes | None":
    """With recv: `read` goes on after a short reply, and drops it if the next thing it meets is a reset."""
    data: bytes | None = channel.recv(_READ_BYTES) if poller.poll(0) else None
    if data == b"":
        raise NtripError("the caster closed the connection")
    return data


def _connect(channel: "Any", peer: "Any") -> "Generator[None, None, None]":
    """A refusal shows in the first write after this."""
    channel.setblocking(False)
    try:
        channel.connect(peer)
    except OSError as error:
        if error.errno != errno.EINPROGRESS:
            raise
    poller = select.poll()
    poller.register(channel, select.POLLOUT)
    while not poller.poll(0):
        yield
