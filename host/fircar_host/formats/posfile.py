"""RTKLIB's .pos solution files: written as latitude, longitude and height in GPS time, read in all its layouts."""

import math
from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path
from typing import TextIO

from fircar import __version__
from fircar.aliases import Position, Symmetric
from fircar.gnss.geodesy import local_axes, offset_m, to_geodetic
from fircar.gnss.gpstime import SECOND_NS, WEEK_S, calendar, gps_seconds, leap_seconds
from fircar.linalg import rotate3
from fircar.solution import FIXED, FLOAT, NONE, SINGLE, Solution
from fircar_host.common.errors import InputError
from fircar_host.coordinates.positions import ecef_um, geodetic_um, moved
from fircar_host.reading.lines import Lines, quoted

_QUALITY_CODES = {FIXED: 1, FLOAT: 2, SINGLE: 5}
# RTKLIB's SBAS, DGPS and dead-reckoning codes rest on no carrier phase; its PPP is a float solution.
_QUALITIES = {0: NONE, 1: FIXED, 2: FLOAT, 3: SINGLE, 4: SINGLE, 5: SINGLE, 6: FLOAT, 7: SINGLE}
_MAX_RATIO = 999.9
_JST_AHEAD_S = 9 * 3600
_MAX_COORDINATE_M = 1e8
_LEGEND = "% (lat/lon/height=WGS84/ellipsoidal,Q=1:fix,2:float,3:sbas,4:dgps,5:single,6:ppp,ns=# of satellites)\n"
_COLUMNS = (
    "%  GPST                  latitude(deg) longitude(deg)  height(m)   Q  ns   sdn(m)   sde(m)   sdu(m)"
    "  sdne(m)  sdeu(m)  sdun(m) age(s)  ratio\n"
)
_ROW = "%04d/%02d/%02d %02d:%02d:%02d.%03d %14.9f %14.9f %10.4f %3d %3d" + " %8.4f" * 6 + " %6.2f %6.1f\n"


def write_header(stream: TextIO, notes: Iterable[tuple[str, str]] = (), base_um: Position | None = None) -> None:
    """`notes` are pairs of a short label and its text."""
    labelled = [("program", f"FirCAR {__version__}"), *notes]
    if base_um:
        latitude, longitude, height = to_geodetic(base_um)
        labelled.append(("ref pos", f"{latitude / 1e9:.9f} {longitude / 1e9:.9f} {height / 1e6:.4f}"))
    for label, text in labelled:
        stream.write(f"% {label:<10}: {''.join(filter(str.isprintable, text))}\n")
    stream.write("%\n" + _LEGEND + _COLUMNS)


def format_row(solution: Solution) -> str:
    """One line with its end, or "" for a solution without a position."""
    if solution.quality == NONE:
        return ""
    time_s, millisecond = divmod((solution.time_ns + 500_000) // 1_000_000, 1000)
    latitude, longitude, height = to_geodetic(solution.position_um)
    ee, en, eu, nn, nu, uu = solution.covariance_m2
    return _ROW % (
        *calendar(time_s),
        millisecond,
        latitude / 1e9,
        longitude / 1e9,
        height / 1e6,
        _QUALITY_CODES[solution.quality],
        solution.satellites,
        *(math.copysign(math.sqrt(abs(variance)), variance) for variance in (nn, ee, uu, en, eu, nu)),
        solution.age_s,
        min(solution.ratio, _MAX_RATIO),
    )


def write_pos(stream: TextIO, solutions: Iterable[Solution], notes: Iterable[tuple[str, str]] = ()) -> None:
    write_header(stream, notes)
    stream.writelines(map(format_row, solutions))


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
        self._reference: list[float] = []
        self._base_um: Position | None = None
        self._columns = 0

    def take_comment(self, line: bytes, lines: Lines) -> None:
        words = line[1:].replace(b",", b" ").split()
        if words[:2] == [b"ref", b"pos"]:
            self._reference, self._base_um = _numbers(line.partition(b":")[2].replace(b",", b" ").split()), None
        elif b"/geodetic" in line:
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
        if self._base_um is None and any(self._reference):
            self._base_um = _any_position(self._reference)
        width = 7 if kind == "dms" else 3
        solution = Solution(self._time_ns(day, clock))
        if kind == "enu":
            if self._base_um is None:
                raise lines.error("the rows are baselines, and no 'ref pos' line says where they start")
            solution.position_um = moved(self._base_um, *values[:3])
        else:
            solution.position_um = ecef_um(*values[:3]) if kind == "xyz" else _geodetic(values[:width])
        solution.quality = _QUALITIES[int(values[width])]
        satellites, *deviations, solution.age_s, solution.ratio = (values[width + 1 :] + [0.0] * 9)[:9]
        solution.satellites = int(satellites)
        solution.covariance_m2 = _covariance(kind, [d * abs(d) for d in deviations], solution.position_um)
        if self._base_um and solution.quality != SINGLE:
            solution.baseline = offset_m(solution.position_um, self._base_um)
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


def _any_position(values: list[float]) -> Position:
    return ecef_um(*values) if len(values) == 3 and math.hypot(*values[:2]) > 1000 else _geodetic(values)


def _geodetic(values: list[float]) -> Position:
    if len(values) == 7:
        angles = [math.copysign(abs(d) + m / 60 + s / 3600, d) for d, m, s in (values[:3], values[3:6])]
        values = [*angles, values[6]]
    latitude, longitude, height = values
    return geodetic_um(latitude, longitude, height)


def _covariance(kind: str, variances: list[float], position_um: Position) -> Symmetric:
    """From the file's order (three variances, then first-second, second-third, third-first) to the Solution's."""
    aa, bb, cc, ab, bc, ca = variances
    if kind == "enu":
        return aa, ab, ca, bb, bc, cc
    if kind != "xyz":
        return bb, ab, bc, aa, ca, cc
    ee, en, eu, nn, nu, uu = rotate3((aa, ab, ca, bb, bc, cc), local_axes(position_um))
    return abs(ee), en, eu, abs(nn), nu, abs(uu)  # the file's rounding can leave a variance just below zero
