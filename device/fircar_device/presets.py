"""The pins of each board, and what its chip allows when the configuration moves them."""

import sys

from fircar.config import ConfigError
from fircar.config.keys import PIN_KEYS
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

# In the order of PIN_KEYS: receiver TX and RX, radio TX and RX, LED, button, and the card's SCK, MOSI, MISO and CS.
_PICO_PINS = (0, 1, 4, 5, "LED", 15, 18, 19, 16, 17)
_PICO_USABLE = list(range(23)) + [25, 26, 27, 28]
_PINS_AND_USABLE: "dict[str, tuple[tuple[Any, ...], list[int]]]" = {
    "RP2040": (_PICO_PINS, _PICO_USABLE),
    "RP2350": (_PICO_PINS, _PICO_USABLE),
    # Not the console's 1 and 3, nor the flash's 6 to 11. Modules with PSRAM take 16 and 17, so no preset does.
    "ESP32": ((26, 27, 33, 32, 2, 4, 18, 23, 19, 5), [0, 2, 4, 5] + list(range(12, 20)) + [21, 22, 23, 25, 26, 27]
              + list(range(32, 40))),
    # Not USB's 19 and 20, the flash's 26 to 32, nor the console's 43 and 44. Octal PSRAM takes 33 to 37.
    "ESP32S3": ((17, 18, 15, 16, 2, 4, 12, 11, 13, 10), list(range(19)) + [21] + list(range(33, 43))
                + [45, 46, 47, 48]),
}  # fmt: skip
_CHIPS = {"pico": "RP2040", "pico-w": "RP2040", "pico2": "RP2350", "pico2-w": "RP2350", "esp32": "ESP32",
          "esp32-s3": "ESP32S3"}  # fmt: skip
_PICO_W_RADIO_PIN = 25  # the LED's on a plain Pico
_ESP32_FIRST_INPUT_ONLY = 34
# An RP2's pin has one role in a UART or SPI, which is its number modulo 4.
_RP2_ROLES = {"tx": 0, "rx": 1, "miso": 0, "sck": 2, "mosi": 3}


class Preset:
    """The pins in use, by key, and the numbers of the peripherals behind them. Raises ConfigError."""

    def __init__(self, config: "dict[str, Any]", machine_name: "str | None" = None) -> None:
        machine_name = machine_name or sys.implementation._machine
        self.chip = _chip(config["board"], machine_name)
        self._is_pico_w = " W " in machine_name or config["board"] in ("pico-w", "pico2-w")
        defaults = _PINS_AND_USABLE[self.chip][0]
        self.pins = {
            key: default if config[key] is None else config[key]
            for key, default in zip(PIN_KEYS, defaults)
            if _in_use(key, config)
        }
        self.timer_id, self.receiver_uart, self.radio_uart, self.spi = 0, 1, 2, 2 if self.chip == "ESP32" else 1
        for key, pin in self.pins.items():
            self._check(key, pin)
        if self.chip.startswith("RP2"):
            self._choose_rp2_peripherals()

    def _check(self, key: str, pin: "int | str") -> None:
        if isinstance(pin, str):
            return
        role = key.split("_")[-2]
        if pin not in _PINS_AND_USABLE[self.chip][1]:
            raise ConfigError("%s: an %s has no free pin %d" % (key, self.chip, pin))
        if self._is_pico_w and pin == _PICO_W_RADIO_PIN:
            raise ConfigError("%s: pin %d of a Pico W belongs to its Wi-Fi chip" % (key, pin))
        if self.chip == "ESP32" and pin >= _ESP32_FIRST_INPUT_ONLY and role not in ("rx", "miso"):
            raise ConfigError("%s: pin %d of an ESP32 is only an input, without a pull-up" % (key, pin))
        # An RP2350 also has each UART on the two pins after an RP2040's.
        period = 2 if self.chip == "RP2350" and role in ("tx", "rx") else 4
        if self.chip.startswith("RP2") and role in _RP2_ROLES and pin % period != _RP2_ROLES[role]:
            raise ConfigError("%s: pin %d of an %s cannot be %s" % (key, pin, self.chip, role.upper()))
        users = [other for other in PIN_KEYS if self.pins.get(other) == pin]
        if len(users) > 1:
            raise ConfigError("%s are both pin %d" % (" and ".join(users[:2]), pin))

    def _choose_rp2_peripherals(self) -> None:
        self.timer_id = -1
        self.receiver_uart = self._rp2_unit("UART", 4, "receiver_tx_pin", "receiver_rx_pin")
        self.radio_uart = self._rp2_unit("UART", 4, "radio_tx_pin", "radio_rx_pin")
        self.spi = self._rp2_unit("SPI", 0, "sd_sck_pin", "sd_mosi_pin", "sd_miso_pin")
        if self.radio_uart == self.receiver_uart:
            raise ConfigError("radio_rx_pin and receiver_rx_pin belong to the same UART")

    def _rp2_unit(self, kind: str, shift: int, *keys: str) -> int:
        """The two units of a kind take turns every eight pins. -1 where the pins are not in use."""
        units = [(self.pins[key] + shift) // 8 % 2 if key in self.pins else -1 for key in keys]
        if min(units) != max(units):
            raise ConfigError("%s must belong to one %s" % (" and ".join(keys), kind))
        return units[0]


def _in_use(key: str, config: "dict[str, Any]") -> bool:
    if key.startswith("radio"):
        return config["corrections"] == "radio" or config["nmea"] in ("uart", "both")
    return config["log"] == "sd" or not key.startswith("sd")


def _chip(board: "str | None", machine_name: str) -> str:
    """From a name such as "Raspberry Pi Pico W with RP2040"."""
    found = machine_name.split()[-1].upper().replace("-S3", "S3")
    for variant in ("-RISCV", "-D2WD", "-UNICORE"):
        found = found.replace(variant, "")
    if board is None and found not in _PINS_AND_USABLE:
        raise ConfigError("board must be set, because this is none of " + ", ".join(sorted(_CHIPS)))
    if board and found in _PINS_AND_USABLE and found != _CHIPS[board]:
        raise ConfigError("board is %s, but this chip is an %s" % (board, found))
    return _CHIPS[board] if board else found
