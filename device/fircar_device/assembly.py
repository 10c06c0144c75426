"""Builds the loop from the parts that the configuration asks for, and loads no others. Unloaded before it starts."""

import os

from fircar import __version__
from fircar.board_files import PREVIOUS_CONFIG_FILE
from fircar.portable import TYPE_CHECKING
from fircar.rover import Rover
from fircar_device.console import Console
from fircar_device.logbook import Logbook
from fircar_device.loop import LONGEST_BACKLOG, Loop
from fircar_device.panel import Panel
from fircar_device.receiver import Receiver
from fircar_device.system import free_heap_bytes, idler
from fircar_device.watchdog import Watchdog

if TYPE_CHECKING:
    from fircar_device.card import Card
    from fircar_device.flash import Flash
    from fircar_device.hardware import Hardware

_SEARCH_HEAP_BYTES = 70_000  # with less, there is no room to search anyway
_BACKLOG_HEAP_BYTES = 90_000  # with less, the solver has none to spare for input that waits


def assemble(hardware: "Hardware") -> Loop:
    config = hardware.config
    _load_decoders(config["receiver"] == "u-blox")
    _load_search()
    card = _card(hardware) if config["log"] == "sd" else None
    flash = _flash(hardware) if config["log"] == "flash" else None
    logbook = Logbook(card or flash, config["log_interval_s"], config["settings"])
    logbook.advance(0)
    has_room = free_heap_bytes() > _BACKLOG_HEAP_BYTES
    keeps_backlog = has_room and config["rate_hz"] <= 1  # at higher rates, only the newest epoch is worth solving
    rover = Rover(config["settings"], queue_epochs=LONGEST_BACKLOG + 1 if keeps_backlog else 1)
    console = Console(config["nmea"] in ("usb", "both"), hardware.nmea_uart, hardware.usb_register)
    lights = Panel(hardware.pins["led_pin"], hardware.pins["button_pin"], hardware.timer_id)
    receiver = Receiver(hardware.receiver, config)
    loop = Loop(config, rover, receiver, hardware.radio, logbook, lights, console, idler(hardware.is_rp2))
    loop.watchdog = Watchdog(hardware.watchdog_register) if config["watchdog"] else None
    if card and config["record_raw"]:
        loop.from_receiver, loop.from_base = card.recording(0, loop.from_receiver), card.recording(1, loop.from_base)
    try:
        lights.frozen = True
        _add_links(loop, hardware)
    except Exception:
        lights.close()
        raise
    if has_room:
        _guard_input(loop, hardware)
    _begin(loop, hardware)
    return loop


def _load_decoders(is_ublox: bool) -> None:
    """Those that are sure to be needed. Later the stack is deeper and the heap in pieces."""
    from fircar.streams.rtcm.messages import RtcmDecoder  # noqa: F401
    from fircar.streams.rtcm.orbits import decode  # noqa: F401

    if is_ublox:
        from fircar.streams.ubx.orbits import PageCollector  # noqa: F401
        from fircar.streams.ubx.rawx import decode as decode_rawx  # noqa: F401


def _load_search() -> None:
    """Needed once the sky is poor, and by then a small heap has no piece large enough to open a file with."""
    if free_heap_bytes() > _SEARCH_HEAP_BYTES:
        from fircar.ambiguity.inquiry import Inquiry  # noqa: F401
        from fircar.base.tags import Phases  # noqa: F401


def _card(hardware: "Hardware") -> "Card":
    from fircar_device.card import Card

    return Card(hardware.spi, hardware.pins["sd_cs_pin"], hardware.config["record_raw"])


def _flash(hardware: "Hardware") -> "Flash":
    from fircar_device.flash import Flash

    if not hardware.is_rp2:  # an ESP32 serves its UARTs from RAM, also while flash is written
        return Flash(None)
    from fircar_device.gaps import Gaps

    return Flash(Gaps(hardware.receiver, hardware.radio))


def _add_links(loop: Loop, hardware: "Hardware") -> None:
    config, wifi = hardware.config, hardware.wifi
    if wifi:
        loop.status.links.append(wifi)
    if wifi and config["caster"]:
        from fircar_device.caster import CasterLink

        loop.status.links.append(CasterLink(config, wifi, hardware.tls, loop.rover.receiver, loop.nmea, loop.from_base))
    if config["nmea_port"] or config["nmea_ble"] or config["page_password"]:
        from fircar_device.phone.assembly import add_phone

        add_phone(loop, hardware)
    if config["nmea"] != "off" or len(loop.outputs) > 1:
        from fircar_device.sky import SkyReport

        loop.sky = SkyReport(loop.rover)


def _guard_input(loop: Loop, hardware: "Hardware") -> None:
    """Against a long solve."""
    if hardware.radio:
        loop.lights.also_call.append(hardware.radio.relieve)
    if hardware.config["rate_hz"] <= 1 or hardware.config["record_raw"]:  # which must see every byte
        loop.lights.also_call.append(hardware.receiver.relieve)
    else:
        from fircar_device.backlog import Backlog

        backlog = Backlog(loop.rover, hardware.receiver)
        loop.solve = backlog.solve
        loop.lights.also_call.append(backlog.tick)


def _begin(loop: Loop, hardware: "Hardware") -> None:
    if PREVIOUS_CONFIG_FILE in os.listdir():
        os.remove(PREVIOUS_CONFIG_FILE)
    for inlet in (hardware.receiver, hardware.radio):
        if inlet:  # what came while the core was loading is stale, and perhaps cut
            inlet.drain(len)
            inlet.overruns = 0
    medium = loop.logbook.medium
    if medium and medium.gaps:
        loop.lights.also_call.append(medium.gaps.listen)
    loop.console.say("FirCAR %s on an %s; Ctrl-C stops it" % (__version__, hardware.chip))
