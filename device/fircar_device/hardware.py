"""Starts the chip and its peripherals, before the core is loaded. Unloaded before the loop starts."""

import machine

from fircar.portable import TYPE_CHECKING
from fircar_device.inlet import Inlet
from fircar_device.system import sleep_ms

if TYPE_CHECKING:
    from typing import Any

    from fircar_device.presets import Preset
    from fircar_device.tls import Tls
    from fircar_device.wifi import Wifi

# A burst takes up to 2.7 kB from a receiver and 1.3 kB from a base. These hold two, so a solve may take 2 s.
_RECEIVER_BUFFER_BYTES = 5632
_LONG_BUFFER_BYTES = 8192
_RADIO_BUFFER_BYTES = 3584
_NMEA_BUFFER_BYTES = 1024  # an epoch's sentences and the satellites'

_FASTEST_HZ = {"RP2040": 200_000_000, "ESP32": 240_000_000, "ESP32S3": 240_000_000}
_RP2040_VREG = 0x40064000
_VREG_1_15_VOLTS = 0xC1  # which the RP2040's rating for 200 MHz asks for
_RP2_WATCHDOG_CONTROL = {"RP2040": 0x40058000, "RP2350": 0x400D8000}
_RP2_USB_OUTPUT_CONTROL = 0x50100090  # EP2_IN_BUFFER_CONTROL, the endpoint of MicroPython's serial port


class Hardware:
    def __init__(self, config: "dict[str, Any]", preset: "Preset", pins: "dict[str, Any]", tls: "Tls | None") -> None:
        self.config = config
        self.chip = preset.chip
        self.is_rp2 = preset.chip.startswith("RP2")
        self.pins = pins
        self.tls = tls
        self.timer_id = preset.timer_id
        self.watchdog_register = _RP2_WATCHDOG_CONTROL.get(self.chip, 0)
        self.usb_register = _RP2_USB_OUTPUT_CONTROL if self.is_rp2 else 0
        if config["fast_clock"]:
            self._speed_up()
        if config["log"] == "flash":
            _make_log_folder()
        self.wifi = self._start_wifi() if config["needs_wifi"] else None
        self.bluetooth = _start_bluetooth() if config["nmea_ble"] else None
        self.spi = card_bus(preset, pins) if config["log"] == "sd" else None
        # Faster epochs fill the buffer sooner, and a TLS handshake keeps the loop away for longer.
        buffer_bytes = _LONG_BUFFER_BYTES if config["rate_hz"] > 1 or tls else _RECEIVER_BUFFER_BYTES
        uart = self._uart(preset.receiver_uart, "receiver", config["receiver_baud"], buffer_bytes, 256)
        self.receiver = Inlet(uart, buffer_bytes)
        self.radio, self.nmea_uart = self._start_second_uart(preset.radio_uart)

    def _speed_up(self) -> None:
        rate_hz = _FASTEST_HZ.get(self.chip, 0)
        if rate_hz > machine.freq():
            if self.is_rp2:
                machine.mem32[_RP2040_VREG] = _VREG_1_15_VOLTS
                sleep_ms(2)
            machine.freq(rate_hz)

    def _start_wifi(self) -> "Wifi":
        from fircar_device.wifi import Wifi

        wifi = Wifi(self.config, self.is_rp2)
        if self.config["access_point_password"]:
            from fircar_device.phone.access_point import AccessPoint

            wifi.access_point = AccessPoint(self.config["name"], self.config["access_point_password"], self.is_rp2)
        wifi.advance(0)
        return wifi

    def _start_second_uart(self, number: int) -> "tuple[Inlet | None, Any]":
        """It hears the radio, speaks NMEA, or both."""
        config = self.config
        has_radio, has_nmea = config["corrections"] == "radio", config["nmea"] in ("uart", "both")
        if not (has_radio or has_nmea):
            return None, None
        baud = config["nmea_baud"] if config["nmea_baud"] and not has_radio else config["radio_baud"]
        rxbuf, txbuf = _RADIO_BUFFER_BYTES if has_radio else 256, _NMEA_BUFFER_BYTES if has_nmea else 256
        uart = self._uart(number, "radio", baud, rxbuf, txbuf)
        return Inlet(uart, rxbuf) if has_radio else None, uart if has_nmea else None

    def _uart(self, number: int, name: str, baud: int, rxbuf: int, txbuf: int) -> "Any":
        tx, rx = self.pins[name + "_tx_pin"], self.pins[name + "_rx_pin"]
        return machine.UART(number, baudrate=baud, tx=tx, rx=rx, rxbuf=rxbuf, txbuf=txbuf, timeout=0)


def card_bus(preset: "Preset", pins: "dict[str, Any]") -> "Any":
    pins["sd_cs_pin"].init(machine.Pin.OUT, value=1)
    return machine.SPI(preset.spi, sck=pins["sd_sck_pin"], mosi=pins["sd_mosi_pin"], miso=pins["sd_miso_pin"])


def _make_log_folder() -> None:
    """It may erase, so do it before there is input to lose."""
    from fircar_device.flash import Flash

    try:
        Flash.open()
    except OSError:
        pass  # the logbook tries again, and tells the user


def _start_bluetooth() -> "Any":
    import bluetooth

    radio = bluetooth.BLE()
    radio.active(True)
    return radio
