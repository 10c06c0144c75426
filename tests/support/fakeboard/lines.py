"""What is at the far end of a UART: a paced recording, or a u-blox receiver that must be set up first."""

import binascii
import struct

import world


class Recording:
    """One burst in each period, from a file of bursts that each start with their length."""

    def __init__(self, path, phase_ms, baud, period_ms=1000):
        self.baud = baud
        self._period_ms = period_ms
        self._file = open(world.HOME + path, "rb")  # noqa: SIM115
        self._next_ms = phase_ms
        self._queue = b""
        self._sent_until_ms = 0

    def take(self):
        """The bytes that have crossed the wire since the last call."""
        arrived = b""
        while True:
            until_ms = min(world.now_ms, self._next_ms)
            count = until_ms * self.baud // 10_000 - self._sent_until_ms * self.baud // 10_000
            self._sent_until_ms = until_ms
            if self._queue:
                arrived, self._queue = arrived + self._queue[:count], self._queue[count:]
            if until_ms < self._next_ms:
                return arrived
            self._next_ms += self._period_ms
            self._queue += self._burst()

    def hear(self, data):
        pass

    def _burst(self):
        length = self._file.read(2)
        return self._file.read(struct.unpack("<H", length)[0]) if length else b""


class Ublox(Recording):
    """Starts as from the factory, at power-up and after each of `receiver_off`. It knows the keys by their numbers."""

    def __init__(self, path, phase_ms, baud, period_ms=1000):
        super().__init__(path, phase_ms, baud, period_ms)
        self._factory_baud = baud
        self._raw = False

    def hear(self, data):
        if data[:4] != b"\xb5\x62\x06\x8a" or world.during("receiver_off"):
            return
        if world.scenario.get("receiver_refuses"):
            self._queue += binascii.unhexlify("b56205000200068a97bc")
            return
        self._queue += binascii.unhexlify("b56205010200068a98c1")
        self._raw = self._raw or b"\xa5\x02\x91\x20\x01" in data
        if data[10:14] == b"\x01\x00\x52\x40":
            self.take()
            self.baud, self._queue = struct.unpack_from("<I", data, 14)[0], b""

    def _burst(self):
        burst = super()._burst()
        if world.during("receiver_off"):
            self.baud, self._raw = self._factory_baud, False
            return b""
        return burst if self._raw else b"$GNGGA,,,,,,0,00,99.99,,,,,,*56\r\n"
