"""A track and marked points from .pos files and a board's logs, told apart by content."""

import argparse
import heapq
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import groupby
from operator import attrgetter
from pathlib import Path

from fircar.board_files import LOG_SUFFIX
from fircar.output.log_reader import LogReader, is_log
from fircar.output.records import MarkedPoint
from fircar.solution import Solution
from fircar_host.common.errors import InputError
from fircar_host.formats.posfile import read_pos
from fircar_host.reading.unpack import Unpacker
from fircar_host.replay.inputs import refuse_same_file
from fircar_host.survey.points import GroundPoint, on_ground

_TIME = attrgetter("time_ns")


def add_survey_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs", nargs="+", type=Path, metavar="INPUT", help="a .pos file, a board's log, or a folder of such logs"
    )


class SurveyFiles:
    """What appears in more than one file is given once."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.title = ", ".join(path.resolve().name for path in paths)
        self._is_log = {file: _is_log(file) for path in paths for file in _files_in(path)}
        self._damage: dict[Path, str] = {}

    def refuse_to_overwrite(self, output: Path) -> None:
        for path in self._is_log:
            refuse_same_file(output, path)

    @property
    def remarks(self) -> list[str]:
        """About what has been read so far."""
        return list(self._damage.values())

    def solutions(self) -> Iterator[Solution]:
        """Read as they are needed, in time order where each file is."""
        merged = heapq.merge(*map(self._solutions_in, self._is_log), key=_TIME)
        return (next(alike) for _, alike in groupby(merged, _TIME))

    def points(self) -> list[GroundPoint]:
        records = (record for path, log in self._is_log.items() if log for record in self._records(path))
        marks = {(mark.time_ns, mark.number): mark for mark in records if isinstance(mark, MarkedPoint)}
        return [on_ground(marks[key]) for key in sorted(marks)]

    def _solutions_in(self, path: Path) -> Iterator[Solution]:
        if not self._is_log[path]:
            return read_pos(path)
        return (record for record in self._records(path) if isinstance(record, Solution))

    def _records(self, path: Path) -> Iterator[Solution | MarkedPoint]:
        with closing(Unpacker(path).chunks()) as chunks:
            # Small pieces, since the reader copies what it has not used yet.
            pieces = (chunk[start : start + 4096] for chunk in chunks for start in range(0, len(chunk), 4096))
            reader = LogReader(lambda _: next(pieces, b""))
            yield from reader
        skipped = [f"{reader.damaged_bytes} damaged bytes"] if reader.damaged_bytes else []
        skipped += [f"{reader.unknown_records} records from a newer version"] if reader.unknown_records else []
        if skipped:
            self._damage[path] = f"skipped {' and '.join(skipped)} in {path.name}"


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
