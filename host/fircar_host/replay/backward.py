"""The backward pass: notes what the forward pass had at each epoch, and feeds it to an engine from last to first."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from fircar.doors.engine import BASE_MOVED, BASE_TAGS_OFF, NO_BASE_POSITION, WRONG_BASE_POSITION, Engine, Solution
from fircar.doors.gnss import Epoch, Position
from fircar.doors.method import Between
from fircar_host.replay.feed import Step
from fircar_host.replay.spool import Spool

_BLOCK_EPOCHS = 16  # decoded epochs are large
_BASE_IN_DOUBT = (BASE_MOVED, BASE_TAGS_OFF, NO_BASE_POSITION, WRONG_BASE_POSITION)


class Visit(NamedTuple):
    """One epoch as the forward pass met it. It stands alone, where a Step holds only what is new."""

    rover: Epoch
    bases: list[Epoch]  # the newest of each system, oldest first
    base_position_um: Position | None  # the one that the engine had settled on
    antennas: Any  # their calibrations
    orbits: dict[int, Any]  # the ephemeris store's records
    solution: Solution


class Trail:
    """`note` each epoch of the forward pass, then `retrace`, then `close`."""

    def __init__(self) -> None:
        self._visits: Spool[Visit] = Spool(_BLOCK_EPOCHS)
        self._bases: dict[str, Epoch] = {}  # by system
        self._base_position_um: Position | None = None
        self._orbits: dict[int, Any] = {}

    def __len__(self) -> int:
        return len(self._visits)

    def note(self, step: Step, solution: Solution, engine: Engine) -> None:
        if engine.base_position_um != self._base_position_um:
            self._base_position_um, self._bases = engine.base_position_um, {}
        for base in (*step.older_bases, step.base) if step.base else ():
            self._bases = {system: old for system, old in self._bases.items() if old.station == base.station}
            self._bases.update({signal[0]: base for signal, observations in base.signals.items() if observations})
        if self._orbits != engine.ephemerides.records:
            self._orbits = dict(engine.ephemerides.records)
        bases = sorted({base.time_ns: base for base in self._bases.values()}.values(), key=lambda base: base.time_ns)
        self._visits.append(Visit(step.rover, bases, self._base_position_um, engine.antennas, self._orbits, solution))

    def retrace(self, engine: Engine) -> Iterator[tuple[Step | None, Solution]]:
        """For each epoch from the last, the step for `engine` and the forward solution.

        There is no step where the forward pass distrusted the base: the sign of that may lie earlier in the data.
        """
        orbits, position_um, given = None, None, None
        between = engine.relative.observer.between = Between()
        for visit in reversed(self._visits):
            if visit.solution.reason in _BASE_IN_DOUBT:
                between.earlier = None
                yield None, visit.solution
                continue
            if visit.orbits is not orbits:
                orbits, records = visit.orbits, engine.ephemerides.records
                records.update({key: record for key, record in orbits.items() if records.get(key) != record})
            if visit.base_position_um != position_um:
                position_um, given, between.earlier = visit.base_position_um, None, None
            newest = visit.bases[-1] if visit.bases else None
            if not (newest and between.earlier and newest.time_ns == between.earlier.time_ns):
                between.earlier, between.later = newest, between.earlier
            step = Step([], position_um, None, visit.rover, antennas=visit.antennas)
            if visit.bases and _is_nearer(visit.bases[-1], given, visit.rover.time_ns):
                *older, given = visit.bases
                step = step._replace(base=given, older_bases=older)
            yield step, visit.solution

    def close(self) -> None:
        self._visits.close()


def _is_nearer(base: Epoch, given: Epoch | None, time_ns: int) -> bool:
    """Than the base epoch that the engine has. Unlike a live rover, this pass may use one from either side."""
    return given is None or base.station != given.station or abs(base.time_ns - time_ns) < abs(given.time_ns - time_ns)
