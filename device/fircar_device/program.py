"""From power-up to the endless loop, and back to the REPL."""

import sys

from fircar.heap import collect_now
from fircar.portable import TYPE_CHECKING
from fircar_device.system import collect_every, keep_spare, unload

if TYPE_CHECKING:
    from fircar_device.loop import Loop

_LOADING_BYTES = 8_000  # between two collections of garbage: so little packs the code tightly
_HOLDING_THE_CORE = ("fircar_device.assembly", "fircar_device.loop")


def main() -> None:
    try:
        loop = _prepare_or_complain()
        if loop:
            loop.run()
    except KeyboardInterrupt:
        print("\nFirCAR stopped. Ctrl-D starts it again.")


def prepare() -> "Loop | None":
    """None if the user holds the button.

    The hardware comes before the core: an ESP32's heap grows into whatever Wi-Fi and the UARTs have not yet taken.
    """
    collect_every(_LOADING_BYTES)
    from fircar_device.startup import start

    hardware = start()
    del start
    unload("fircar_device.startup", "fircar_device.presets", "fircar_device.config_file")
    unload("fircar.config", "fircar.ntrip.address")
    if not hardware:
        return None
    from fircar_device.assembly import assemble

    loop = assemble(hardware)
    del assemble, hardware
    unload("fircar_device.assembly", "fircar_device.phone.assembly", "fircar_device.hardware")
    keep_spare()
    collect_now()
    return loop


def _prepare_or_complain() -> "Loop | None":
    try:
        return prepare()
    except Exception as error:
        kind, detail = type(error).__name__, str(error)
    unload(*[name for name in sys.modules if name.startswith("fircar.") or name in _HOLDING_THE_CORE])  # for room
    from fircar_device.complaint import complain

    complain(kind, detail)
    return None
