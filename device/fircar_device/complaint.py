"""What the board does when it cannot start."""

import os

import machine

from fircar.board_files import CONFIG_FILE, PREVIOUS_CONFIG_FILE
from fircar_device.system import sleep_ms

_REPEAT_MS = 5000
_NO_HEAP = "too little heap for this configuration; see which board can do what in docs/board.md"


def complain(kind: str, detail: str) -> None:
    """Repeats the message until Ctrl-C, for whoever connects later. A change made on the page is undone instead."""
    if PREVIOUS_CONFIG_FILE in os.listdir():
        os.rename(PREVIOUS_CONFIG_FILE, CONFIG_FILE)
        machine.reset()
    if kind == "ConfigError":
        message = "%s: %s" % (CONFIG_FILE, detail)
    else:
        message = "FirCAR cannot start: " + (_NO_HEAP if kind == "MemoryError" else "%s: %s" % (kind, detail))
    try:
        led = machine.Pin("LED", machine.Pin.OUT)  # only a Pico's own is known to be safe to drive
    except (ValueError, TypeError):
        led = None
    while True:
        print(message)
        for tenth in range(_REPEAT_MS // 100):
            if led:
                led.value(tenth % 2)
            sleep_ms(100)
