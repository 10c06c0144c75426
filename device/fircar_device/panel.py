"""The LED and the button. A timer serves both, so that they work while an epoch is being solved."""

import machine

from fircar.portable import TYPE_CHECKING, const
from fircar.solution import FIXED, FLOAT, NONE, SINGLE

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_TICK_MS = const(25)  # LED and button take every second one: longer than a switch bounces, shorter than a press

# One letter for each tenth of a second; # is lit. These repeat:
NO_DATA = b"#..................."
MARKING = b"#########."
QUALITY = {NONE: b"#.#.................", SINGLE: b"##########..........", FLOAT: b"###..", FIXED: b"#"}
# These play once:
STORED = b"........####....####....####........"
REFUSED = b"#.#.#.#.#.#.#.#.#.#.#.#.#.#.#."
LOG_TROUBLE = b".#.#.#."


class Panel:
    def __init__(self, led: "Any", button: "Any", timer_id: int) -> None:
        self.pattern = NO_DATA
        self.frozen = False  # a Pico W's LED hangs on its Wi-Fi chip, whose driver must not be entered twice
        self.also_call: list[Callable[[], None]] = []  # in each tick
        self._due = False
        self._led = led
        self._lit = False
        led.init(machine.Pin.OUT, value=0)
        self._button = button
        self._signal = b""
        self._ticks = 0
        self._was_down = True
        self._pressed = False
        self._interrupted = False
        self._timer = machine.Timer(timer_id)
        self._timer.init(period=_TICK_MS, mode=machine.Timer.PERIODIC, callback=self._tick)

    def signal(self, pattern: bytes) -> None:
        """Plays a pattern once. A longer one that is still playing matters more."""
        if len(pattern) >= len(self._signal) - self._ticks // 2:
            self._ticks, self._signal = 0, pattern

    def take_press(self) -> bool:
        if self._interrupted:
            raise KeyboardInterrupt
        if not self._pressed:
            return False
        self._pressed = False
        return True

    def close(self) -> None:
        self._timer.deinit()
        self._led.value(0)

    def _tick(self, _: "Any") -> None:
        try:
            for call in self.also_call:
                call()
            self._due = not self._due
            if self._due:
                self._update()
        except RuntimeError:  # the tick came with the stack nearly full; the next will do
            pass
        except KeyboardInterrupt:  # MicroPython drops what a callback raises
            self._interrupted = True

    def _update(self) -> None:
        down = not self._button.value()
        self._pressed = self._pressed or (down and not self._was_down)
        self._was_down = down
        self._ticks += 1
        if self._ticks >= 2 * len(self._signal or self.pattern):
            self._ticks, self._signal = 0, b""
        lit = (self._signal or self.pattern)[self._ticks // 2] == 35  # "#"
        if lit != self._lit and not self.frozen:
            self._lit = lit
            self._led.value(lit)
