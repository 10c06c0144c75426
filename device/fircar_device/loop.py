"""The endless loop: read both streams, write the log if its time has come, solve one epoch, and tell the user."""

import machine

from fircar.output.nmea import NO_POSITION, NmeaFormatter
from fircar.portable import TYPE_CHECKING, const
from fircar.rover import Rover
from fircar.solution import FIXED, NONE
from fircar_device.marker import Marker
from fircar_device.status import Status
from fircar_device.system import Stopwatch, free_heap_bytes, print_exception, release_spare, sleep_ms

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from fircar.solution import Solution
    from fircar_device.caster import CasterLink
    from fircar_device.console import Console
    from fircar_device.inlet import Inlet
    from fircar_device.logbook import Logbook
    from fircar_device.panel import Panel
    from fircar_device.receiver import Receiver
    from fircar_device.watchdog import Watchdog

_IDLE_MS = const(10)
# Each fault adds a minute to a debt that time pays off. Past ten, the faults are not passing and a restart is the cure.
_FAULT_DEBT_MS = const(60_000)
_MOST_DEBT_MS = const(600_000)
_SCARCE_HEAP_BYTES = const(32_000)  # about what a search for the integers takes
_FEWEST_SATELLITES = const(12)  # that a shortage of heap may cut the solver down to; it still fixes with these


class Loop:
    def __init__(
        self,
        config: "dict[str, Any]",
        receiver: "Receiver",
        radio: "Inlet | None",
        caster: "CasterLink | None",
        logbook: "Logbook",
        lights: "Panel",
        console: "Console",
    ) -> None:
        self.receiver = receiver
        self.radio = radio
        self.caster = caster
        self.logbook = logbook
        self.lights = lights
        self.console = console
        self.rover = Rover(config["settings"])
        self.marker = Marker(config, logbook, lights, console.say)
        self.from_receiver: Callable[[Any], None] = self.rover.feed_receiver
        self.from_base: Callable[[Any], None] = self.rover.feed_corrections
        self.watchdog: Watchdog | None = None
        self._status = Status()
        self._nmea = NmeaFormatter(config["geoid_separation_um"] or 0)
        self._stopwatch = Stopwatch()
        self._solve_watch = Stopwatch()
        self._solve_ms = 0
        self._epochs_seen = 0
        self._unanswered = False  # an epoch has come since the last sentences
        self._debt_ms = 0

    def run(self) -> None:
        """Ends only with Ctrl-C, which leaves the log whole and the watchdog off, or with a reset."""
        try:
            if self.watchdog:
                self.watchdog.arm()
            while True:
                try:
                    self._step()
                except Exception as error:
                    self._recover(error)
        except KeyboardInterrupt:
            if self.watchdog:
                self.watchdog.release()
            self.lights.close()
            self.logbook.flush()
            raise
        except Exception:  # beyond recovery, and in the field nobody is at the REPL
            try:
                self.logbook.flush()
            finally:
                machine.reset()

    def _step(self) -> None:
        elapsed_ms = self._stopwatch.lap_ms()
        self._debt_ms = max(self._debt_ms - elapsed_ms, 0)
        if self.watchdog:
            self.watchdog.feed()
        self._read(elapsed_ms)
        self.logbook.advance(elapsed_ms)  # next, while what the inlets know of the gap is fresh
        if self.caster:
            self.caster.advance(elapsed_ms, self.from_base)
        if self.lights.take_press():
            self.marker.press(self._status.quality == FIXED)
        self.marker.advance(elapsed_ms)
        self._status.advance(elapsed_ms, self)
        if self.logbook.wants_pause(self._solve_ms) or not self._solve():
            sleep_ms(_IDLE_MS)

    def _read(self, elapsed_ms: int) -> None:
        if self.radio:
            self.radio.drain(elapsed_ms, self.from_base)
        self.receiver.advance(elapsed_ms, self.from_receiver)
        if self.rover.epochs != self._epochs_seen:
            self._epochs_seen, self._unanswered = self.rover.epochs, True
            self.receiver.note_epoch()
            self._status.note_epoch()

    def _solve(self) -> bool:
        self._solve_watch.lap_ms()
        solution = self.rover.solve()
        unanswered, self._unanswered = self._unanswered, False
        if solution:
            self._solve_ms = self._solve_watch.lap_ms()
            self._publish(solution)
        elif unanswered:
            self._status.quality = NONE
            self.console.send(NO_POSITION)
        return solution is not None

    def _publish(self, solution: "Solution") -> None:
        self._status.quality, self._status.satellites = solution.quality, solution.satellites
        self.console.send(self._nmea.format(solution, self.rover.leap_s))
        self.logbook.add_track(solution)
        self.marker.add(solution)
        if self.caster:
            self.caster.note_position(solution.time_ns, self._nmea.gga)

    def _recover(self, error: Exception) -> None:
        """Gives up the ambiguities, which are found again in seconds, and keeps the orbits, which take a minute."""
        scarce = free_heap_bytes() < _SCARCE_HEAP_BYTES  # if not, the heap is only in pieces too small
        release_spare()
        self.rover.restart()
        self._status.faults += 1
        self._debt_ms += _FAULT_DEBT_MS
        if isinstance(error, MemoryError):
            settings = self.rover.settings
            if scarce and settings.max_satellites > _FEWEST_SATELLITES:
                settings.max_satellites -= 1
            self.console.say("out of memory; going on with %d satellites at most" % settings.max_satellites)
        print_exception(error)
        if self._debt_ms > _MOST_DEBT_MS:
            raise error
