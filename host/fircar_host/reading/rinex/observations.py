"""Turns the text of RINEX epochs into the core's observations."""

from collections import defaultdict
from typing import NamedTuple

from fircar.aliases import Observation
from fircar.gnss.observations import Epoch
from fircar.gnss.signals import GLONASS, LIGHT_M_PER_S, SYSTEMS, frequency_hz, satellite_id
from fircar_host.reading.lines import quoted
from fircar_host.reading.rinex.header import ANY_SYSTEM, Header
from fircar_host.reading.rinex.records import FIELD_WIDTH, NAME_WIDTH, VALUE_WIDTH, Record
from fircar_host.reading.rinex.rows import SHAPE, line_of, mended_rows

# Anything stronger is in a receiver's own units, which RINEX 2 allows.
MAX_STRENGTH_DBHZ = 70

# RINEX 2 names no tracking codes, so these are the usual ones. Types ending in a letter are from version 2.12.
_RINEX2_SIGNALS = {
    "G": {"C1": "1C", "P1": "1W", "C2": "2X", "P2": "2W", "C5": "5X", "CA": "1C", "CB": "1X", "CC": "2X"},
    "R": {"C1": "1C", "P1": "1P", "C2": "2C", "P2": "2P", "CA": "1C", "CD": "2C"},
    "E": {"C1": "1X", "C5": "5X", "C6": "6X", "C7": "7X", "C8": "8X"},
    "C": {"C1": "2I", "C2": "2I", "C6": "6I", "C7": "7I"},
    "J": {"C1": "1C", "C2": "2X", "C5": "5X", "C6": "6X", "CA": "1C", "CB": "1X", "CC": "2X"},
}
_LETTERS = (*SYSTEMS, "S", "I", "T")  # SBAS, NavIC and Transit are passed over
_SLIPPED, _HALF_CYCLE = 1, 2
_LOSS_OF_LOCK = {b"": 0, b" ": 0} | {b"%d" % digit: digit & (_SLIPPED | _HALF_CYCLE) for digit in range(10)}
_BLANK = b" " * VALUE_WIDTH
_NOWHERE = slice(0, 0)


class _Signal(NamedTuple):
    """Where one satellite's row holds a signal, and how to convert it."""

    name: str
    code: slice
    phase: slice
    loss_of_lock: slice
    strength: slice
    code_um: float  # what one unit in the file stands for
    phase_um: float  # 0 while a GLONASS channel is unknown
    strength_dbhz: float
    half_wavelength: int  # _HALF_CYCLE, which the loss-of-lock bit then inverts, or 0
    arcs: dict[int, int]


def signal_types(header: Header, system: str) -> dict[str, tuple[str, str, str]]:
    """The code, phase and strength types of each signal that the header lists for a system letter."""
    signals = {}
    if header.version < 3:
        for code, name in _RINEX2_SIGNALS.get(system, {}).items():
            if code in header.types[ANY_SYSTEM]:
                signals[system + name] = code, "L" + code[1], "S" + code[1]
        return signals
    for code in header.types.get(system, ()):
        if code[0] == "C" and len(code) == 3:
            name = system + code[1:]
            # B1I was band 1 in version 3.02. Band 1 has meant B1C since 3.04, which has no I or Q code.
            if name[:2] == "C1" and (header.version < 3.04 and name[2] == "X" or name[2] in "IQ"):
                name = "C2" + name[2]
            signals[name] = code, "L" + code[1:], "S" + code[1:]
    return signals


class EpochDecoder:
    """Decodes one receiver's records in time order, from any number of files, keeping count of its slips."""

    def __init__(self, systems: str = SYSTEMS, glonass_channels: dict[int, int] | None = None) -> None:
        """`glonass_channels`, by satellite, may be filled by others as they learn more."""
        self._systems = systems
        self._channels = {} if glonass_channels is None else glonass_channels
        self._known_channels: dict[int, int] = {}
        self._header: Header | None = None
        self._layouts: dict[bytes, tuple[int, list[_Signal]]] = {}  # by the satellite's name as written
        self._sound_shapes: set[bytes] = set()
        self._arcs: dict[str, dict[int, int]] = defaultdict(dict)

    def decode(self, record: Record) -> Epoch:
        self._follow(record)
        signals: dict[str, dict[int, Observation]] = defaultdict(dict)
        rows = record.rows
        shapes = b"\n".join(rows).translate(SHAPE).split(b"\n")
        if not self._sound_shapes.issuperset(shapes) or len({row[:NAME_WIDTH] for row in rows}) < len(rows):
            rows = mended_rows(record, self._sound_shapes, self._end_arcs)
        for row in rows:
            try:
                self._add_row(row, record.header, signals)
            except (ValueError, OverflowError):
                record.damage.skip("row", line_of(record, row), f"cannot tell the satellite or types of {quoted(row)}")
        epoch = Epoch(record.time_ns)
        epoch.signals = dict(signals)
        epoch.receiver, epoch.antenna = record.header.receiver, record.header.antenna
        epoch.glonass_biases_um = record.header.glonass_biases_um
        return epoch

    def _follow(self, record: Record) -> None:
        if record.header is not self._header or self._channels != self._known_channels:
            self._header = record.header
            for slot, channel in record.header.glonass_channels.items():
                self._channels[satellite_id(GLONASS, slot)] = channel
            self._known_channels = dict(self._channels)
            self._layouts.clear()
        if record.power_failed:
            for arcs in self._arcs.values():
                for satellite in arcs:
                    arcs[satellite] += 1

    def _end_arcs(self, written: bytes) -> None:
        """A slip flag may have been lost with this satellite's row."""
        satellite, layout = self._layouts.get(written, (0, []))
        for signal in layout:
            signal.arcs[satellite] += 1

    def _add_row(self, row: bytes, header: Header, signals: dict[str, dict[int, Observation]]) -> None:
        """Most of the time spent reading is spent here, so it is one loop without calls of our own."""
        satellite, layout = self._layouts.get(row[:NAME_WIDTH]) or self._lay_out(row[:NAME_WIDTH], header)
        for name, code_at, phase_at, lock_at, strength_at, code_um, phase_um, dbhz, half, arcs in layout:
            lock = _LOSS_OF_LOCK[row[lock_at]]
            if lock & _SLIPPED:
                arcs[satellite] += 1
            text = row[code_at]
            if not text or text == _BLANK or (code := float(text) * code_um) <= 0:
                continue
            text = row[phase_at]
            phase = float(text) * phase_um if text and text != _BLANK else 0
            text = row[strength_at]
            strength = round(float(text) * dbhz) if text and text != _BLANK else 0
            signals[name][satellite] = (
                round(code),
                round(phase - code) if phase else None,
                strength if 0 < strength <= MAX_STRENGTH_DBHZ else 0,
                arcs[satellite],
                lock & _HALF_CYCLE != half,
            )

    def _lay_out(self, written: bytes, header: Header) -> tuple[int, list[_Signal]]:
        system, prn = written[:1].decode().upper(), int(written[1:])
        if system == " " and (header.version < 3 or header.system == "G"):
            system = "G"
        if (
            system not in _LETTERS
            or prn < 0
            or system in self._systems
            and header.version >= 3
            and system not in header.types
        ):
            raise ValueError(written)
        satellite, layout = 0, []
        if system in self._systems and prn:
            satellite = satellite_id(SYSTEMS.index(system), prn)
            for name, types in signal_types(header, system).items():
                if frequency_hz(name):
                    layout.append(self._signal(satellite, name, types, header))
        self._layouts[written] = satellite, layout
        return satellite, layout

    def _signal(self, satellite: int, name: str, types: tuple[str, str, str], header: Header) -> _Signal:
        system = name[0]
        listed = header.types[ANY_SYSTEM if header.version < 3 else system]
        code, phase, strength = (_value_columns(listed, kind) for kind in types)
        scales = [header.scales.get((system, kind)) or header.scales.get((system, ""), 1) for kind in types]
        channel = self._channels.get(satellite) if system == "R" else 0
        wavelength_um = 0 if channel is None else LIGHT_M_PER_S * 1e6 / frequency_hz(name, channel)
        self._arcs[name].setdefault(satellite, 0)
        return _Signal(
            name,
            code,
            phase,
            slice(phase.stop, phase.stop + 1) if phase.stop else _NOWHERE,
            strength,
            1e6 / scales[0],
            wavelength_um / scales[1],
            1 / scales[2],
            _HALF_CYCLE if system == "G" and name[1] in header.half_wavelength_bands else 0,
            self._arcs[name],
        )


def _value_columns(types: list[str], wanted: str) -> slice:
    if wanted not in types:
        return _NOWHERE
    start = NAME_WIDTH + FIELD_WIDTH * types.index(wanted)
    return slice(start, start + VALUE_WIDTH)
