"""Where NMEA and messages go. Messages always reach USB, as TXT sentences that a mapping program passes over."""

import machine

from fircar.output.nmea import text_sentence
from fircar.portable import TYPE_CHECKING, const
from fircar_device.system import Stopwatch, queued, write_usb

if TYPE_CHECKING:
    from typing import Any

# MicroPython waits half a second for room in its USB buffer, as when a computer holds the port open without reading.
_USB_BUFFER_BYTES = const(256)
_PACKET_WAITS = const(0x400)  # AVAILABLE, in an RP2's control word of an endpoint; without it the buffer is empty
# An ESP32-S3 gives no such warning, so after one long write its USB is left alone for a while.
_BLOCKED_MS = const(400)
_MUTE_MS = const(60_000)


class Console:
    def __init__(self, nmea_on_usb: bool, uart: "Any", usb_register: int) -> None:
        self.muted_ms = 0
        self._nmea_on_usb = nmea_on_usb
        self._uart = uart
        self._usb_register = usb_register
        self._unsent = b""
        self._stopwatch = Stopwatch()

    def send(self, sentences: bytes, is_message: bool = False) -> None:
        if is_message or self._nmea_on_usb:
            self._unsent = queued(self._unsent, sentences)
            self.advance(0)
        if self._uart:
            self._uart.write(sentences)

    def say(self, *lines: str) -> None:
        self.send(b"".join([text_sentence(line.replace(",", ";")) for line in lines]), True)

    def advance(self, elapsed_ms: int) -> None:
        if self.muted_ms > 0:
            self.muted_ms -= elapsed_ms
        elif self._unsent and not (self._usb_register and machine.mem32[self._usb_register] & _PACKET_WAITS):
            self._stopwatch.lap_ms()
            write_usb(self._unsent[:_USB_BUFFER_BYTES])
            self._unsent = self._unsent[_USB_BUFFER_BYTES:]
            if self._stopwatch.lap_ms() > _BLOCKED_MS:
                self.muted_ms = _MUTE_MS
