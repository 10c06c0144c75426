"""The `machine` module of a Pico W, an ESP32 or an ESP32-S3 with octal PSRAM, wired as docs/board.md says.

Where the ports differ, it follows MicroPython 1.26.1's source.
"""

import binascii
import sys

import lines
import storage
import world

_FIFO_BYTES = 32
_WATCHDOG_CTRL = 0x40058000
_WATCHDOG_ENABLE = 1 << 30

_VREG = 0x40064000
_USB_OUTPUT_CONTROL = 0x50100090
_USB_BUFFER_BYTES = 256

# Each UART's number and pins, the button, the LED, and the pins that the firmware lacks.
_UARTS, _BUTTON, _LED, _NO_PINS = {
    "pico-w": ({(0, 0, 1): "receiver", (1, 4, 5): "radio"}, 15, "LED", ()),
    "esp32": ({(1, 26, 27): "receiver", (2, 33, 32): "radio"}, 4, 2, ("LED", 16, 17)),
    "esp32-s3": ({(1, 17, 18): "receiver", (2, 15, 16): "radio"}, 4, 2, ("LED", 33, 34, 35, 36, 37)),
}[world.BOARD]

mem32 = {_WATCHDOG_CTRL: 0, _VREG: 0xB1, _USB_OUTPUT_CONTROL: 0} if world.IS_PICO else None
_usb_unread_bytes = 0
uarts = []


def reset():
    world.power_off("reset")


def freq(rate_hz=None):
    if rate_hz:
        assert rate_hz <= (240_000_000 if not world.IS_PICO else 200_000_000 if mem32[_VREG] == 0xC1 else 133_000_000)
        assert not uarts, "a UART's baud rate follows the clock"
        world.log("clock", rate_hz // 1_000_000)
    return 125_000_000 if world.IS_PICO else 160_000_000


def write_usb(data):
    """During `usb_unread`, a computer holds the port open. A write that does not fit then waits half a second."""
    global _usb_unread_bytes
    if not world.during("usb_unread"):
        _usb_unread_bytes = 0
        sys.stdout.buffer.write(data)
        return
    _usb_unread_bytes += len(data)
    _watch_usb()
    if _usb_unread_bytes > _USB_BUFFER_BYTES:
        world.log("usb-blocked")
        world.pass_time(500)


def _watch_usb():
    if world.IS_PICO:
        mem32[_USB_OUTPUT_CONTROL] = 0x400 if _usb_unread_bytes and world.during("usb_unread") else 0


world.watchers.append(_watch_usb)


def without_interrupts(ms):
    """Of what arrives meanwhile, a Pico's UART keeps a FIFO's worth. An ESP32's handler runs from RAM."""
    for uart in uarts:
        uart.receive()
    Timer.held = True
    world.pass_time(ms)
    Timer.held = False
    for uart in uarts:
        uart.receive(_FIFO_BYTES if world.IS_PICO else 1 << 20)


class Pin:
    IN, OUT, PULL_UP = 0, 1, 1

    def __init__(self, number, mode=IN):
        if number in _NO_PINS:
            raise ValueError("invalid pin")
        self.number = number
        self._level = 0

    def init(self, mode, pull=None, value=0):
        self._level = value

    def value(self, level=None):
        if level is None:
            return int(not (self.number == _BUTTON and world.during("button")))
        assert not (self.number == "LED" and world.in_wifi_driver), "the Wi-Fi driver was entered twice"
        if self.number == _LED and level != self._level:
            world.log("led", int(level))
        self._level = level
        return None


class UART:
    def __init__(self, number, baudrate, tx, rx, rxbuf=256, txbuf=256, timeout=0):
        self._name = _UARTS[number, tx.number, rx.number]
        world.log("uart-on", "fircar.rover" in sys.modules)
        kind, *timing = world.scenario[self._name]
        self._line = getattr(lines, kind)(self._name + ".bursts", *timing)
        self._baud, self._rxbuf, self._txbuf = baudrate, rxbuf, txbuf
        self._waiting = b""
        uarts.append(self)

    def init(self, baudrate):
        self.receive()
        self._baud = baudrate

    def receive(self, most=1 << 20):
        data = self._line.take()
        if data:
            room = min(self._rxbuf - len(self._waiting), most)
            if len(data) > room:
                world.log("lost-" + self._name, len(data) - room)
            self._waiting += (data if self._baud == self._line.baud else b"\xfe" * len(data))[:room]

    def any(self):
        self.receive()
        return len(self._waiting)

    def readinto(self, buffer, count):
        assert count <= len(self._waiting), "a real port would wait here"
        buffer[:count], self._waiting = self._waiting[:count], self._waiting[count:]
        return count

    def write(self, data):
        data = data[: self._txbuf]
        world.log("to-" + self._name, "%d %s" % (self._baud, binascii.hexlify(data).decode()))
        if self._baud == self._line.baud:
            self.receive()
            self._line.hear(data)
        return len(data)


class Timer:
    PERIODIC = 1
    held = False

    def __init__(self, number):
        assert number == (-1 if world.IS_PICO else 0)

    def init(self, period, mode, callback):
        self._period_ms, self._callback, self._next_ms = period, callback, world.now_ms + period
        world.watchers.append(self._watch)

    def deinit(self):
        self._next_ms = 1 << 60

    def _watch(self):
        while world.now_ms >= self._next_ms and not Timer.held:
            self._next_ms += self._period_ms
            self._callback(self)


class WDT:
    def __init__(self, timeout):
        assert timeout <= 8388 or not world.IS_PICO
        if world.IS_PICO:
            mem32[_WATCHDOG_CTRL] = _WATCHDOG_ENABLE
        WDT.timeout_ms = timeout
        self.feed()
        world.watchers.append(self._watch)

    def feed(self):
        WDT.fed_ms = world.now_ms

    def _watch(self):
        enabled = not world.IS_PICO or mem32[_WATCHDOG_CTRL] & _WATCHDOG_ENABLE
        if enabled and world.now_ms - WDT.fed_ms > WDT.timeout_ms:
            world.power_off("watchdog-reset")


class RTC:
    def datetime(self, fields):
        world.log("rtc", "%04d-%02d-%02d" % fields[:3])


def SPI(number, sck, mosi, miso):
    assert (number, sck.number, mosi.number, miso.number) in ((0, 18, 19, 16), (2, 18, 23, 19), (1, 12, 11, 13))
    return storage.SpiCard()
