"""Opens a replay's files by what they hold, dates the logs among them, and gathers the ephemerides."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from fircar.gnss.gpstime import DAY_S, SECOND_NS
from fircar.orbits.ephemeris import Ephemeris
from fircar_host.common.errors import InputError
from fircar_host.reading.filetypes import FileType, file_type
from fircar_host.reading.lines import Lines
from fircar_host.reading.recording import RinexSource, Source, first_entry
from fircar_host.reading.rinex.navigation import read_ephemerides
from fircar_host.reading.timeline import Timeline
from fircar_host.replay.inputs import Inputs

if TYPE_CHECKING:
    from fircar_host.reading.logsource import LogSource

# Navigation data over more than this leaves open which week an undated log is from.
_DATING_SPAN_S = 5 * DAY_S

_Item = TypeVar("_Item")


class Sources:
    """`rover` and `base` are ready to be read, and every ephemeris is in the timeline."""

    def __init__(self, inputs: Inputs, timeline: Timeline) -> None:
        self.remarks: list[str] = []
        self._inputs = inputs
        self._logs: list[LogSource] = []
        self.rover = self._observations(inputs.rover, "rover")
        self.base = self._observations(inputs.base, "base")
        for item in self._without_empty(inputs.nav):
            for ephemeris in self._navigation(item) if isinstance(item, Path) else item:
                timeline.add(ephemeris)
        self._date_logs(timeline.span_s)
        # Reading these ahead spares the half minute that a live rover waits for its first orbits.
        for log in self._logs:
            for ephemeris in log.ephemerides():
                timeline.add(ephemeris)

    def _without_empty(self, given: Sequence[_Item]) -> Sequence[_Item]:
        """Loggers and converters leave empty files among the good ones. Only a role with nothing else is an error."""
        empty = [item for item in given if isinstance(item, Path) and item.is_file() and not item.stat().st_size]
        if len(empty) == len(given):
            return given
        self.remarks += [f"{path} is empty" for path in empty]
        return [item for item in given if not (isinstance(item, Path) and item in empty)]

    def _observations(self, given: Sequence[Path | Source], role: str) -> list[Source]:
        return [self._source(item, role) if isinstance(item, Path) else item for item in self._without_empty(given)]

    def _source(self, path: Path, role: str) -> Source:
        kind = file_type(path)
        if kind is FileType.NAVIGATION:
            raise InputError(f"{path}: is a navigation file, not the {role}'s observations; give it to --nav")
        if kind is FileType.OBSERVATION:
            return RinexSource(path)
        return self._log(path, is_base=role == "base")

    def _navigation(self, path: Path) -> Iterator[Ephemeris]:
        kind = file_type(path)
        if kind is FileType.OBSERVATION:
            raise InputError(f"{path}: holds observations, not ephemerides; give it to --rover or --base")
        if kind is FileType.LOG:
            self._log(path)
            return
        with Lines(path) as lines:
            yield from read_ephemerides(lines, self._inputs.settings.systems)
        if lines.unpacker.cut_short:
            self.remarks.append(f"{path} is cut short; it was read up to its last whole record")

    def _log(self, path: Path, is_base: bool = False) -> "LogSource":
        from fircar_host.reading.logsource import LogSource

        settings = self._inputs.settings
        placed = is_base and not settings.base_position_um
        self._logs.append(LogSource(path, settings.systems, self._inputs.day, placed))
        return self._logs[-1]

    def _date_logs(self, orbit_span_s: tuple[int, int] | None) -> None:
        if self._inputs.day or not self._logs:
            return
        own_times_s = [log.stream.own_time_s() for log in self._logs]
        for log, own_s in zip(self._logs, own_times_s):
            if own_s is None:
                log.stream.near_s = next(filter(None, self._known_times_s(own_times_s, orbit_span_s)), None)

    def _known_times_s(self, of_logs: list[int | None], orbit_span_s: tuple[int, int] | None) -> Iterable[int | None]:
        """Times from the other input, the surest first."""
        for source in (*self.rover, *self.base):
            if source not in self._logs and (entry := first_entry(source)):
                yield entry.time_ns // SECOND_NS
        yield from of_logs
        if orbit_span_s and orbit_span_s[1] - orbit_span_s[0] <= _DATING_SPAN_S:
            yield sum(orbit_span_s) // 2
