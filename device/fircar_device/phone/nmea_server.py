"""NMEA over TCP for map programs. A client that falls behind loses sentences, and one that stalls is dropped."""

from fircar.portable import TYPE_CHECKING, const
from fircar_device.phone.sockets import Connection, Listener
from fircar_device.system import queued

if TYPE_CHECKING:
    from fircar_device.phone.corrections import PhoneCorrections

_MOST_CLIENTS = const(3)
_IN_FLIGHT_BYTES = const(800)
_STALL_MS = const(15_000)
_GIVES_WAY_MS = const(2_000)  # stalled for this long, as after its phone lost the network, it makes room for a new one
_READ_BYTES = const(1024)  # in each step


class _Client:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.unsent = b""
        self.stalled_ms = 0


class NmeaServer:
    def __init__(self, port: int, corrections: "PhoneCorrections | None") -> None:
        self._listener = Listener(port)
        self._corrections = corrections
        self._clients: list[_Client] = []

    def status(self) -> str:
        return ""

    def send(self, sentences: bytes) -> None:
        for client in self._clients[:]:
            client.unsent = queued(client.unsent, sentences)
            self._serve(client, 0, False)

    def advance(self, elapsed_ms: int) -> None:
        for client in self._clients[:]:
            self._serve(client, elapsed_ms, True)
        connection = self._listener.accept()
        if connection:
            self._admit(connection)

    def _admit(self, connection: Connection) -> None:
        for client in self._clients[:]:
            if len(self._clients) == _MOST_CLIENTS and client.stalled_ms > _GIVES_WAY_MS:
                self._drop(client)
        if len(self._clients) < _MOST_CLIENTS:
            self._clients.append(_Client(connection))
        else:
            connection.close()

    def _serve(self, client: _Client, elapsed_ms: int, listen: bool) -> None:
        try:
            if client.unsent:
                count = client.connection.send(client.unsent, _IN_FLIGHT_BYTES)
                client.unsent, client.stalled_ms = client.unsent[count:], 0 if count else client.stalled_ms + elapsed_ms
            data = client.connection.receive(_READ_BYTES) if listen else b""
        except OSError:
            self._drop(client)
            return
        if data and self._corrections:
            self._corrections.take(client, data)
        if client.stalled_ms > _STALL_MS:
            self._drop(client)

    def _drop(self, client: _Client) -> None:
        self._clients.remove(client)
        client.connection.close()
        if self._corrections:
            self._corrections.release(client)
