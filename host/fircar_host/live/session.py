"""Takes the sources' bytes in the order they arrive, solves, and hands the results to the outputs."""

import math
import queue
import time
from collections.abc import Callable
from dataclasses import dataclass

from fircar import Rover, Settings
from fircar.doors.board import NO_POSITION, NO_SKY, NmeaFormatter, first_gga, sky_sentences, strengths_of
from fircar.doors.engine import Solution
from fircar.doors.gnss import SECOND_NS, Epoch, Position
from fircar.doors.streams import Item
from fircar_host.common.progress import StatusLine
from fircar_host.common.times import format_time
from fircar_host.coordinates.antennas import AntennaOptions, Antennas
from fircar_host.coordinates.description import Description
from fircar_host.coordinates.geoid import Geoid
from fircar_host.coordinates.positions import format_position, lower_to_ground
from fircar_host.coordinates.provenance import base_remarks, describe
from fircar_host.formats.posfile import PosText
from fircar_host.live.sources import POLL_S, Deliver, Source
from fircar_host.replay.passes import Failures
from fircar_host.replay.tally import Tally

_STALE_S = 3.0  # after the receiver's last epoch, its quality no longer says anything
_QUEUE_CHUNKS = 4096  # past this the sources wait, and the system's buffers take over
_WANDERING = "the base's position wanders, so positions are rough; give --base-llh or --base-xyz"


def _nowhere(data: bytes) -> None:
    pass


@dataclass
class Outputs:
    pos: Deliver = _nowhere
    nmea: Deliver = _nowhere
    raw_rover: Deliver = _nowhere
    raw_base: Deliver = _nowhere
    antenna_height_m: float = 0.0  # lowers the positions in `pos`
    datum: str = ""
    geoid: Geoid | None = None  # without one, `nmea` has the receiver's own separation


class Session:
    def __init__(
        self,
        settings: Settings,
        receiver: Source,
        base: Source,
        outputs: Outputs,
        near_um: Position | None = None,
        antennas: Antennas | None = None,
    ) -> None:
        """`near_um` is told to a caster until the receiver or a solution gives a better position."""
        self.rover = Rover(settings)
        self.tally = Tally()
        self.failures = Failures()
        self.stopping = False
        self._receiver = receiver
        self._base = base
        self._outputs = outputs
        self._nmea = NmeaFormatter()
        self._pos = PosText(self._description, outputs.geoid)
        self._antennas = antennas or Antennas(AntennaOptions())
        self._status = StatusLine()
        self._arrivals: queue.Queue[tuple[Callable[[bytes], None], bytes]] = queue.Queue(_QUEUE_CHUNKS)
        self._latest: Solution | None = None
        self._fresh_until_s = 0.0
        self._told: set[str] = set()
        self._near_um = near_um
        self._strengths_dbhz: dict[int, int] = {}
        self._sky_s = 0  # the second of the last GSA
        self._to_rover, self.rover.receiver.deliver = self.rover.receiver.deliver, self._see_item

    @property
    def problems(self) -> list[str]:
        """What is wrong with what each source sends, and with its connection."""
        ends = ((self._receiver, self.rover.receiver), (self._base, self.rover.corrections))
        found = [(source.name, decoder.problem(), source.problem) for source, decoder in ends]
        return [f"{name}: {'; '.join(filter(None, causes))}" for name, *causes in found if any(causes)]

    @property
    def remarks(self) -> list[str]:
        """What the coordinates rest on."""
        description = self._description()
        base_um = description.base_um
        base = [f"base position: {format_position(base_um)}, {description.base_source}"] if base_um else []
        return [*base, *base_remarks(self.rover.engine), *self._antennas.remarks, f"positions are {description.point}"]

    def run(self, duration_s: float = math.inf) -> None:
        """Until `stopping` is set or the time is up. Raises what ended a source for good."""
        end_s = time.monotonic() + duration_s
        self._tell_position()
        self._show_status()
        self._receiver.start(lambda data: self._arrivals.put((self._from_receiver, data)))
        self._base.start(lambda data: self._arrivals.put((self._from_base, data)))
        try:
            while not self.stopping and time.monotonic() < end_s:
                self._take_arrival()
                if failure := self._receiver.failure or self._base.failure:
                    raise failure
                self._show_status()
        finally:
            self._receiver.stop()
            self._base.stop()
            self._status.clear()

    def _take_arrival(self) -> None:
        try:
            take, data = self._arrivals.get(timeout=POLL_S)
        except queue.Empty:
            return
        take(data)

    def _from_base(self, data: bytes) -> None:
        self._outputs.raw_base(data)
        self.rover.feed_corrections(data)

    def _from_receiver(self, data: bytes) -> None:
        self._outputs.raw_rover(data)
        epochs = self.rover.epochs
        self.rover.feed_receiver(data)
        self._tell_position()
        if self.rover.epochs == epochs:
            return
        self._latest, self._fresh_until_s = None, time.monotonic() + _STALE_S
        if self.rover.base_epochs and self._antennas.calibrate(self.rover.engine, *self.rover.antenna_types):
            self._outputs.pos(self._pos.news().encode())
        while solution := self._solve():
            self._publish(solution)
        if self._latest is None:  # map programs discard a sentence without a time, and go on showing the last fix
            time_ns = self.rover.time_ns
            sentences = self._nmea.format(Solution(time_ns), self.rover.leap_s) if time_ns else NO_POSITION
            self._outputs.nmea(sentences + NO_SKY)
        self._note_news()

    def _note_news(self) -> None:
        """What should stay on the screen, each once."""
        news = [_WANDERING] if self.rover.base_wandering else []
        for words in news + (self._antennas.remarks if self.tally.fixed_share else []):
            if words not in self._told:
                self._told.add(words)
                self._status.note(words)

    def _description(self) -> Description:
        outputs, names = self._outputs, (self._receiver.name, self._base.name)
        return describe(
            self.rover.engine, self._antennas, outputs.antenna_height_m, names, outputs.datum, outputs.geoid
        )

    def _see_item(self, item: Item) -> None:
        if isinstance(item, Epoch):
            self._strengths_dbhz = strengths_of(item)
        self._to_rover(item)

    def _tell_position(self) -> None:
        self._base.note_position(self._nmea.gga or first_gga(self.rover.receiver, self._near_um))

    def _solve(self) -> Solution | None:
        """A fault of the engine's own costs its epoch, and not the session."""
        for _ in range(self.rover.epochs):  # each try takes an epoch off the queue
            try:
                return self.rover.solve()
            except Exception as error:
                is_first = not self.failures.remarks
                self.failures.add(self.rover.receiver.clock.time_s * SECOND_NS, error)
                self.rover.engine.reset()
                if is_first:
                    self._status.note(self.failures.remarks[0])
        return None

    def _sentences(self, solution: Solution) -> bytes:
        geoid, own_um = self._outputs.geoid, self.rover.geoid_separation_um
        self._nmea.separation_um = geoid.separation_um(solution.position_um) if geoid else own_um or 0
        sentences, second = self._nmea.format(solution, self.rover.leap_s), solution.time_ns // SECOND_NS
        if second != self._sky_s:
            self._sky_s = second
            sentences += sky_sentences(self.rover.engine.sky_view(), solution, self._strengths_dbhz)
        return sentences

    def _publish(self, solution: Solution) -> None:
        self._latest = solution
        self.tally.add(solution)
        self._outputs.nmea(self._sentences(solution))
        self._tell_position()
        lower_to_ground(solution, self._outputs.antenna_height_m)
        self._outputs.pos(self._pos.format(solution).encode())

    def _show_status(self) -> None:
        solution, figures = self._latest, []
        if time.monotonic() > self._fresh_until_s:
            state = [
                "no data",
                ""
                if self._receiver.problem or self.rover.receiver.problem()
                else "no raw measurements from the receiver",
            ]
        elif solution is None:
            state = ["no position", self.rover.reason]
        else:
            state = [solution.quality, solution.reason]
            figures = [format_time(solution.time_ns)[11:], f"{solution.satellites} satellites"]
            figures += [f"sigma {math.hypot(*solution.sigma_m[:2]):.3f} m", f"age {solution.age_s:.0f} s"]
        state += [self.rover.base_status, *self.problems]
        figures += [f"{self.rover.damaged_frames} bad frames"] if self.rover.damaged_frames else []
        self._status.show("; ".join(filter(None, state)), "  ".join(figures))
