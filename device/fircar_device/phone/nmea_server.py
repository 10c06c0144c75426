"""NMEA over TCP for map programs. A client that falls behind loses sentences, and one that stalls is dropped."""

from fircar.portable import TYPE_CHECKING, const
from fircar_device.phone.sockets import SEGMENT_BYTES, Connection, Listener
from fircar_device.system import queued

if TYPE_CHECKING:
    from fircar_device.phone.corrections import PhoneCorrections

_MOST_CLIENTS = const(3)
_STALL_MS = const(15_000)
_GIVES_WAY_MS = const(3_000)  # stalled for this long, as after its phone lost the network, it makes room for a new one
_READ_BYTES = const(512)
_READS_PER_STEP = const(6)  # a busy board takes one step an epoch, and a base sends up to 1.5 kB in that time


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
            self._write(client, sentences, 0)

    def advance(self, elapsed_ms: int) -> None:
        connection = self._listener.accept()
        for client in self._clients[:]:
            if self._write(client, b"", elapsed_ms):
                self._read(client)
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

    def _write(self, client: _Client, sentences: bytes, elapsed_ms: int) -> bool:
        """False if the client is dropped. A backlog that the heap has no room for costs the client, and not the fix."""
        try:
            if sentences:
                client.unsent = queued(client.unsent, sentences)
            if client.unsent:
                count = client.connection.send(memoryview(client.unsent)[:SEGMENT_BYTES])
                client.stalled_ms += elapsed_ms
                if count:
                    client.unsent, client.stalled_ms = client.unsent[count:], 0
            if client.stalled_ms < _STALL_MS:
                return True
        except (OSError, MemoryError):
            pass
        self._drop(client)
        return False

    def _read(self, client: _Client) -> None:
        for _ in range(_READS_PER_STEP):
            try:
                data = client.connection.receive(_READ_BYTES)
            except (OSError, MemoryError):
                self._drop(client)
                return
            if not (data and self._corrections and self._corrections.take(client, data)):
                return

    def _drop(self, client: _Client) -> None:
        self._clients.remove(client)
        client.connection.close()
        if self._corrections:
            self._corrections.release(client)
