"""Turns the text of RINEX epochs into the core's observations."""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from operator import itemgetter
from typing import Any, NamedTuple

from fircar.doors.gnss import GLONASS, LIGHT_M_PER_S, SYSTEMS, Epoch, Observation, frequency_hz, satellite_id
from fircar_host.reading.lines import quoted
from fircar_host.reading.rinex.header import ANY_SYSTEM, Header
from fircar_host.reading.rinex.records import FIELD_WIDTH, NAME_WIDTH, VALUE_WIDTH, Record
from fircar_host.reading.rinex.rows import line_of, mended_rows, shapes_of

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
_SLIPPED, _HALF_CYCLE = 1, 2  # bits of the loss-of-lock digit, and so of its ASCII code
_MOST_CACHED = 5000
_name_of = itemgetter(slice(NAME_WIDTH))
_round = float.__round__  # twice as quick as the built-in


class _Signal(NamedTuple):
    """Where rows of one satellite and shape hold a signal, and how to convert it. None where they are blank."""

    name: str
    code: slice | None
    phase: slice | None
    loss_of_lock: int | None
    strength: slice | None
    code_um: float  # what one unit in the file stands for
    phase_um: float  # 0 while a GLONASS channel is unknown
    strengths_dbhz: "_Strengths"
    is_half_wavelength: bool  # which the loss-of-lock bit then inverts
    arcs: dict[int, int]


class _Strengths(dict[bytes, int]):
    """By their text. A file has few, and to look one up is quicker than to read it."""

    def __init__(self, scale: int) -> None:
        self._scale = scale

    def __missing__(self, text: bytes) -> int:
        strength = round(float(text) / self._scale)
        if len(self) > _MOST_CACHED:
            self.clear()
        return self.setdefault(text, strength if 0 < strength <= MAX_STRENGTH_DBHZ else 0)


_strengths = lru_cache(maxsize=4)(_Strengths)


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
        self._layouts: dict[bytes, tuple[int, list[_Signal]]] = {}  # of a full row, by the satellite's name as written
        # By that name and a row's shape. The signals are plain tuples here, which unpack quicker.
        self._plans: dict[tuple[bytes, bytes], tuple[int, list[tuple[Any, ...]]]] = {}
        self._sound_shapes: set[bytes] = set()
        self._arcs: dict[str, dict[int, int]] = defaultdict(dict)

    def decode(self, record: Record) -> Epoch:
        self._follow(record)
        rows = record.rows
        names, shapes = list(map(_name_of, rows)), shapes_of(rows)
        if not self._sound_shapes.issuperset(shapes) or len(set(names)) < len(names):
            rows = mended_rows(record, self._sound_shapes, self._end_arcs)
            names, shapes = list(map(_name_of, rows)), shapes_of(rows)
        epoch = Epoch(record.time_ns)
        epoch.signals = self._signals(zip(rows, zip(names, shapes)), record)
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
            self._plans.clear()
        if record.power_failed:
            for arcs in self._arcs.values():
                for satellite in arcs:
                    arcs[satellite] += 1

    def _end_arcs(self, written: bytes) -> None:
        """A slip flag may have been lost with this satellite's row."""
        satellite, layout = self._layouts.get(written, (0, []))
        for signal in layout:
            signal.arcs[satellite] += 1

    def _signals(
        self, rows: Iterable[tuple[bytes, tuple[bytes, bytes]]], record: Record
    ) -> dict[str, dict[int, Observation]]:
        """Most of the time spent reading is spent here, so it is one loop without calls of our own."""
        signals: dict[str, dict[int, Observation]] = defaultdict(dict)
        plans = self._plans
        for row, key in rows:
            satellite, plan = plans.get(key) or self._plan(row, key, record)
            for name, code_at, phase_at, lock_at, strength_at, code_um, phase_um, strengths, is_half, arcs in plan:
                if lock_at:
                    if row[lock_at] & _SLIPPED:
                        arcs[satellite] += 1
                    if row[lock_at] & _HALF_CYCLE:
                        is_half = not is_half
                if code_at and (code := float(row[code_at]) * code_um) > 0.0:
                    phase = phase_at and float(row[phase_at]) * phase_um
                    signals[name][satellite] = (
                        _round(code),
                        _round(phase - code) if phase else None,
                        strengths[row[strength_at]] if strength_at else 0,
                        arcs[satellite],
                        is_half,
                    )
        return dict(signals)

    def _plan(self, row: bytes, key: tuple[bytes, bytes], record: Record) -> tuple[int, list[tuple[Any, ...]]]:
        try:
            satellite, layout = self._layouts.get(key[0]) or self._lay_out(key[0], record.header)
        except ValueError:
            record.damage.skip("row", line_of(record, row), f"cannot tell the satellite or types of {quoted(row)}")
            return 0, []
        if len(self._plans) > _MOST_CACHED:
            self._plans.clear()
        plan = []
        for name, code, phase, lock, strength, *rest in layout:
            code, phase, strength = (at if at and row[at].strip() else None for at in (code, phase, strength))
            lock = lock if lock and row[lock : lock + 1].strip() else None
            if code or lock:
                plan.append((name, code, phase, lock, strength, *rest))
        return self._plans.setdefault(key, (satellite, plan))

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
            phase.stop if phase else None,
            strength,
            1e6 / scales[0],
            wavelength_um / scales[1],
            _strengths(scales[2]),
            system == "G" and name[1] in header.half_wavelength_bands,
            self._arcs[name],
        )


def _value_columns(types: list[str], wanted: str) -> slice | None:
    if wanted not in types:
        return None
    start = NAME_WIDTH + FIELD_WIDTH * types.index(wanted)
    return slice(start, start + VALUE_WIDTH)
