"""The endless loop: read both streams, write the log if its time has come, solve one epoch, and tell the user."""

import io

import machine

from fircar.heap import collect_now
from fircar.output.nmea import NO_POSITION, NmeaFormatter
from fircar.portable import TYPE_CHECKING, const
from fircar.solution import FIXED, Solution
from fircar_device import panel
from fircar_device.marker import Marker
from fircar_device.status import Status
from fircar_device.system import Stopwatch, free_heap_bytes, keep_spare, print_exception, release_spare, unload

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from fircar.rover import Rover
    from fircar_device.console import Console
    from fircar_device.inlet import Inlet
    from fircar_device.logbook import Logbook
    from fircar_device.receiver import Receiver
    from fircar_device.sky import SkyReport
    from fircar_device.watchdog import Watchdog

LONGEST_BACKLOG = const(4)  # epochs that are worked off in turn, as after a search; with more, only the newest counts
_SECOND_MS = const(1000)
_FULL_EPOCH_MS = const(180)  # a shorter solve has only followed the last one
_REPORT_EVERY_MS = const(5_000)
# Each fault adds a minute to a debt that time pays off. Past ten, the faults are not passing and a restart is the cure.
_FAULT_DEBT_MS = const(60_000)
_MOST_DEBT_MS = const(600_000)
_SCARCE_HEAP_BYTES = const(32_000)  # about what a search for the integers takes
_FEWEST_SATELLITES = const(12)  # that a shortage of heap may cut the solver down to; it still fixes with these


class Loop:
    def __init__(
        self,
        config: "dict[str, Any]",
        rover: "Rover",
        receiver: "Receiver",
        radio: "Inlet | None",
        logbook: "Logbook",
        lights: panel.Panel,
        console: "Console",
        idle: "Callable[[], object]",
    ) -> None:
        self.rover = rover
        self.receiver = receiver
        self.radio = radio
        self.logbook = logbook
        self.lights = lights
        self.console = console
        self.marker = Marker(config, logbook, lights, console.say)
        self.status = Status(rover, receiver, radio, logbook)
        self.nmea = NmeaFormatter()
        self.solve = rover.solve
        self.from_receiver: Callable[[Any], None] = rover.feed_receiver
        self.from_base: Callable[[Any], None] = rover.feed_corrections
        self.outputs: list[Callable[[bytes], None]] = [console.send]  # for NMEA
        self.sky: SkyReport | None = None
        self.watchdog: Watchdog | None = None
        self.solved = 0  # epochs
        self.solve_ms = 0  # of the last epoch
        self._separation_um = config["geoid_separation_um"]
        self._idle = idle
        self._stopwatch = Stopwatch()
        self._solve_watch = Stopwatch()
        self._starting = True  # until both streams have given an epoch
        self._was_behind = False
        self._too_slow = False  # whether even a hurried epoch took over a second, so that a backlog only grows
        self._epochs_seen = 0
        self._unanswered = False  # an epoch has come that has had no sentences
        self._debt_ms = 0
        self._report_in_ms = _REPORT_EVERY_MS

    def run(self) -> None:
        """Ends only with Ctrl-C, which leaves the log whole and the watchdog off, or with a reset."""
        try:
            if self.watchdog:
                self.watchdog.arm()
            while True:
                self.step()
        except KeyboardInterrupt:
            if self.watchdog:
                self.watchdog.release()
            self.close()
            raise
        except Exception:  # beyond recovery, and in the field nobody is at the REPL
            self.restart()

    def close(self) -> None:
        self.lights.close()
        self.logbook.flush()

    def restart(self) -> None:
        try:
            self.logbook.flush()
        finally:
            machine.reset()

    def step(self) -> None:
        elapsed_ms = self._stopwatch.lap_ms()
        self._debt_ms = max(self._debt_ms - elapsed_ms, 0)
        if self.watchdog:
            self.watchdog.feed()
        try:
            self._read(elapsed_ms)
            self.logbook.advance(elapsed_ms)
            solving = self._unanswered and not self.logbook.wants_pause(self.solve_ms)
            if solving:
                self._solve()
            self._serve(elapsed_ms)
            if not solving:
                self._idle()
        except Exception as error:
            self._recover(error)

    def _read(self, elapsed_ms: int) -> None:
        if self.radio:
            self.radio.drain(self.from_base)
        self.receiver.advance(elapsed_ms, self.from_receiver)
        self.status.advance(elapsed_ms)
        if self.rover.epochs != self._epochs_seen:
            self._epochs_seen, self._unanswered = self.rover.epochs, True
            self.receiver.note_epoch()
            self.status.note_epoch()
            if self._starting and self.rover.base_epochs:
                self._starting = False
                unload("fircar.streams.foreign", "fircar.gnss.names")  # which tell why a stream gives no epochs

    def _solve(self) -> None:
        self._unanswered = False
        self._solve_watch.lap_ms()
        self._mind_backlog()
        solution = self.solve()
        self._unanswered = self.rover.waiting_epochs > 0
        self.status.note_solution(solution)
        given_um = self._separation_um
        self.nmea.separation_um = (self.rover.receiver.geoid_separation_um or 0) if given_um is None else given_um
        shown = solution or Solution(self.rover.time_ns)  # map programs pass over sentences without a time
        self._send(self.nmea.format(shown, self.rover.leap_s) if shown.time_ns else NO_POSITION)
        self.solve_ms, self.solved = self._solve_watch.lap_ms(), self.solved + 1
        if self.rover.engine.hurried:
            self._too_slow = self.solve_ms > _SECOND_MS
        if self.solve_ms > _FULL_EPOCH_MS:
            collect_now()
        if solution:
            self.logbook.add_track(solution)
            self.marker.add(solution)
        sky = self.sky and self.sky.sentences(solution)
        if sky:
            self._send(sky)

    def _mind_backlog(self) -> None:
        """A search must start on time, so not in a backlog's last epoch either. After a skip it is on time again."""
        rover, dropped = self.rover, self.rover.dropped_epochs
        rover.catch_up(LONGEST_BACKLOG - self._too_slow)
        is_behind = rover.waiting_epochs > 1
        rover.engine.hurried = is_behind or (self._was_behind and rover.dropped_epochs == dropped)
        self._was_behind = is_behind

    def _send(self, sentences: bytes) -> None:
        self.lights.frozen = True
        for output in self.outputs:
            output(sentences)
        self.lights.frozen = False

    def _serve(self, elapsed_ms: int) -> None:
        """All that can wait until an epoch is out."""
        lights, quality = self.lights, self.status.quality
        lights.frozen = True
        for link in self.status.links:
            link.advance(elapsed_ms)
        lights.frozen = False
        self.console.advance(elapsed_ms)
        if lights.take_press():
            self.marker.press(quality == FIXED)
        self.marker.advance(elapsed_ms)
        lights.pattern = panel.MARKING if self.marker.busy else panel.QUALITY[quality] if quality else panel.NO_DATA
        self._report_in_ms -= elapsed_ms
        if self._report_in_ms <= 0:
            self._report_in_ms = _REPORT_EVERY_MS
            if self.sky:
                self.sky.due = True
            if self.logbook.trouble:
                lights.signal(panel.LOG_TROUBLE)
            self.console.say(*self.status.report())
            keep_spare()

    def _recover(self, error: Exception) -> None:
        """Gives up the ambiguities, which are found again in seconds, and keeps the orbits, which take a minute."""
        scarce = free_heap_bytes() < _SCARCE_HEAP_BYTES  # if not, the heap is only in pieces too small
        release_spare()
        self.rover.restart()
        self.lights.frozen = False
        self.status.faults += 1
        self._debt_ms += _FAULT_DEBT_MS
        if isinstance(error, MemoryError):
            settings = self.rover.settings
            if scarce and settings.max_satellites > _FEWEST_SATELLITES:
                settings.max_satellites -= 1
            self.console.say("out of memory; going on with %d satellites at most" % settings.max_satellites)
        traceback = io.StringIO()  # printing it could wait for USB until the watchdog bites
        print_exception(error, traceback)
        self.console.say(*traceback.getvalue().strip().split("\n")[-4:])
        if self._debt_ms > _MOST_DEBT_MS:
            raise error
