"""RTKLIB's .pos solution files: written as latitude, longitude and height in GPS time, read in all its layouts."""

import math
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from pathlib import Path
from typing import TextIO

from fircar import __version__
from fircar.doors.engine import FIXED, FLOAT, NONE, SINGLE, Solution
from fircar.doors.gnss import (
    SECOND_NS,
    WEEK_S,
    Position,
    Symmetric,
    gps_seconds,
    leap_seconds,
    local_axes,
    offset_m,
    rotate3,
    to_geodetic,
)
from fircar_host.common.errors import InputError
from fircar_host.common.times import gps_time_text
from fircar_host.coordinates.description import BASE_LABEL, Description, Note, base_note, is_another_base, merged
from fircar_host.coordinates.geoid import Geoid
from fircar_host.coordinates.positions import ecef_um, from_angles, moved, position_from
from fircar_host.reading.lines import Lines, quoted

_QUALITY_CODES = {FIXED: 1, FLOAT: 2, SINGLE: 5}
# RTKLIB's SBAS, DGPS and dead-reckoning codes rest on no carrier phase; its PPP is a float solution.
_QUALITIES = {0: NONE, 1: FIXED, 2: FLOAT, 3: SINGLE, 4: SINGLE, 5: SINGLE, 6: FLOAT, 7: SINGLE}
_SAID_ELSEWHERE = BASE_LABEL, "base moves", "inp file"
_MAX_RATIO = 999.9
_JST_AHEAD_S = 9 * 3600
_MAX_COORDINATE_M = 1e8
_LEGEND = "% (lat/lon/height=WGS84/ellipsoidal,Q=1:fix,2:float,3:sbas,4:dgps,5:single,6:ppp,ns=# of satellites)\n"
_COLUMNS = (
    "%  GPST                  latitude(deg) longitude(deg)  height(m)   Q  ns   sdn(m)   sde(m)   sdu(m)"
    "  sdne(m)  sdeu(m)  sdun(m) age(s)  ratio"
)
_SEA_LEVEL_COLUMN = " orthometric(m)"
_TIME = "%04d/%02d/%02d %02d:%02d:%02d.%03d"
_ROW = "%s %14.9f %14.9f %10.4f %3d %3d" + " %8.4f" * 6 + " %6.2f %6.1f"


class PosText:
    """Turns solutions into a file's text: the header with the first row, and a note wherever the base changes.

    `describe` is asked then, since a live base says where it is only after the start.
    """

    def __init__(
        self, describe: Callable[[], Description], geoid: Geoid | None = None, notes: Iterable[Note] = ()
    ) -> None:
        self._describe = describe
        self._geoid = geoid
        self._notes = notes
        self._said: list[Note] = []
        self._base_um: Position | None = None

    def header(self) -> str:
        """Empty after the first time."""
        if self._said:
            return ""
        description = self._describe()
        self._base_um = description.base_um
        self._said = [("program", f"FirCAR {__version__}"), *description.notes(), *self._notes]
        return f"{_comments(self._said)}%\n{_LEGEND}{_COLUMNS}{_SEA_LEVEL_COLUMN if self._geoid else ''}\n"

    def news(self) -> str:
        """What else has changed in the description since the header."""
        said = dict(self._said)
        notes = [note for note in self._describe().notes() if said and note[0] not in _SAID_ELSEWHERE]
        news = [(label, text) for label, text in notes if said.get(label) != text]
        self._said += news
        return _comments(news)

    def format(self, solution: Solution) -> str:
        """Empty for a solution without a position."""
        if solution.quality == NONE:
            return ""
        text, base_um = self.header(), solution.base_um
        if base_um and base_um != self._base_um:
            if not self._base_um or is_another_base(base_um, self._base_um):
                text += _comments([base_note(base_um)]) + self.news()
            self._base_um = base_um
        return text + _row(solution, self._geoid)


def _comments(notes: Iterable[Note]) -> str:
    return "".join(f"% {label:<10}: {''.join(filter(str.isprintable, text))}\n" for label, text in notes)


def _row(solution: Solution, geoid: Geoid | None) -> str:
    latitude, longitude, height = to_geodetic(solution.position_um)
    ee, en, eu, nn, nu, uu = solution.covariance_m2
    row = _ROW % (
        gps_time_text(solution.time_ns, _TIME),
        latitude / 1e9,
        longitude / 1e9,
        height / 1e6,
        _QUALITY_CODES[solution.quality],
        solution.satellites,
        *(math.copysign(math.sqrt(abs(variance)), variance) for variance in (nn, ee, uu, en, eu, nu)),
        solution.age_s,
        min(solution.ratio, _MAX_RATIO),
    )
    return (
        f"{row} {height / 1e6 - geoid.separation_m(latitude / 1e9, longitude / 1e9):14.4f}\n" if geoid else row + "\n"
    )


def write_pos(
    stream: TextIO,
    solutions: Iterable[Solution],
    description: Description | None = None,
    geoid: Geoid | None = None,
    notes: Iterable[Note] = (),
) -> None:
    described = (description or Description())._replace(geoid=geoid.name if geoid else "")
    text = PosText(lambda: described, geoid, notes)
    stream.writelines(map(text.format, solutions))
    stream.write(text.header())


def read_description(path: Path) -> Description:
    """From all the comments. A file that was appended to has several headers, which must agree."""
    headers: list[tuple[str, list[Note]]] = [(str(path), [])]
    with Lines(path) as lines:
        for line in lines:
            if line.startswith((b"%", b"#")):
                label, _, text = line[1:].decode(errors="replace").partition(":")
                if label.strip() == "program" and headers[-1][1]:
                    headers.append((f"its part from line {lines.number}", []))
                headers[-1][1].append((label.strip(), text.strip()))
    try:
        return merged([(name, _described(notes)) for name, notes in headers])
    except ValueError as error:
        raise InputError(f"{path}: cannot read the description in its comments: {error}") from error


def _described(notes: list[Note]) -> Description:
    bases = [note for note in notes if note[0] == BASE_LABEL]
    description = Description.from_notes([*notes, *bases[:1]])
    return description._replace(base_changes=max(description.base_changes, len(bases) - 1))


def read_pos(path: Path) -> Iterator[Solution]:
    """The rows of a file that may be compressed. A last row that is cut short is left out."""
    layout, found = _Layout(), False
    with Lines(path) as lines:
        for line in filter(None, map(bytes.strip, lines)):
            try:
                if line.startswith((b"%", b"#")):
                    layout.take_comment(line, lines)
                    continue
                solution = layout.solution(line, lines)
            except (ValueError, IndexError, KeyError, OverflowError) as error:
                if lines.unterminated and found:
                    return
                raise lines.error(f"expected a row of a .pos file, found {quoted(line)}") from error
            found = True
            if solution.quality != NONE:
                yield solution
    if not (found or layout.coordinates):
        raise InputError(f"{path}: is not a .pos file: it has no rows and no column names")


class _Layout:
    """What a file's comments say about its rows."""

    def __init__(self) -> None:
        self.coordinates = ""
        self._time_scale = b"GPST"
        self._base_um: Position | None = None
        self._columns = 0

    def take_comment(self, line: bytes, lines: Lines) -> None:
        words = line[1:].replace(b",", b" ").split()
        if words[:2] == [b"ref", b"pos"]:
            self._base_um = position_from(line.partition(b":")[2].decode())
        elif line[1:].lstrip().startswith(b"(lat/lon/height=") and b"/geodetic" in line:
            raise lines.error("the heights are above a geoid; have RTKLIB write ellipsoidal heights")
        elif len(words) > 4 and words[0] in (b"GPST", b"UTC", b"JST"):
            self._time_scale, self._columns = words[0], 0
            kinds = {b"latitude(deg)": "deg", b"latitude(d'\")": "dms", b"x-ecef(m)": "xyz", b"e-baseline(m)": "enu"}
            self.coordinates = kinds[words[1]]

    def solution(self, line: bytes, lines: Lines) -> Solution:
        day, clock, *fields = line.replace(b",", b" ").replace(b";", b" ").split()
        values = _numbers(fields)
        if lines.unterminated and len(values) < self._columns:
            raise ValueError(line)
        self._columns = len(values)
        kind = self.coordinates or ("xyz" if math.hypot(*values[:2]) > 1000 else "deg")
        width = 7 if kind == "dms" else 3
        solution = Solution(self._time_ns(day, clock))
        if kind == "enu":
            if self._base_um is None:
                raise lines.error("the rows are baselines, and no 'ref pos' line says where they start")
            solution.position_um = moved(self._base_um, *values[:3])
        else:
            solution.position_um = ecef_um(*values[:3]) if kind == "xyz" else from_angles(values[:width])
        solution.quality = _QUALITIES[int(values[width])]
        satellites, *deviations, solution.age_s, solution.ratio = (values[width + 1 :] + [0.0] * 9)[:9]
        solution.satellites = int(satellites)
        solution.covariance_m2 = _covariance(kind, [d * abs(d) for d in deviations], solution.position_um)
        if self._base_um and solution.quality != SINGLE:
            solution.base_um, solution.baseline = self._base_um, offset_m(solution.position_um, self._base_um)
        return solution

    def _time_ns(self, day: bytes, clock: bytes) -> int:
        if b":" in clock:
            when = date(*map(int, day.replace(b"-", b"/").split(b"/")))
            hour, minute, second = clock.split(b":")
            time_s = gps_seconds(when.year, when.month, when.day, int(hour), int(minute))
        else:
            time_s, second = int(day) * WEEK_S, clock
        time_ns = time_s * SECOND_NS + round(float(second) * 1e6) * 1000
        if not 0 <= time_ns < 10_000 * WEEK_S * SECOND_NS:
            raise ValueError(day)
        if self._time_scale == b"GPST":
            return time_ns
        time_ns -= _JST_AHEAD_S * SECOND_NS if self._time_scale == b"JST" else 0
        utc_s = time_ns // SECOND_NS
        return time_ns + leap_seconds(utc_s + leap_seconds(utc_s)) * SECOND_NS


def _numbers(fields: list[bytes]) -> list[float]:
    values = [float(field) for field in fields]
    if not all(abs(value) < _MAX_COORDINATE_M for value in values):
        raise ValueError(fields)
    return values


def _covariance(kind: str, variances: list[float], position_um: Position) -> Symmetric:
    """From the file's order (three variances, then first-second, second-third, third-first) to the Solution's."""
    aa, bb, cc, ab, bc, ca = variances
    if kind == "enu":
        return aa, ab, ca, bb, bc, cc
    if kind != "xyz":
        return bb, ab, bc, aa, ca, cc
    ee, en, eu, nn, nu, uu = rotate3((aa, ab, ca, bb, bc, cc), local_axes(position_um))
    return abs(ee), en, eu, abs(nn), nu, abs(uu)  # the file's rounding can leave a variance just below zero
