"""An NTRIP caster on the emulated Pico W's network."""

import ssl
import subprocess
import tempfile
from pathlib import Path

from tests.benchmarks import emulator, network

HOST, PORT = "caster.example", 2101
KEYS = {"ec": ("ec", "-pkeyopt", "ec_paramgen_curve:prime256v1"), "rsa": ("rsa:2048",)}


def tls_context(key):
    """A server's, with a new certificate for HOST."""
    with tempfile.TemporaryDirectory() as folder:
        pem, secret = Path(folder, "certificate"), Path(folder, "key")
        words = ["openssl", "req", "-x509", "-nodes", "-newkey", *KEYS[key], "-subj", f"/CN={HOST}"]
        subprocess.run([*words, "-keyout", secret, "-out", pem], check=True, capture_output=True)
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(pem, secret)
        return context


class Caster(emulator.Surroundings):
    """Sends `primer` to each client, and then each of `bursts`, (second, bytes), at its time.

    During `outage`, a pair of seconds, it drops its client and refuses others.
    """

    def __init__(self, primer, bursts, outage=(0, 0), tls=None):
        self.wifi = network.Network()
        self.wifi.servers[PORT] = self._accept
        self.logins = []  # when each client connected, and when its request was whole
        self._primer, self._bursts, self._outage, self._tls = primer, list(bursts), outage, tls
        self._connection = None
        self._client, self._streaming, self._now_s, self._connected_s = None, False, 0.0, 0.0

    def replay(self, bursts):
        self._bursts = list(bursts)

    def tick(self, now_s, printed):
        self._now_s = now_s
        if self._client and self._is_down():
            self._client.reset()
            self._client, self._streaming = None, False
        if self._client and self._tls:
            self._client.advance()
        if self._client and not self._streaming and b"\r\n\r\n" in self._client.received:
            self._streaming = True
            self.logins.append((self._connected_s, now_s))
            self._client.send(b"ICY 200 OK\r\n\r\n" + self._primer)
        while self._bursts and self._bursts[0][0] <= now_s:
            _, data = self._bursts.pop(0)
            if self._streaming:
                self._connection.repeat()
                self._client.send(data)
        return b""

    def _is_down(self):
        return self._outage[0] <= self._now_s < self._outage[1]

    def _accept(self, connection):
        if self._is_down():
            connection.reset()
        else:
            self._connection = connection
            self._client = network.TlsConnection(connection, self._tls) if self._tls else connection
            self._streaming, self._connected_s = False, self._now_s
