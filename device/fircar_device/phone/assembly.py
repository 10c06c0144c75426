"""Adds to the loop those parts for a phone that the configuration asks for. Unloaded before the loop starts."""

from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

    from fircar_device.hardware import Hardware
    from fircar_device.loop import Loop
    from fircar_device.wifi import Wifi


def add_phone(loop: "Loop", hardware: "Hardware") -> None:
    config, corrections = hardware.config, None
    if config["corrections"] == "phone":
        from fircar_device.phone.corrections import PhoneCorrections

        corrections = PhoneCorrections(loop.from_base)
        loop.status.links.append(corrections)
    if config["nmea_port"]:
        from fircar_device.phone.nmea_server import NmeaServer

        server = NmeaServer(config["nmea_port"], corrections)
        loop.status.links.append(server)
        loop.outputs.append(server.send)
    if config["nmea_ble"]:
        from fircar_device.phone.ble import BleUart

        ble = BleUart(hardware.bluetooth, config["name"], corrections)
        loop.status.links.append(ble)
        loop.outputs.append(ble.send)
    if hardware.wifi and config["page_password"]:
        _add_page(loop, config, hardware.wifi)


def _add_page(loop: "Loop", config: "dict[str, Any]", wifi: "Wifi") -> None:
    from fircar_device.phone.http import HttpServer

    server = HttpServer(config["page_port"], wifi, loop, config["page_password"], _shown_settings(config))
    loop.status.links.append(server)


def _shown_settings(config: "dict[str, Any]") -> dict[str, str]:
    """Never a password."""
    caster = config["caster"]
    try:
        user = caster.user.decode() if caster else ""
    except UnicodeError:
        user = ""
    return {
        "wifi_name": config["wifi_name"] or "",
        "corrections": ("ntrips://" if caster.tls else "ntrip://") + str(caster) if caster else config["corrections"],
        "ntrip_user": user,
    }
