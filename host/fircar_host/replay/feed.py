"""Files in, and out what a live rover would have had at each of its epochs."""

import copy
import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from fircar.doors.engine import BaseQueue, Solution
from fircar.doors.gnss import SECOND_NS, WEEK_S, Ephemeris, Epoch, Position, gps_seconds
from fircar_host.common.errors import InputError, OptionError
from fircar_host.common.times import format_span
from fircar_host.coordinates.antennas import Antennas
from fircar_host.coordinates.description import Description
from fircar_host.coordinates.positions import moved
from fircar_host.coordinates.provenance import base_remarks, describe
from fircar_host.reading.diagnosis import Diagnosis
from fircar_host.reading.placement import Placement
from fircar_host.reading.recording import Recording, Source
from fircar_host.reading.rinex.observations import EpochDecoder
from fircar_host.reading.sources import Sources
from fircar_host.reading.timeline import Timeline
from fircar_host.replay.inputs import Inputs

if TYPE_CHECKING:
    from fircar.doors.engine import Engine
    from fircar.doors.gnss import Calibration

# Receivers keep their tags within some tens of milliseconds of the second that they are meant for.
_SAME_INSTANT_NS = 40_000_000
# An epoch tagged this near a limit of the window is the one meant. It is under the interval at 100 Hz.
_WINDOW_SLACK_NS = 9_000_000
_WAITING_BASE_EPOCHS = 600  # a minute at 10 Hz, for a system that the base sends less often


class Step(NamedTuple):
    """One rover epoch, and what is new since the one before."""

    ephemerides: list[Ephemeris]
    base_position_um: Position | None  # as announced; the engine decides whether to follow it
    base: Epoch | None
    rover: Epoch
    older_bases: Sequence[Epoch] = ()  # new too, with systems that `base` lacks: some bases send them less often
    base_station: int | None = None  # the id in that announcement
    antennas: "tuple[Calibration, Calibration] | None" = None  # the rover's and the base's

    def solve(self, engine: "Engine") -> Solution:
        # After a gap in the rover's data, the store would judge the new ephemerides by the time before the gap.
        engine.ephemerides.now_s = self.rover.time_ns // SECOND_NS
        for ephemeris in self.ephemerides:
            engine.add_ephemeris(ephemeris)
        if self.antennas:
            engine.set_antennas(*self.antennas)
        if self.base_position_um:
            engine.set_base_position(self.base_position_um, self.base_station)
        if self.base:
            for base in (*self.older_bases, self.base):
                engine.add_base(base)
        return engine.solve(self.rover)


class Feed:
    """Iterates once over Steps, inside a `with` block. Files that do not belong together raise InputError.

    Afterwards `remarks` holds what the user should know about the input.
    """

    def __init__(self, inputs: Inputs) -> None:
        self.settings = copy.copy(inputs.settings)
        self._inputs = inputs
        self._end_ns = math.inf if inputs.end_ns is None else inputs.end_ns + _WINDOW_SLACK_NS
        if inputs.start_ns is not None and inputs.end_ns is not None and inputs.end_ns < inputs.start_ns:
            raise OptionError("the end (--end) is before the start (--start)")
        if self.settings.base_position_um:
            self.settings.base_position_um = moved(self.settings.base_position_um, 0, 0, self._base_height_m or 0)
        self._antennas = Antennas(inputs.antennas)
        self._queue = BaseQueue(_WAITING_BASE_EPOCHS)
        self._first_ns = 0
        self._base_taken = False
        with ExitStack() as stack:
            self._timeline = stack.enter_context(closing(Timeline()))
            sources = Sources(inputs, self._timeline)
            self.remarks = sources.remarks
            self.rover = stack.enter_context(closing(self._recording(sources.rover)))
            self.base = stack.enter_context(closing(self._recording(sources.base))) if sources.base else None
            self._open = stack.pop_all()
        self._diagnosis = Diagnosis(self.settings.systems, self.rover.name, self.base.name if self.base else None)
        self._placement = self.base and Placement(self.base, self.settings, self._base_height_m, self._diagnosis.store)

    def __enter__(self) -> "Feed":
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    def __iter__(self) -> Iterator[Step]:
        if self._timeline.span_s is None:
            self._refuse_without_ephemerides()
        self._skip_to_start()
        while (time_ns := self.rover.upcoming_ns) is not None and time_ns <= self._end_ns:
            step = Step(self._timeline.due(time_ns // SECOND_NS), None, None, self.rover.take())
            self._diagnosis.see_rover(step.rover, step.ephemerides)
            yield self._with_corrections(step) if self.base else step
        self._conclude()

    def description(self, engine: "Engine", antenna_height_m: float = 0.0, more_settings: str = "") -> Description:
        """Of what `engine` has made of the steps so far."""
        given = (*self._inputs.rover, *self._inputs.base, *self._inputs.nav)
        names = [str(item) for item in given if isinstance(item, Path)]
        description = describe(engine, self._antennas, antenna_height_m, names)
        return description._replace(
            base_source=self._placement.source if self._placement and description.base_um else "",
            settings=", ".join(filter(None, (description.settings, more_settings))),
        )

    def base_remarks(self, engine: "Engine") -> list[str]:
        return base_remarks(engine, bool(self._placement and self._placement.doubtful))

    @property
    def _base_height_m(self) -> float | None:
        return self._inputs.base_antenna_height_m

    def _skip_to_start(self) -> None:
        if self._inputs.start_ns is not None:
            self.rover.skip_to(self._inputs.start_ns - _WINDOW_SLACK_NS)
        time_ns = self.rover.upcoming_ns
        if time_ns is None or time_ns > self._end_ns:
            raise InputError(
                f"{self.rover.name}: has no epoch between --start and --end; it runs {self.rover.finish()} GPS time"
            )
        self._first_ns = time_ns
        if self.base:
            self.base.skip_to(time_ns - round(self.settings.max_age_s * SECOND_NS) - _SAME_INSTANT_NS)

    def _refuse_without_ephemerides(self) -> None:
        """Nobody should be sent to fetch ephemerides for a rover that could not fix with them."""
        while self._diagnosis.lacks_phase and self.rover.upcoming_ns is not None:
            self._diagnosis.see_rover(self.rover.take(), ())
        self._diagnosis.require_phase()
        raise self._diagnosis.no_ephemeris(None, "")

    def _recording(self, sources: list[Source]) -> Recording:
        return Recording(sources, EpochDecoder(self.settings.systems, self._timeline.glonass_channels))

    def _is_usable(self, base_ns: int, rover_ns: int) -> bool:
        return rover_ns - base_ns <= self.settings.max_age_s * SECOND_NS + _SAME_INSTANT_NS

    def _with_corrections(self, step: Step) -> Step:
        assert self._placement
        rover = step.rover
        self._receive_until(rover.time_ns)
        station, epochs = self._queue.take(rover.time_ns)
        if not epochs:
            return step
        *older, base = _newest_of_each_system(epochs) if len(epochs) > 1 else epochs
        if self._is_usable(base.time_ns, rover.time_ns):
            self._diagnosis.see_base(base)
            self._placement.check(base, rover)
        position_um, number = (station.position_um, station.number) if station else (None, None)
        antennas = self._antennas.follow(rover.antenna, base.antenna)
        return Step(step.ephemerides, position_um, base, rover, older, number, antennas)

    def _receive_until(self, rover_ns: int) -> None:
        """Queues what a live rover would have heard from the base by now."""
        base = self.base
        assert base and self._placement
        while (time_ns := base.upcoming_ns) is not None and time_ns <= rover_ns + _SAME_INSTANT_NS:
            epoch, self._base_taken = base.take(), True
            self._queue.announced = self._placement.announced()
            self._queue.add(epoch)
        if time_ns is None and not self._base_taken:
            raise self._diagnosis.no_common_time(self.rover.finish(), base.finish())

    def _conclude(self) -> None:
        base = self.base
        # Reading the base to its end is worth the time only for the message that it does not meet the rover.
        base_times = base.finish() if base and not self._diagnosis.paired else ""
        rover_times = f"from {format_span(self._first_ns, self.rover.last_ns)}"
        self.remarks += self._diagnosis.conclude(self._timeline.span_s, rover_times, base_times)
        self.remarks += self._placement.conclude() if self._placement else []
        self.remarks += self._antennas.remarks + self.rover.remarks + (base.remarks if base else [])
        day, first_s = self._inputs.day, self.rover.first_ns // SECOND_NS
        if day and abs(gps_seconds(day.year, day.month, day.day, 12) - first_s) > WEEK_S / 2:
            self.remarks.append(f"the data carries its own date, which is not {day}")
        if base and base.stations > 1:
            self.remarks.append(f"the base's data comes from {base.stations} stations in turn")


def _newest_of_each_system(epochs: list[Epoch]) -> list[Epoch]:
    newest = epochs[-1]
    by_system = {name[0]: epoch for epoch in epochs if epoch.station == newest.station for name in epoch.signals}
    return [epoch for epoch in epochs if epoch is newest or epoch in by_system.values()]
