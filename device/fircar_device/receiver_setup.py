"""Makes the receiver send raw measurements. Loaded at power-up, and again when the epochs stop."""

import struct

from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

# The configuration keys of u-blox receivers from generation 9 on.
_UART1_BAUDRATE = 0x40520001
_UART1OUTPROT_UBX = 0x10740001
_UART1OUTPROT_NMEA = 0x10740002
_MSGOUT_RAWX_UART1 = 0x209102A5
_MSGOUT_SFRBX_UART1 = 0x20910232
_MSGOUT_TIM_TM2_UART1 = 0x20910179
_MSGOUT_NAV_PVT_UART1 = 0x20910007
_RATE_MEAS = 0x30210001
_RATE_NAV = 0x30210002

_UBX_ONLY = ((_UART1OUTPROT_UBX, 1), (_UART1OUTPROT_NMEA, 0))
_RAW = ((_RATE_NAV, 1), (_MSGOUT_RAWX_UART1, 1), (_MSGOUT_SFRBX_UART1, 1))
_POSITION_EVERY_S = 10  # the receiver's own, for its geoid separation and for a caster that wants one early
_BAUDS = (38400, 115200, 230400, 460800, 9600, 921600, 57600, 19200)  # the factory's first
_ACK_TIMEOUT_MS = 1500  # u-blox promises 1 s, and earlier output may be queued before it
_SETTLE_MS = 300  # for a command to leave the UART and take effect


def _frame(class_and_id: bytes, payload: bytes) -> bytes:
    body = class_and_id + struct.pack("<H", len(payload)) + payload
    first = second = 0
    for byte in body:
        first += byte
        second += first
    return b"\xb5\x62" + body + bytes((first & 255, second & 255))


_VALSET = b"\x06\x8a"
_ACK = _frame(b"\x05\x01", _VALSET)
_NAK = _frame(b"\x05\x00", _VALSET)


def valset(items: tuple[tuple[int, int], ...]) -> bytes:
    """UBX-CFG-VALSET for the RAM layer only, so that a power cycle gives the owner's settings back."""
    payload = b"\x00\x01\x00\x00"
    for key, value in items:
        payload += struct.pack("<I" + "?BBHI"[key >> 28], key, value)  # a key's top digit gives its value's size
    return _frame(_VALSET, payload)


class ReceiverSetup:
    """Give `feed` the receiver's bytes, and call `advance` until it returns False. `problem` then tells the outcome."""

    def __init__(self, uart: "Any", is_ublox: bool, baud: int, rate_hz: int, commands: tuple[bytes, ...]) -> None:
        self.problem = ""
        self.listening = is_ublox  # while true, the bytes may be at the wrong baud rate and are no use to others
        self._uart = uart
        self._baud = baud
        self._rate_hz = rate_hz
        self._heard = b""
        self._acknowledged: bool | None = None
        self._wait_ms = 0
        self._steps = self._run(commands)

    def feed(self, data: "bytes | memoryview") -> None:
        self._heard = self._heard[-len(_ACK) :] + bytes(data)
        if self._acknowledged is None and (_ACK in self._heard or _NAK in self._heard):
            self._acknowledged = _ACK in self._heard

    def advance(self, elapsed_ms: int) -> bool:
        self._wait_ms -= elapsed_ms
        for _ in self._steps:
            return True
        return False

    def _run(self, commands: tuple[bytes, ...]) -> "Generator[None, None, None]":
        if self.listening:
            self.problem = yield from self._set_ublox_up()
            self._uart.init(baudrate=self._baud)
            self.listening = False
        for command in commands:
            yield from self._send(command)

    def _set_ublox_up(self) -> "Generator[None, None, str]":
        for baud in (self._baud,) + tuple(other for other in _BAUDS if other != self._baud):
            self._uart.init(baudrate=baud)
            accepted = yield from self._ask(_UBX_ONLY)
            if accepted is not None:
                break
        else:
            return "no u-blox receiver answers"
        if accepted and baud != self._baud:
            # The answer to this may come at either rate, so the next command's answer is the check.
            yield from self._send(valset(((_UART1_BAUDRATE, self._baud),)))
            self._uart.init(baudrate=self._baud)
        accepted = accepted and (yield from self._ask(((_RATE_MEAS, 1000 // self._rate_hz),) + _RAW))
        if accepted is None:
            return "the receiver does not answer at receiver_baud"
        if not accepted:
            return "the receiver refuses to send raw measurements"
        # Apart, because a receiver that lacks one key refuses the whole message. TIM-TM2 has a camera's time marks.
        yield from self._ask(((_MSGOUT_NAV_PVT_UART1, _POSITION_EVERY_S * self._rate_hz),))
        yield from self._ask(((_MSGOUT_TIM_TM2_UART1, 1),))
        return ""

    def _ask(self, items: tuple[tuple[int, int], ...]) -> "Generator[None, None, bool | None]":
        """True or False as the receiver answers, or None if it does not."""
        self._heard, self._acknowledged = b"", None
        yield from self._send(valset(items), _ACK_TIMEOUT_MS)
        return self._acknowledged

    def _send(self, data: bytes, answer_ms: int = 0) -> "Generator[None, None, None]":
        while data:
            data = data[self._uart.write(data) or 0 :]
            yield
        self._wait_ms = answer_ms or _SETTLE_MS
        while self._wait_ms > 0 and not (answer_ms and self._acknowledged is not None):
            yield
