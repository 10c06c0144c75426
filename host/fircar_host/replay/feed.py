"""Files in, and out what a live rover would have had at each of its epochs."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, NamedTuple

from fircar.aliases import Position
from fircar.gnss.gpstime import SECOND_NS, WEEK_S, gps_seconds
from fircar.gnss.observations import Epoch
from fircar.orbits.ephemeris import Ephemeris
from fircar.solution import Solution
from fircar_host.common.errors import InputError, OptionError
from fircar_host.common.times import format_span
from fircar_host.coordinates.positions import format_position
from fircar_host.reading.diagnosis import Diagnosis
from fircar_host.reading.recording import Recording, Source
from fircar_host.reading.rinex.observations import EpochDecoder
from fircar_host.reading.sources import Sources
from fircar_host.reading.timeline import Timeline
from fircar_host.replay.inputs import Inputs

if TYPE_CHECKING:
    from fircar.rtk.engine import Engine

# Receivers keep their tags within some tens of milliseconds of the second that they are meant for.
_SAME_INSTANT_NS = 40_000_000
# An epoch tagged this near a limit of the window is the one meant. It is under the interval at 100 Hz.
_WINDOW_SLACK_NS = 9_000_000


class Step(NamedTuple):
    """One rover epoch, and what is new since the one before."""

    ephemerides: list[Ephemeris]
    base_position_um: Position | None
    base: Epoch | None
    rover: Epoch
    older_bases: Sequence[Epoch] = ()  # new too, with systems that `base` lacks: some bases send them less often

    def solve(self, engine: "Engine") -> Solution:
        # After a gap in the rover's data, the store would judge the new ephemerides by the time before the gap.
        engine.ephemerides.now_s = self.rover.time_ns // SECOND_NS
        for ephemeris in self.ephemerides:
            engine.add_ephemeris(ephemeris)
        if self.base_position_um:
            engine.set_base_position(self.base_position_um)
        if self.base:
            for base in (*self.older_bases, self.base):
                engine.add_base(base)
        return engine.solve(self.rover)


class Feed:
    """Iterates once over Steps, inside a `with` block. Files that do not belong together raise InputError.

    Afterwards `remarks` holds what the user should know about the input.
    """

    def __init__(self, inputs: Inputs) -> None:
        self.settings = inputs.settings
        self.base_position_um: Position | None = None
        self._day = inputs.day
        self._start_ns = -math.inf if inputs.start_ns is None else inputs.start_ns - _WINDOW_SLACK_NS
        self._end_ns = math.inf if inputs.end_ns is None else inputs.end_ns + _WINDOW_SLACK_NS
        if self._end_ns - self._start_ns < 2 * _WINDOW_SLACK_NS:
            raise OptionError("the end (--end) is before the start (--start)")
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

    def __enter__(self) -> "Feed":
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    def __iter__(self) -> Iterator[Step]:
        if self._timeline.span_s is None:
            self._refuse_without_ephemerides()
        self._skip_to_start()
        while (time_ns := self.rover.upcoming_ns) is not None and time_ns <= self._end_ns:
            ephemerides = self._timeline.due(time_ns // SECOND_NS)
            rover, bases = self.rover.take(), self._new_bases(time_ns)
            base = bases.pop() if bases else None
            self._diagnosis.see_rover(rover, ephemerides)
            position_um = self._new_base_position() if base else None
            if base and self._is_usable(base.time_ns, time_ns):
                self._diagnosis.see_base(base, self.base_position_um, bool(self.settings.base_position_um))
            if base and self.base_position_um and not self._base_position_now():
                base = None  # from a new station that has not yet said where it is
            yield Step(ephemerides, position_um, base, rover, bases)
        self._conclude()

    def _skip_to_start(self) -> None:
        while (time_ns := self.rover.upcoming_ns) is not None and time_ns < self._start_ns:
            self.rover.skip()
        if time_ns is None or time_ns > self._end_ns:
            raise InputError(
                f"{self.rover.name}: has no epoch between --start and --end; it runs {self.rover.finish()} GPS time"
            )
        self._first_ns = time_ns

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

    def _new_bases(self, rover_ns: int) -> list[Epoch]:
        base = self.base
        epochs: list[Epoch] = []
        while base and (time_ns := base.upcoming_ns) is not None and time_ns <= rover_ns + _SAME_INSTANT_NS:
            if epochs and time_ns - rover_ns >= abs(rover_ns - epochs[-1].time_ns):
                break  # a fast base has several within the tolerance
            if self._base_taken or self._is_usable(time_ns, rover_ns):
                newest, self._base_taken = base.take(), True
                epochs = _newest_of_each_system([*epochs, newest]) if epochs else [newest]
            else:
                base.skip()
        if base and base.upcoming_ns is None and not self._base_taken:
            raise self._diagnosis.no_common_time(self.rover.finish(), base.finish())
        return epochs

    def _base_position_now(self) -> Position | None:
        assert self.base
        return self.settings.base_position_um or self.base.antenna_um

    def _new_base_position(self) -> Position | None:
        assert self.base
        position_um = self._base_position_now()
        if position_um is None or position_um == self.base_position_um:
            return None
        if self.base_position_um is None and not self.settings.base_position_um:
            self.remarks.append(f"base position: {format_position(position_um)}, {self.base.antenna_origin}")
        self.base_position_um = position_um
        return position_um

    def _conclude(self) -> None:
        base = self.base
        # Reading the base to its end is worth the time only for the message that it does not meet the rover.
        base_times = base.finish() if base and not self._diagnosis.paired else ""
        rover_times = f"from {format_span(self._first_ns, self.rover.last_ns)}"
        self.remarks += self._diagnosis.conclude(self._timeline.span_s, rover_times, base_times)
        self.remarks += self.rover.remarks + (base.remarks if base else [])
        day, first_s = self._day, self.rover.first_ns // SECOND_NS
        if day and abs(gps_seconds(day.year, day.month, day.day, 12) - first_s) > WEEK_S / 2:
            self.remarks.append(f"the data carries its own date, which is not {day}")
        if base and base.stations > 1:
            self.remarks.append(f"the base's data comes from {base.stations} stations in turn")


def _newest_of_each_system(epochs: list[Epoch]) -> list[Epoch]:
    newest = epochs[-1]
    by_system = {name[0]: epoch for epoch in epochs if epoch.station == newest.station for name in epoch.signals}
    return [epoch for epoch in epochs if epoch is newest or epoch in by_system.values()]
