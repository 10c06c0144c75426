"""Virtual time for the stand-in hardware. It is also the `time` module that the program sees."""

import json
import os
import sys

with open("scenario.json") as _file:
    scenario = json.load(_file)

HOME = os.getcwd() + "/"
BOARD = scenario.get("board", "pico-w")
IS_PICO = BOARD == "pico-w"
_TICKS = 1 << 30
now_ms = 0
watchers = []  # called whenever time has passed
powered = True
in_wifi_driver = False
spun_ms = 0  # waited with the processor running


class PowerOff(BaseException):
    pass


def log(kind, detail=""):
    if powered:
        print(now_ms, kind, detail, file=sys.stderr)


def power_off(cause):
    global powered
    log(cause)
    powered = False
    raise PowerOff


def during(name):
    return any(start <= now_ms < end for start, end in scenario.get(name, ()))


def pass_time(ms):
    """In steps short enough for a timer to keep its period."""
    global now_ms
    if not powered:
        raise PowerOff  # the program's clean-up must not reach the flash
    while ms > 0:
        step = min(ms, 25 - now_ms % 25)
        now_ms, ms = now_ms + step, ms - step
        for watcher in watchers:
            watcher()
        if now_ms >= scenario["end_ms"]:
            power_off("power-cut")


def sleep_ms(ms):
    global spun_ms
    spun_ms += 0 if IS_PICO else min(ms, 10)
    idle(ms)


def idle(ms):
    """With `lockstep_ms`, time stands there until the test sends a line of changes to the scenario."""
    pass_time(ms)
    while now_ms >= scenario.get("lockstep_ms", now_ms + 1):
        log("paused")
        scenario.update(json.loads(sys.stdin.readline() or '{"lockstep_ms": 1e12, "end_ms": 0}'))
    if now_ms >= scenario.get("interrupt_ms", now_ms + 1):
        del scenario["interrupt_ms"]
        raise KeyboardInterrupt


def ticks_ms():
    """Wraps 20 s after power-up."""
    return (now_ms - 20_000) % _TICKS


def ticks_diff(later, earlier):
    return (later - earlier + _TICKS // 2) % _TICKS - _TICKS // 2
