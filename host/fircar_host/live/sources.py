"""Serial ports and TCP servers as endless streams: each reads in a thread of its own, and reconnects."""

import socket
import threading
import time
from collections.abc import Callable
from urllib.parse import urlsplit

import serial
from serial.tools import list_ports

from fircar_host.common.errors import InputError

POLL_S = 0.2  # how soon a thread notices that it should stop
CONNECT_TIMEOUT_S = 10.0
READ_BYTES = 4096
_REOPEN_S = 0.5
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 1.0, 30.0
_SILENCE_S = 45.0  # a link that broke without a goodbye looks like this; the slowest bases send every 30 s

Deliver = Callable[[bytes], None]


class Source:
    def __init__(self, name: str) -> None:
        self.name = name  # safe to show
        self.problem = ""  # why no bytes come, while the source tries again
        self.failure: Exception | None = None  # what ended it for good
        self._stopping = threading.Event()

    def start(self, deliver: Deliver) -> None:
        threading.Thread(target=self._guarded, args=(deliver,), daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()

    def note_position(self, gga: bytes) -> None:
        """Only a caster cares."""

    def _guarded(self, deliver: Deliver) -> None:
        try:
            while not self._stopping.is_set():
                self._connect_and_read(deliver)
        except Exception as error:
            self.failure = error

    def _connect_and_read(self, deliver: Deliver) -> None:
        """One connection from start to end, and the pause before the next."""
        raise NotImplementedError


class SerialSource(Source):
    """The port must be there at the start, when its absence is a typing error. Later it may come and go."""

    def __init__(self, name: str, baud: int) -> None:
        super().__init__(name)
        self._port = open_port(name, baud)

    def _connect_and_read(self, deliver: Deliver) -> None:
        try:
            with self._port as port:  # opens it if it is closed
                self.problem = ""
                while not self._stopping.is_set():
                    if data := port.read(port.in_waiting or 1):
                        deliver(data)
        except Exception:  # pyserial lets termios.error through, which is no OSError
            self.problem = "the port is unplugged"
            self._stopping.wait(_REOPEN_S)


class TcpSource(Source):
    def __init__(self, url: str) -> None:
        try:
            parts = urlsplit(url)
            host, port = (parts.hostname or "").encode("idna").decode(), parts.port
        except ValueError:
            host, port = "", None
        if not host or not port or "@" in url:
            raise InputError("a TCP source must have the form tcp://host:port")
        super().__init__(f"tcp://{parts.netloc}")
        self._address = host, port
        self._pause_s = _FIRST_PAUSE_S

    def _connect_and_read(self, deliver: Deliver) -> None:
        try:
            with socket.create_connection(self._address, CONNECT_TIMEOUT_S) as channel:
                self._read(channel, deliver)
        except OSError as error:
            self.problem = describe(error)
        self._stopping.wait(self._pause_s)
        self._pause_s = min(2 * self._pause_s, _LONGEST_PAUSE_S)

    def _read(self, channel: socket.socket, deliver: Deliver) -> None:
        channel.settimeout(POLL_S)
        heard_s = time.monotonic()
        while not self._stopping.is_set():
            if data := receive(channel):
                self.problem, self._pause_s, heard_s = "", _FIRST_PAUSE_S, time.monotonic()
                deliver(data)
            elif time.monotonic() - heard_s > _SILENCE_S:
                raise TimeoutError("the server sends nothing")


def open_port(name: str, baud: int) -> serial.Serial:
    if "@" in name or "://" in name:  # a mistyped address, which may hold a password
        raise InputError("a source must be a serial port, or start with tcp://, ntrip:// or ntrips://")
    try:
        return serial.Serial(name, baud, timeout=POLL_S, write_timeout=POLL_S)
    except (OSError, ValueError) as error:
        cause = describe(error.__context__ if isinstance(error.__context__, OSError) else error)
        present = ", ".join(sorted(port.device for port in list_ports.comports())) or "none"
        raise InputError(f"{name}: cannot be opened as a serial port: {cause} (ports found: {present})") from error


def receive(channel: socket.socket) -> bytes:
    """Nothing when the socket's time-out passes; an error when the connection ends."""
    try:
        data = channel.recv(READ_BYTES)
    except TimeoutError as error:
        if error.errno:  # the connection timed out, not this call
            raise
        return b""
    if not data:
        raise ConnectionError("the server closed the connection")
    return data


def describe(error: BaseException) -> str:
    return getattr(error, "strerror", None) or str(error)
