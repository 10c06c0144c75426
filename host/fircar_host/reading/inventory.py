"""What a RINEX, UBX or RTCM file holds, as plain data ready for JSON."""

from collections import Counter, defaultdict
from datetime import date
from typing import Any

from fircar.doors.gnss import (
    DAY_S,
    GLONASS,
    SECOND_NS,
    SYSTEMS,
    WEEK_S,
    Ephemeris,
    Epoch,
    Position,
    satellite_id,
    satellite_name,
)
from fircar_host.common.progress import Progress
from fircar_host.common.times import gps_time_text
from fircar_host.coordinates.positions import ecef_um, moved
from fircar_host.reading.damage import Damage
from fircar_host.reading.events import Event, merged_events
from fircar_host.reading.files import File, stored_size
from fircar_host.reading.filetypes import FileType
from fircar_host.reading.lines import Lines
from fircar_host.reading.rinex.header import read_header
from fircar_host.reading.rinex.navigation import read_ephemerides
from fircar_host.reading.rinex.observations import EpochDecoder
from fircar_host.reading.rinex.records import read_records
from fircar_host.reading.streamlog import StreamLog, UndatedError
from fircar_host.reading.unpack import Unpacker

_WEEKDAYS = ("Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday")
# An undated log is read as if from this week, and only its days of the week are shown.
_ANY_WEEK_S = 2300 * WEEK_S + WEEK_S // 2


def take_inventory(path: File, kind: FileType, day: date | None = None) -> dict[str, Any]:
    with Progress() as progress:
        inventory = _Inventory(path, progress)
        if kind is FileType.OBSERVATION:
            inventory.read_observations()
        elif kind is FileType.NAVIGATION:
            inventory.read_navigation()
        else:
            try:
                inventory.read_log(StreamLog(path, day=day))
            except UndatedError:
                inventory = _Inventory(path, progress, dated=False)
                inventory.read_log(StreamLog(path, near_s=_ANY_WEEK_S))
    return inventory.facts()


class _Inventory:
    def __init__(self, path: File, progress: Progress, dated: bool = True) -> None:
        self._path = path
        self._size = stored_size(path)
        self._progress = progress
        self._dated = dated
        self._unpacker = Unpacker(path)
        self._format = self._marker = self._receiver = self._antenna = ""
        self._height_m: float | None = None
        self._events: list[Event] = []
        self._damage: Damage | None = None
        self._faults: list[str] = []
        self._antenna_um: Position | None = None
        self._epochs = self._damaged = self._last_ns = 0
        self._epoch_span_ns: list[int] = []
        self._orbit_span_ns: list[int] = []
        self._intervals_ms: Counter[int] = Counter()
        self._satellites: set[int] = set()
        self._signals: dict[str, Counter[str]] = defaultdict(Counter)
        self._ephemerides: Counter[str] = Counter()
        self._messages: Counter[str] = Counter()
        self._unused_systems: set[str] = set()

    def read_observations(self) -> None:
        # Any channel will do to count GLONASS phases.
        decoder = EpochDecoder(glonass_channels={satellite_id(GLONASS, slot): 0 for slot in range(100)})
        with Lines(self._path) as lines:
            header, self._unpacker, self._damage = read_header(lines), lines.unpacker, lines.damage
            for record in read_records(lines, header, self._events):
                self._add_epoch(decoder.decode(record))
                self._unused_systems.update(chr(row[0]) for row in record.rows if row[:1] in (b"S", b"I"))
        self._format, self._marker = f"RINEX {header.version:.2f} observation", header.marker
        self._antenna = header.antenna
        self._height_m = header.antenna_offset_m[2] if header.offset_known else None
        if any(header.marker_m) and not header.offset_damaged:
            self._antenna_um = moved(ecef_um(*header.marker_m), *header.antenna_offset_m)

    def read_navigation(self) -> None:
        with Lines(self._path) as lines:
            self._format = f"RINEX {read_header(lines).version:.2f} navigation"
        with Lines(self._path) as lines:
            self._unpacker, self._damage = lines.unpacker, lines.damage
            for ephemeris in read_ephemerides(lines):
                self._add_ephemeris(ephemeris)

    def read_log(self, log: StreamLog) -> None:
        for item in log.items():
            self._unpacker = log.unpacker
            if isinstance(item, Epoch):
                self._add_epoch(item)
            elif isinstance(item, Ephemeris):
                self._add_ephemeris(item)
            elif item.possible:
                self._antenna_um = self._antenna_um or item.position_um
        self._unpacker, self._messages, self._damaged = log.unpacker, log.messages, log.damaged
        self._events, self._height_m = log.events, log.antenna_height_m
        # Read from no particular year, GLONASS's tags are off by the leap seconds since.
        self._faults = [fault for fault in log.faults if self._dated or "GLONASS" not in fault]
        protocols = {name.split()[0] for name in log.messages}
        self._format = " and ".join(name for name in ("UBX", "RTCM 3") if name.split()[0] in protocols)

    def facts(self) -> dict[str, Any]:
        start, end = self._times(self._epoch_span_ns)
        orbits_start, orbits_end = self._times(self._orbit_span_ns)
        present = {signal[0] for signal in self._signals} | set(self._ephemerides)
        return {
            "file": str(self._path),
            "format": self._format,
            "compression": self._unpacker.layers,
            "marker": self._marker or None,
            "receiver": self._receiver or None,
            "antenna_xyz_m": [round(part / 1e6, 4) for part in self._antenna_um] if self._antenna_um else None,
            "antenna_type": self._antenna or None,
            "antenna_height_m": self._height_m,
            "epochs": self._epochs,
            "events": len(merged_events([self._events])),
            "dated": self._dated,
            "start": start,
            "end": end,
            "interval_s": self._intervals_ms.most_common(1)[0][0] / 1000 if self._intervals_ms else None,
            "systems": [letter for letter in SYSTEMS if letter in present],
            "unused_systems": sorted(self._unused_systems),
            "satellites": [satellite_name(satellite) for satellite in sorted(self._satellites)],
            "signals": {name: dict(counts) for name, counts in sorted(self._signals.items())},
            "ephemerides": {letter: self._ephemerides[letter] for letter in SYSTEMS if letter in self._ephemerides},
            "ephemeris_start": orbits_start,
            "ephemeris_end": orbits_end,
            "messages": dict(sorted(self._messages.items())),
            "damaged_frames": self._damaged,
            "skipped": dict(self._damage.counts) if self._damage else {},
            "skipped_lines": self._damage.line_numbers if self._damage else [],
            "faults": self._faults + ([str(self._damage)] if self._damage and self._damage.counts else []),
            "cut_short": self._unpacker.cut_short,
        }

    def _add_epoch(self, epoch: Epoch) -> None:
        if self._epochs and epoch.time_ns > self._last_ns:
            self._intervals_ms[round((epoch.time_ns - self._last_ns) / 1e6)] += 1
        self._epochs, self._last_ns = self._epochs + 1, epoch.time_ns
        self._receiver, self._antenna = epoch.receiver or self._receiver, self._antenna or epoch.antenna
        self._epoch_span_ns = _widened(self._epoch_span_ns, epoch.time_ns)
        for name, observations in (item for part in (epoch, *(epoch.doubted or ())) for item in part.signals.items()):
            if observations:
                self._satellites.update(observations)
                self._signals[name]["code"] += len(observations)
                self._signals[name]["phase"] += sum(values[1] is not None for values in observations.values())
        if self._progress.due:
            self._progress.show(self._unpacker.bytes_read / self._size, f"{self._epochs} epochs")

    def _add_ephemeris(self, ephemeris: Ephemeris) -> None:
        self._ephemerides[SYSTEMS[ephemeris.satellite // 100]] += 1
        self._orbit_span_ns = _widened(self._orbit_span_ns, ephemeris.toe_s * SECOND_NS)

    def _times(self, span_ns: list[int]) -> list[str | None]:
        return [self._time(time_ns) for time_ns in span_ns] or [None, None]

    def _time(self, time_ns: int) -> str:
        text = gps_time_text(time_ns).removesuffix(".000")
        return text if self._dated else f"{_WEEKDAYS[time_ns // SECOND_NS // DAY_S % 7]} {text[11:]}"


def _widened(span: list[int], value: int) -> list[int]:
    return [min([value, *span]), max([value, *span])]
