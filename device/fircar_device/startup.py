"""Reads the configuration, checks it against this board, and starts the hardware. Unloaded before the core loads."""

import machine

from fircar.config import ConfigError, parse_config
from fircar.portable import TYPE_CHECKING
from fircar_device.config_file import read_config
from fircar_device.hardware import Hardware, card_bus
from fircar_device.presets import Preset
from fircar_device.system import sleep_ms

if TYPE_CHECKING:
    from typing import Any

    from fircar_device.tls import Tls


def start() -> "Hardware | None":
    """None if the user holds the button."""
    config = parse_config(read_config())
    preset = Preset(config)
    pins = _pins(preset)
    pins["button_pin"].init(machine.Pin.IN, machine.Pin.PULL_UP)
    sleep_ms(10)  # for the pull-up to charge a long wire
    if not pins["button_pin"].value():
        print("The button is held, so FirCAR does not start.")
        return None
    _require_radios(config)
    return Hardware(config, preset, pins, _tls(config))


def check() -> str:
    """For the self-test: one line about the configuration, or ConfigError."""
    config = parse_config(read_config())
    preset = Preset(config)
    _pins(preset)
    _require_radios(config)
    _tls(config)
    return "%s, corrections from %s, log: %s" % (preset.chip, config["corrections"], config["log"])


def mount_card() -> bool:
    """For `fircar pull`: whether the configuration has a card, and it is now mounted."""
    from fircar_device.card import Card

    try:
        config = parse_config(read_config())
        if config["log"] == "sd":
            preset = Preset(config)
            pins = _pins(preset)
            Card(card_bus(preset, pins), pins["sd_cs_pin"], False).open()
        return bool(config["log"] == "sd")
    except (OSError, ConfigError):
        return False


def _pins(preset: Preset) -> "dict[str, Any]":
    """Which pins exist depends on the firmware too: a build for PSRAM lacks those that the PSRAM takes."""
    pins = {}
    for key, number in preset.pins.items():
        try:
            pins[key] = machine.Pin(number)
        except ValueError:
            raise ConfigError("%s: this board's firmware has no pin %s" % (key, number)) from None
    return pins


def _require_radios(config: "dict[str, Any]") -> None:
    try:
        if config["needs_wifi"]:
            from network import WLAN  # noqa: F401
        if config["nmea_ble"]:
            from bluetooth import BLE  # noqa: F401
    except ImportError:
        raise ConfigError("a caster or a phone needs a board and firmware with Wi-Fi or Bluetooth") from None


def _tls(config: "dict[str, Any]") -> "Tls | None":
    if not (config["caster"] and config["caster"].tls):
        return None
    from fircar_device.tls import Tls

    if config["ntrip_certificate"] == "unchecked":
        return Tls(None)
    try:
        with open(config["ntrip_certificate"], "rb") as file:
            return Tls(file.read())
    except (OSError, ValueError):
        raise ConfigError("ntrip_certificate must name a certificate in DER form on the board") from None
