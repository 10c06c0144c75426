"""Opens a replay's files by what they hold, dates the logs among them, and gathers the ephemerides."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from fircar.doors.gnss import DAY_S, SECOND_NS, Ephemeris
from fircar_host.common.errors import InputError
from fircar_host.reading.files import File
from fircar_host.reading.filetypes import FileType, UnknownFileError, find_data, passed_over
from fircar_host.reading.lines import Lines
from fircar_host.reading.recording import RinexSource, Source, first_entry
from fircar_host.reading.rinex.navigation import read_ephemerides
from fircar_host.reading.timeline import Timeline
from fircar_host.replay.inputs import Inputs

if TYPE_CHECKING:
    from fircar_host.reading.logsource import LogSource

# Navigation data over more than this leaves open which week an undated log is from.
_DATING_SPAN_S = 5 * DAY_S


class Sources:
    """`rover` and `base` are ready to be read, and every ephemeris is in the timeline.

    Navigation files count in whichever role they lie. Files of no use are an error only in a role with nothing else.
    """

    def __init__(self, inputs: Inputs, timeline: Timeline) -> None:
        self.remarks: list[str] = []
        self._inputs = inputs
        self._logs: list[LogSource] = []
        self._navigation: dict[str, File] = {}
        self.rover = self._observations(inputs.rover, "rover")
        self.base = self._observations(inputs.base, "base")
        self._find_navigation([item for item in inputs.nav if isinstance(item, Path)])
        given = [item for item in inputs.nav if not isinstance(item, Path)]
        for ephemeris in chain(*given, *map(self._read_navigation, self._navigation.values())):
            timeline.add(ephemeris)
        self._date_logs(timeline.span_s)
        # Reading these ahead spares the half minute that a live rover waits for its first orbits.
        for log in self._logs:
            for ephemeris in log.ephemerides():
                timeline.add(ephemeris)
        self._require_epochs(self.rover)
        self._require_epochs(self.base)
        self.remarks = list(dict.fromkeys(self.remarks))  # one folder may serve two roles

    def _observations(self, given: Sequence[Path | Source], role: str) -> list[Source]:
        sources = [item for item in given if not isinstance(item, Path)]
        files, errors = self._sort_out([item for item in given if isinstance(item, Path)])
        for file, kind in files:
            if kind is FileType.NAVIGATION:
                self._navigation[str(file)] = file
            else:
                sources.append(RinexSource(file) if kind is FileType.OBSERVATION else self._log(file))
        if given and not sources:
            _raise_likeliest(errors, bool(files))
            raise InputError(f"{files[0][0]}: is a navigation file, not the {role}'s observations; give it to --nav")
        self.remarks += passed_over(errors)
        return sources

    def _find_navigation(self, given: list[Path]) -> None:
        files, errors = self._sort_out(given)
        for file, kind in files:
            if kind is FileType.NAVIGATION:
                self._navigation[str(file)] = file
            elif kind is FileType.LOG and all(log.name != str(file) for log in self._logs):
                self._log(file)
        if given and all(kind is FileType.OBSERVATION for _, kind in files):
            _raise_likeliest(errors, bool(files))
            raise InputError(f"{files[0][0]}: holds observations, not ephemerides; give it to --rover or --base")
        self.remarks += passed_over(errors)

    @staticmethod
    def _sort_out(paths: list[Path]) -> tuple[list[tuple[File, FileType]], list[tuple[File, InputError]]]:
        found = [entry for path in paths for entry in find_data(path)]
        files = [(file, kind) for file, kind in found if isinstance(kind, FileType)]
        return files, [(file, error) for file, error in found if isinstance(error, InputError)]

    def _read_navigation(self, file: File) -> Iterator[Ephemeris]:
        with Lines(file) as lines:
            yield from read_ephemerides(lines, self._inputs.settings.systems)
        self.remarks += lines.damage.remarks(str(file))
        if lines.unpacker.cut_short:
            self.remarks.append(f"{file} is cut short; it was read up to its last whole record")

    def _log(self, file: File) -> "LogSource":
        from fircar_host.reading.logsource import LogSource

        self._logs.append(LogSource(file, self._inputs.settings.systems, self._inputs.day))
        return self._logs[-1]

    def _require_epochs(self, sources: list[Source]) -> None:
        empty = [log for log in self._logs if log in sources and not log.has_epochs]
        if empty and len(empty) == len(sources):
            raise InputError(f"{empty[0].name}: {empty[0].stream.why_no_epochs()}")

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


def _raise_likeliest(errors: list[tuple[File, InputError]], has_other_data: bool) -> None:
    """For a role without data. A file whose format has a name was more likely meant than a README beside it."""
    named = [error for _, error in errors if not isinstance(error, UnknownFileError)]
    if named or not has_other_data:
        raise (named or [error for _, error in errors])[0]
