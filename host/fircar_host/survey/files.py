"""A track and marked points from .pos files and a board's logs, told apart by content."""

import argparse
import heapq
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import cached_property
from itertools import groupby
from pathlib import Path

from fircar.doors.board import LOG_SUFFIX, LogReader, MarkedPoint, is_log
from fircar.doors.engine import Solution
from fircar.doors.gnss import Position
from fircar_host.common.errors import InputError
from fircar_host.common.times import format_time
from fircar_host.coordinates.description import ANNOUNCED, GIVEN, Description, is_another_base, merged
from fircar_host.formats import posfile
from fircar_host.reading.files import expand_pattern
from fircar_host.reading.unpack import Unpacker
from fircar_host.replay.inputs import refuse_same_file
from fircar_host.survey.points import GroundPoint, on_ground


def add_survey_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs", nargs="+", type=Path, metavar="INPUT", help="a .pos file, a board's log, or a folder of such logs"
    )


class SurveyFiles:
    """What appears in more than one file is given once. Files that do not mean the same raise InputError."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.title = ", ".join(path.resolve().name for path in paths)
        files = dict.fromkeys(file for path in paths for match in expand_pattern(path) for file in _files_in(match))
        self._files = [_Log(file) if _is_log(file) else _PosFile(file) for file in files]

    def refuse_to_overwrite(self, output: Path) -> None:
        for file in self._files:
            refuse_same_file(output, file.path)

    @property
    def remarks(self) -> list[str]:
        """About what has been read so far."""
        return [file.damage for file in self._files if file.damage]

    @cached_property
    def description(self) -> Description:
        """Of the track, if there is one. Marked points are always on the ground."""
        tracks = [file.description for file in self._files if file.has_track] or [Description(on_ground=True)]
        parts = []
        for file in self._files:
            said = file.description if file.has_track else tracks[0]
            part = file.description._replace(on_ground=said.on_ground, antenna_height_m=said.antenna_height_m)
            parts.append((str(file.path), part))
        return merged(parts)

    def solutions(self) -> Iterator[Solution]:
        """Read as they are needed, in time order where each file is."""
        if len(self._files) > 1:
            _ = self.description  # which refuses a merge
        tracks = heapq.merge(*map(_with_file, self._files), key=_time_ns)
        for _, ((first, file), *others) in groupby(tracks, _time_ns):
            for solution, other in others:
                if is_another_base(first.base_um, solution.base_um) or file.height_m != other.height_m:
                    raise InputError(
                        f"{file.path} and {other.path} cannot be merged: both hold {format_time(first.time_ns)}, "
                        "with different base positions or antenna heights"
                    )
            yield first

    def points(self) -> list[GroundPoint]:
        files = sorted(self._files, key=lambda file: not file.has_track)  # only the points' own file has later names
        marks = {(mark.time_ns, mark.number): mark for file in files for mark in file.marks()}
        return [on_ground(marks[key]) for key in sorted(marks)]


class _PosFile:
    has_track = True

    def __init__(self, path: Path) -> None:
        self.path = path
        self.damage = ""

    @cached_property
    def description(self) -> Description:
        return posfile.read_description(self.path)

    @property
    def height_m(self) -> float:
        return self.description.antenna_height_m or 0.0

    def solutions(self) -> Iterator[Solution]:
        return posfile.read_pos(self.path)

    def marks(self) -> list[MarkedPoint]:
        return []


class _Log:
    """One pass over the file finds everything but its track."""

    height_m = 0.0

    def __init__(self, path: Path) -> None:
        self.path = path
        self.damage = ""
        self._has_track = False
        self._marks: list[MarkedPoint] = []
        self._reader: LogReader

    @cached_property
    def description(self) -> Description:
        bases_um: list[Position] = []
        for record in self._records():
            if record.base_um and bases_um[-1:] != [record.base_um]:
                bases_um.append(record.base_um)
            if isinstance(record, MarkedPoint):
                self._marks.append(record)
            else:
                self._has_track = True
        reader = self._reader
        return Description(
            base_um=bases_um[0] if bases_um else None,
            base_source=(GIVEN if reader.base_given else ANNOUNCED) if bases_um else "",
            base_changes=len(bases_um[1:]),
            on_ground=False,
            calibration="from the board's configuration" if reader.calibrated else "",
            settings=reader.settings,
            inputs=(self.path.name,),
        )

    @property
    def has_track(self) -> bool:
        return bool(self.description) and self._has_track

    def marks(self) -> list[MarkedPoint]:
        return self._marks if self.description else []

    def solutions(self) -> Iterator[Solution]:
        return (record for record in self._records() if isinstance(record, Solution))

    def _records(self) -> Iterator[Solution | MarkedPoint]:
        with closing(Unpacker(self.path).chunks()) as chunks:
            # Small pieces, since the reader copies what it has not used yet.
            pieces = (chunk[start : start + 4096] for chunk in chunks for start in range(0, len(chunk), 4096))
            reader = self._reader = LogReader(lambda _: next(pieces, b""))
            yield from reader
        skipped = [f"{reader.damaged_bytes} damaged bytes"] if reader.damaged_bytes else []
        skipped += [f"{reader.unknown_records} records from a newer version"] if reader.unknown_records else []
        if skipped:
            self.damage = f"skipped {' and '.join(skipped)} in {self.path.name}"


def _with_file(file: _Log | _PosFile) -> Iterator[tuple[Solution, _Log | _PosFile]]:
    return ((solution, file) for solution in file.solutions())


def _time_ns(entry: tuple[Solution, object]) -> int:
    return entry[0].time_ns


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    if logs := sorted(file for file in path.rglob("*") if file.suffix.lower() == LOG_SUFFIX and file.is_file()):
        return logs
    raise InputError(f"{path}: this folder holds no {LOG_SUFFIX} logs; name the files to read")


def _is_log(path: Path) -> bool:
    """A power cut can leave a log with no whole record, and then only its name tells."""
    with closing(Unpacker(path).chunks()) as chunks:
        start = next(filter(None, chunks), b"")
    return is_log(start) or (path.suffix.lower() == LOG_SUFFIX and not start.lstrip().startswith(b"%"))
