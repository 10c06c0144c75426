"""NMEA over Bluetooth Low Energy, as Nordic's UART service, for one phone at a time."""

import bluetooth

from fircar.portable import TYPE_CHECKING, const
from fircar_device.system import queued

if TYPE_CHECKING:
    from typing import Any

    from fircar_device.phone.corrections import PhoneCorrections

_UUID = "6E40000%d-B5A3-F393-E0A9-E50E24DCCA9E"  # 1 is the service, 2 takes the phone's bytes, and 3 gives ours
_NOTIFY, _WRITE = const(0x10), const(0x0C)
_CONNECTED, _DISCONNECTED, _MTU_AGREED = const(1), const(2), const(21)
_LEAST_MTU, _MOST_MTU = const(23), const(247)
_HEADER_BYTES = const(3)
_NOTIFICATIONS_PER_STEP = const(6)
_INCOMING_BYTES = const(2048)  # corrections that arrive during a solve
_ADVERTISE_EVERY_US = const(250_000)


class BleUart:
    def __init__(self, radio: "Any", name: str, corrections: "PhoneCorrections | None") -> None:
        self._radio = radio
        self._name = name.encode()
        self._corrections = corrections
        self._connection: int | None = None
        self._advertising = False
        self._mtu = _LEAST_MTU
        self._unsent = b""
        self._sent = 0  # bytes of it that have gone since it last grew
        radio.config(gap_name=name, mtu=_MOST_MTU)
        radio.irq(self._on_event)
        service, incoming, outgoing = [bluetooth.UUID(_UUID % number) for number in (1, 2, 3)]
        characteristics = (outgoing, _NOTIFY), (incoming, _WRITE)
        ((self._outgoing, self._incoming),) = radio.gatts_register_services(((service, characteristics),))
        radio.gatts_set_buffer(self._incoming, _INCOMING_BYTES if corrections else _LEAST_MTU, True)

    def status(self) -> str:
        return ""

    def send(self, sentences: bytes) -> None:
        if self._connection is not None:
            try:
                self._unsent = queued(self._unsent[self._sent :], sentences)
            except MemoryError:  # a backlog must not cost the fix
                self._unsent = b"\r\n"
            self._sent = 0
            self._notify()

    def advance(self, elapsed_ms: int) -> None:
        if self._connection is not None:
            self._notify()
            data = self._corrections and self._radio.gatts_read(self._incoming)
            if data and self._corrections:
                self._corrections.take(self, data)
        elif not self._advertising:
            self._advertise()

    def _notify(self) -> None:
        size = self._mtu - _HEADER_BYTES
        for _ in range(_NOTIFICATIONS_PER_STEP):
            connection = self._connection
            if connection is None or self._sent >= len(self._unsent):
                return
            try:
                self._radio.gatts_notify(connection, self._outgoing, self._unsent[self._sent : self._sent + size])
            except OSError:  # the radio's queue is full, or the phone has just left
                return
            self._sent += size

    def _advertise(self) -> None:
        self._advertising, self._unsent = True, b""
        if self._corrections:
            self._corrections.release(self)
        flags_and_name = b"\x02\x01\x06" + bytes((len(self._name) + 1, 0x09)) + self._name
        service = b"\x11\x07" + bytes(bluetooth.UUID(_UUID % 1))
        self._radio.gap_advertise(_ADVERTISE_EVERY_US, adv_data=flags_and_name, resp_data=service)

    def _on_event(self, event: int, data: "Any") -> None:
        """Runs between any two steps of the program, so it only takes note."""
        if event == _CONNECTED:
            self._connection, self._mtu, self._advertising = data[0], _LEAST_MTU, False
        elif event == _DISCONNECTED:
            self._connection = None
        elif event == _MTU_AGREED:
            self._mtu = min(data[1], _MOST_MTU)
