"""The RINEX header, as far as positioning needs it."""

import copy
import math
import re
from collections.abc import Callable
from itertools import takewhile

from fircar.doors.gnss import BEIDOU_LAG_S, Vector, leap_seconds
from fircar_host.reading.lines import Lines, quoted

FIRST_LABEL = b"RINEX VERSION / TYPE"
_LAST_LABEL = b"END OF HEADER"
_LABEL_COLUMN = 60
_MAX_TYPES = 999
_OWN_TIME_SYSTEM = {"R": "GLO", "C": "BDT"}
# Galileo, QZSS and NavIC time stay within some nanoseconds of GPS time. RINEX's "GLO" means UTC.
_TIME_SYSTEMS = ("GPS", "GAL", "QZS", "IRN", "BDT", "BDS", "GLO", "UTC")
_RINEX2_NAVIGATION_SYSTEM = {"N": "G", "G": "R", "H": "S", "L": "E", "E": "E", "J": "J", "Q": "J", "C": "C"}

ANY_SYSTEM = ""

_FIRST_LINE = re.compile(rb"\s*(\S+)\s*(\S?)")
_TYPE = re.compile(r"[A-Z][1-9A-D][A-Z]?")
# A line of data has no word where a label stands.
_OTHER_LABEL = re.compile(rb"(?i).{56}.{0,20}?[A-Z]{3}[A-Z0-9#/:,. -]{0,20}\s*$")
_FIRST_OF_DATA = re.compile(
    rb"> ?(?:\d{4} |[A-Z]{3} [A-Z])| ?[A-Z]?[ \d]?\d(?: [ \d]\d){4,5}[ \d]{3}\.\d|[A-Z]\d\d \d{4} "
)


def number(text: bytes) -> float:
    """A Fortran number, which may have a D exponent; blank is 0."""
    value = float(text.upper().replace(b"D", b"E")) if text.strip() else 0.0
    if not math.isfinite(value) or b"_" in text:
        raise ValueError(text)
    return value


class Header:
    def __init__(self, first_line: bytes) -> None:
        words, letter = _FIRST_LINE.match(first_line.upper()), re.search(rb" ([A-Z])", first_line[38:43].upper())
        self.version = number(words[1] if words else b"?")
        kind, system = words[2].decode("latin-1") if words else "", letter[1].decode() if letter else ""
        self.is_observation = kind == "O"
        self.is_navigation = kind in _RINEX2_NAVIGATION_SYSTEM and b"NAV" in first_line[20:60].upper() or kind == "N"
        self.system = system.strip() or "G"
        if self.is_navigation and self.version < 3:
            self.system = _RINEX2_NAVIGATION_SYSTEM[kind]
        self.marker = ""
        self.receiver = ""
        self.antenna = ""  # type and radome
        self.sites = 0  # new-site events so far
        self.marker_m: Vector = (0.0, 0.0, 0.0)  # ECEF
        self.antenna_offset_m: Vector = (0.0, 0.0, 0.0)  # east, north and up from the marker
        self.offset_known = False
        self.offset_damaged = False
        self.types: dict[str, list[str]] = {}  # by system letter; RINEX 2 has one list, under ANY_SYSTEM
        self.scales: dict[tuple[str, str], int] = {}  # by system letter and type; type "" stands for all
        self.half_wavelength_bands = ""  # of RINEX 2 squaring receivers
        self.time_system = _OWN_TIME_SYSTEM.get(self.system, "GPS")
        self.leap_s = 0
        self.glonass_channels: dict[int, int] = {}  # by slot
        self.glonass_biases_um: dict[str, int] | None = None
        self.first_of_data: list[bytes] = []  # the line that ended a header without END OF HEADER
        self._type_lines: dict[str, tuple[int, list[list[str]]]] = {}  # by system: the count announced, and the lines
        self._continued_system = ""
        self._continued_scale = 1

    @property
    def has_types(self) -> bool:
        return bool(self.types.get(ANY_SYSTEM)) if self.version < 3 else any(self.types.values())

    def utc_lag_s(self, utc_s: int) -> int:
        """GPS time minus UTC. The table knows when each past leap second fell; a header may know of a newer one."""
        known_s = leap_seconds(utc_s + leap_seconds(utc_s))
        return self.leap_s if self.leap_s > known_s == leap_seconds(1 << 40) else known_s

    def to_gps_s(self, time_s: int) -> int:
        if self.time_system in ("GLO", "UTC"):
            return time_s + self.utc_lag_s(time_s)
        return time_s + BEIDOU_LAG_S if self.time_system in ("BDT", "BDS") else time_s

    def updated(self, records: list[tuple[int, bytes]], lines: Lines, is_new_site: bool = False) -> "Header":
        """A copy that includes the numbered header records of an event in mid-file; itself if they change nothing."""
        if not is_new_site and not any(_parser_of(line) for _, line in records):
            return self
        header = copy.deepcopy(self)
        header.sites += is_new_site
        for line_number, line in records:
            header.take(line, line_number, lines)
        header.check_types(lines)
        if not header.has_types:  # the values that follow are not the old types' either
            header.types[ANY_SYSTEM] = ["?"] * len(self.types.get(ANY_SYSTEM, ()))
        return header

    def take(self, line: bytes, line_number: int, lines: Lines) -> None:
        if not line.isascii() and line[_LABEL_COLUMN:].strip() not in _PARSERS:
            # An editor that saved the file as UTF-8 counted characters, not bytes.
            line = line.decode("utf-8", "replace").encode("latin-1", "replace")
        if found := _parser_of(line):
            try:
                _PARSERS[found[0].upper()](self, line[: found.start()])
            except (ValueError, KeyError) as error:
                cause = f"cannot read {found[0].decode()} from {quoted(line)}"
                if b"SCALE" in found[0].upper():  # every value depends on it
                    raise lines.error(cause, line_number) from error
                lines.damage.skip("line", line_number, cause, 0)

    def check_types(self, lines: Lines) -> None:
        """Settle the lists just read. One that has lost a line is used only as far as it is certain."""
        for system, (count, rows) in self._type_lines.items():
            types = [name for row in rows for name in row]
            if len(rows) > 1 and count - len(types) >= len(rows[0]):
                types = rows[0] + ["?"] * (count - len(rows[0]))
            elif len(rows[-1]) == (9 if system == ANY_SYSTEM else 13) or len(rows) > 1:
                types = (types + ["?"] * count)[:count]
            if "?" in types:
                lines.damage.skip("line", lines.number, "some observation types are missing from the header", 0)
            self.types[system] = types
        self._type_lines = {}

    def _marker(self, text: bytes) -> None:
        self.marker = _printable(text)

    def _receiver(self, text: bytes) -> None:
        self.receiver = _second_field(text)

    def _antenna(self, text: bytes) -> None:
        self.antenna = _second_field(text)

    def _position(self, text: bytes) -> None:
        self.marker_m = 0.0, 0.0, 0.0  # should the new one be unreadable, the old one no longer holds
        self.marker_m = _three_numbers(text)

    def _antenna_offset(self, text: bytes) -> None:
        self.offset_damaged = True
        up, east, north = _three_numbers(text)
        self.antenna_offset_m, self.offset_known, self.offset_damaged = (east, north, up), True, False

    def _rinex2_types(self, text: bytes) -> None:
        words = text.decode("latin-1").upper().split()
        self._add_types(ANY_SYSTEM, words.pop(0) if text[:8].strip() else "", words)

    def _rinex3_types(self, text: bytes) -> None:
        words, count = text.decode("latin-1").upper().split(), ""
        if text[:5].strip():
            self._continued_system, count, *words = words
        self._add_types(self._continued_system, count, words)

    def _add_types(self, system: str, count: str, words: list[str]) -> None:
        """`count` is empty on a continuation line. Past a garbled type, the places of the others are in doubt."""
        if count:
            self._type_lines[system] = min(int(count), _MAX_TYPES), []
        announced, rows = self._type_lines[system]
        row = ["?"] * len(words)
        for index, word in enumerate(takewhile(_TYPE.fullmatch, words)):
            row[index] = word
        if row not in rows and (not rows or sum(map(len, rows)) < announced and len(rows[-1]) >= 9):
            rows.append(row)

    def _scale(self, text: bytes) -> None:
        if text[:1].strip():
            self._continued_system, self._continued_scale = text[:1].decode(), int(text[1:6])
        if self._continued_scale < 1:
            raise ValueError(text)
        for name in text[10:].decode().split() or [""]:
            self.scales[self._continued_system, name] = self._continued_scale

    def _wavelength_factors(self, text: bytes) -> None:
        """A factor given for some satellites is taken for all: that can cost a fix, but not make a wrong one."""
        bands = "1" * (number(text[:6]) == 2) + "2" * (number(text[6:12]) == 2)
        self.half_wavelength_bands = bands + (self.half_wavelength_bands if number(text[12:18]) else "")

    def _first_time(self, text: bytes) -> None:
        name = text[45:54].decode().strip().upper() or self.time_system
        if name not in _TIME_SYSTEMS:
            raise ValueError(text)
        self.time_system = name

    def _leap_seconds(self, text: bytes) -> None:
        self.leap_s = int(number(text[:6])) + (BEIDOU_LAG_S if b"BD" in text[23:28] else 0)

    def _glonass_channels(self, text: bytes) -> None:
        for slot, channel in re.findall(rb"R([ \d]\d) ([ +-]\d)(?= |$)", text):
            if -7 <= int(channel) <= 6:
                self.glonass_channels[int(slot)] = int(channel)

    def _glonass_biases(self, text: bytes) -> None:
        biases: dict[str, int] = {}
        for band, value in re.findall(rb"C([12])[CP] *([^ C]*)", text):
            if value:
                biases.setdefault("R" + band.decode(), round(number(value) * 1e6))
        self.glonass_biases_um = biases or None


_PARSERS: dict[bytes, Callable[[Header, bytes], None]] = {
    b"MARKER NAME": Header._marker,
    b"REC # / TYPE / VERS": Header._receiver,
    b"ANT # / TYPE": Header._antenna,
    b"APPROX POSITION XYZ": Header._position,
    b"ANTENNA: DELTA H/E/N": Header._antenna_offset,
    b"# / TYPES OF OBSERV": Header._rinex2_types,
    b"SYS / # / OBS TYPES": Header._rinex3_types,
    b"SYS / SCALE FACTOR": Header._scale,
    b"WAVELENGTH FACT L1/2": Header._wavelength_factors,
    b"TIME OF FIRST OBS": Header._first_time,
    b"LEAP SECONDS": Header._leap_seconds,
    b"GLONASS SLOT / FRQ #": Header._glonass_channels,
    b"GLONASS COD/PHS/BIS": Header._glonass_biases,
}


_LABEL = re.compile(b"|".join(map(re.escape, _PARSERS)), re.IGNORECASE)


def _parser_of(line: bytes) -> re.Match[bytes] | None:
    """A label that we read. After an edit by hand it is often out of its column."""
    return None if line.rstrip().upper().endswith(b"COMMENT") else _LABEL.search(line, min(40, len(line) // 2))


def is_header_record(line: bytes) -> bool:
    return bool(line.rstrip().endswith(b"COMMENT") or _OTHER_LABEL.match(line) or _parser_of(line))


def read_header(lines: Lines, first_line: bytes | None = None) -> Header:
    """Read up to END OF HEADER. `first_line` is for a header met in mid-file, where files were joined."""
    line = first_line or next((line for line in lines if line.strip()), b"")
    if FIRST_LABEL not in line:
        raise lines.error(f"a RINEX file starts with {FIRST_LABEL.decode()}, not {quoted(line)}")
    try:
        header = Header(line)
    except ValueError as error:
        raise lines.error(f"cannot read the RINEX version from {quoted(line)}") from error
    if not 1 <= header.version < 5:
        raise lines.error(f"RINEX version {header.version:g} is not supported; 2, 3 and 4 are")
    if not (header.is_observation or header.is_navigation):
        kind = b"CLOCK DATA" if line[20:40].strip() == b"C" else line[20:40]
        raise lines.error(f"holds {quoted(kind)}, not observations or navigation data")
    for line in lines:
        if line.rstrip().upper().endswith(_LAST_LABEL):
            break
        if _FIRST_OF_DATA.match(line) and not is_header_record(line):
            lines.damage.skip("line", lines.number, "END OF HEADER is missing before this line", 0)
            header.first_of_data = [line]
            break
        header.take(line, lines.number, lines)
    else:
        raise lines.error("the file ends before END OF HEADER")
    header.check_types(lines)
    if header.is_observation and not header.has_types:
        raise lines.error("the header lists no observation types")
    return header


def _second_field(text: bytes) -> str:
    """Columns 21 to 40, or one further to either side where the whole line has moved."""
    shift = len(text) - _LABEL_COLUMN
    has_moved = abs(shift) == 1 and text[19 + shift : 20 + shift] == b" " != text[20 + shift : 21 + shift]
    return _printable(text[20 + shift : 40 + shift] if has_moved else text[20:40])


def _printable(text: bytes) -> str:
    return "".join(filter(str.isprintable, text.decode("latin-1"))).strip()


def _three_numbers(text: bytes) -> Vector:
    """Positions are often typed in by hand, out of their columns."""
    fields = text.split()
    x, y, z = map(number, fields if len(fields) == 3 else (text[:14], text[14:28], text[28:42]))
    if max(abs(x), abs(y), abs(z)) > 1e8:
        raise ValueError(text)
    return x, y, z
