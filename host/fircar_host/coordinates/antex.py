"""ANTEX 1.4: receiver antennas' phase centres. Satellites' antennas and the variation with azimuth are passed over."""

import math
from pathlib import Path

from fircar.doors.gnss import frequency_hz
from fircar_host.common.errors import InputError
from fircar_host.reading.lines import Lines, quoted

Model = list[tuple[float, ...]]  # rows as `Settings.rover_antenna` takes them
AntennaType = tuple[str, str]  # the antenna and its radome

NO_RADOME = "NONE"
_ZENITH_ANGLES_DEG = range(0, 91, 5)


def antenna_type(text: str) -> AntennaType:
    """From the IGS's 20 columns, or from the two names with any spacing."""
    text = text.strip().upper()
    words = text.split()
    if len(words) > 1 and len(words[-1]) == 4:
        return " ".join(words[:-1]), words[-1]
    return (text[:16], text[16:]) if len(text) == 20 and len(words) == 1 else (" ".join(words), NO_RADOME)


def read_antex(path: Path) -> dict[AntennaType, Model]:
    """Where a type has several entries, its mean is preferred to a single antenna's calibration."""
    reader = _Reader()
    with Lines(path) as lines:
        if b"ANTEX VERSION" not in next(iter(lines), b""):
            raise InputError(f"{path}: is not an ANTEX file, which starts with ANTEX VERSION / SYST")
        for line in lines:
            try:
                reader.take(line)
            except (ValueError, IndexError) as error:
                raise lines.error(f"cannot read {quoted(line)}") from error
    if not reader.models:
        raise InputError(f"{path}: holds no receiver antenna")
    return reader.models


class _Reader:
    def __init__(self) -> None:
        self.models: dict[AntennaType, Model] = {}
        self._type: AntennaType | None = None  # None within an entry that is not wanted
        self._bands: dict[int, tuple[float, ...]] = {}  # by MHz
        self._angles_deg = [0.0, 90.0, 5.0]  # first, last and step
        self._megahertz = 0  # 0 outside a frequency's section
        self._offset_mm: list[float] = []

    def take(self, line: bytes) -> None:
        label = line[60:].strip()
        if label == b"TYPE / SERIAL NO":
            kind = antenna_type(line[:20].decode("latin-1"))
            satellite, single = line[40:50].strip(), line[20:40].strip()
            self._type = None if satellite or (single and kind in self.models) else kind
            self._bands, self._megahertz = {}, 0
        elif self._type is None:
            return
        elif label == b"ZEN1 / ZEN2 / DZEN":
            self._angles_deg = _numbers(line[:60], 3)
        elif label == b"START OF FREQUENCY":
            self._megahertz = round(frequency_hz(f"{line[3:4].decode().strip() or 'G'}{int(line[4:6])}") / 1e6)
            self._offset_mm = []
        elif self._megahertz and label == b"NORTH / EAST / UP":
            self._offset_mm = _numbers(line[:60], 3)
        elif self._megahertz and line[3:8] == b"NOAZI":
            north, east, up = self._offset_mm
            self._bands.setdefault(self._megahertz, (self._megahertz, north, east, up, *self._variation_mm(line[8:])))
            self._megahertz = 0
        elif self._megahertz and label.startswith((b"START", b"END")):
            raise ValueError("a frequency without its values")
        elif label == b"END OF ANTENNA" and self._bands:
            self.models[self._type], self._type = list(self._bands.values()), None

    def _variation_mm(self, text: bytes) -> list[float]:
        """At our own angles. Beyond the file's, its last value holds."""
        first, last, step = self._angles_deg
        if step <= 0:
            raise ValueError(step)
        values = _numbers(text, round((last - first) / step) + 1)
        values.append(values[-1])
        places = [divmod((min(max(angle, first), last) - first) / step, 1) for angle in _ZENITH_ANGLES_DEG]
        return [round(values[int(at)] * (1 - part) + values[int(at) + 1] * part, 2) for at, part in places]


def _numbers(text: bytes, count: int) -> list[float]:
    values = [float(word) for word in text.split()]
    if len(values) != count or not all(map(math.isfinite, values)):
        raise ValueError(text)
    return values
