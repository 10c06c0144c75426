"""What one receiver had of each satellite: how strong, and how often its carrier phase broke."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from fircar.doors.gnss import SECOND_NS, Epoch, frequency_hz

HIGH_DEG = 40  # above this, a good antenna gives its full strength
CLEAR_DEG = 15  # below this, any site loses satellites
_UPPER_BAND_HZ = 1_500_000_000
_LONGEST_GAP_NS = 1200 * SECOND_NS  # a satellite that is away for longer has set
_MOST_COLUMNS = 400


@dataclass(slots=True)
class Mean:
    total: float = 0.0
    count: int = 0

    def add(self, value: float, count: int = 1) -> None:
        self.total += value
        self.count += count

    @property
    def value(self) -> float | None:
        return self.total / self.count if self.count else None


@dataclass(slots=True)
class Cell:
    """One satellite over one column of time, in which it had a carrier phase."""

    strength: Mean = field(default_factory=Mean)
    broke: bool = False


@dataclass(slots=True)
class History:
    """One satellite over the whole recording."""

    upper_dbhz: Mean = field(default_factory=Mean)
    lower_dbhz: Mean = field(default_factory=Mean)
    gaps: int = 0
    slips: int = 0  # that the receiver flagged, outside gaps
    breaks_per_s: Mean = field(default_factory=Mean)  # of either kind, while it is well above the horizon
    last_ns: int = 0
    cells: dict[int, Cell] = field(default_factory=lambda: defaultdict(Cell))  # by column


class Tracked(NamedTuple):
    """A satellite's signals with a carrier phase, at one epoch."""

    arcs: dict[str, int]
    strengths_dbhz: list[int]  # the best in the upper and in the lower bands; 0 when unknown

    @property
    def bands(self) -> set[str]:
        return {signal[:2] for signal in self.arcs}


class Reception:
    """Its size is bounded: as the recording grows, the columns of time get wider."""

    def __init__(self) -> None:
        self.satellites: dict[int, History] = defaultdict(History)
        self.now: dict[int, Tracked] = {}
        self.bands: set[str] = set()
        self.high_dbhz = Mean()
        self.first_ns = self._last_ns = 0
        self.column_ns = SECOND_NS // 8
        self._steps_ns: dict[int, int] = defaultdict(int)

    @property
    def interval_s(self) -> float:
        """The commonest step between epochs."""
        return max(self._steps_ns, key=self._steps_ns.__getitem__, default=0) / 1e9

    @property
    def breaks_per_hour(self) -> list[float]:
        """For each satellite that stood well above the horizon."""
        rates = (history.breaks_per_s.value for history in self.satellites.values())
        return [3600 * rate for rate in rates if rate is not None]

    def add(self, epoch: Epoch, elevations_deg: dict[int, float]) -> None:
        if epoch.time_ns <= self._last_ns:
            return
        step_ns = round(epoch.time_ns - self._last_ns, -7) if self._last_ns else 0
        self.first_ns, self._last_ns = self.first_ns or epoch.time_ns, epoch.time_ns
        if step_ns:
            self._steps_ns[step_ns] += 1
        while epoch.time_ns - self.first_ns >= _MOST_COLUMNS * self.column_ns:
            self._widen()
        systems, before = {signal[0] for signal in epoch.signals}, self.now
        # A base may send some systems less often than others.
        self.now = {key: old for key, old in before.items() if next(iter(old.arcs))[0] not in systems}
        self.bands.update(signal[:2] for signal, observations in epoch.signals.items() if observations)
        for satellite, tracked in _tracked(epoch).items():
            self.now[satellite] = tracked
            broke = self._note(self.satellites[satellite], tracked, before.get(satellite))
            if (elevation_deg := elevations_deg.get(satellite, 0)) >= CLEAR_DEG:
                self.satellites[satellite].breaks_per_s.add(broke * 1000, step_ns // 1_000_000)
            if elevation_deg >= HIGH_DEG and tracked.strengths_dbhz[0]:
                self.high_dbhz.add(tracked.strengths_dbhz[0])

    def finish(self) -> None:
        """Columns narrower than the epochs' interval would be drawn as gaps."""
        while self.column_ns < self.interval_s * SECOND_NS:
            self._widen()

    def _note(self, history: History, tracked: Tracked, before: Tracked | None) -> bool:
        """Returns whether the phase broke."""
        if before:
            broke = any(before.arcs.get(signal, arc) != arc for signal, arc in tracked.arcs.items())
            history.slips += broke
        else:
            broke = self._last_ns - history.last_ns < _LONGEST_GAP_NS
            history.gaps += broke
        history.last_ns = self._last_ns
        # Tags stray from the second, so columns start half of the narrowest early.
        cell = history.cells[(self._last_ns - self.first_ns + SECOND_NS // 16) // self.column_ns]
        cell.broke |= broke
        upper, lower = tracked.strengths_dbhz
        if upper:
            history.upper_dbhz.add(upper)
            cell.strength.add(upper)
        if lower:
            history.lower_dbhz.add(lower)
        return broke

    def _widen(self) -> None:
        self.column_ns *= 2
        for history in self.satellites.values():
            narrow, history.cells = history.cells, defaultdict(Cell)
            for column, cell in narrow.items():
                wide = history.cells[column // 2]
                wide.strength.add(cell.strength.total, cell.strength.count)
                wide.broke |= cell.broke


def _tracked(epoch: Epoch) -> dict[int, Tracked]:
    found: dict[int, Tracked] = {}
    for signal, observations in epoch.signals.items():
        side = _is_lower(signal)
        for satellite, observation in observations.items():
            if observation[1] is not None:
                arcs, strengths = found.get(satellite) or found.setdefault(satellite, Tracked({}, [0, 0]))
                arcs[signal], strengths[side] = observation[3], max(strengths[side], observation[2])
    return found


@cache
def _is_lower(signal: str) -> bool:
    return frequency_hz(signal) < _UPPER_BAND_HZ
