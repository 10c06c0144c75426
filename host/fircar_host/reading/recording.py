"""One receiver's observations in time order, from any number of files that may overlap or come in any order."""

import heapq
from collections import deque
from collections.abc import Callable, Generator
from contextlib import ExitStack, closing
from typing import NamedTuple, Protocol

from fircar.doors.engine import Station
from fircar.doors.gnss import Epoch, Position, Vector
from fircar_host.common.errors import InputError
from fircar_host.common.times import format_span
from fircar_host.coordinates.positions import ecef_um, moved
from fircar_host.reading.events import Event, merged_events
from fircar_host.reading.files import File, stored_size
from fircar_host.reading.lines import Lines
from fircar_host.reading.rinex.header import Header, read_header
from fircar_host.reading.rinex.observations import EpochDecoder
from fircar_host.reading.rinex.records import Record, read_records

# Tags closer than this in overlapping files are one epoch, once with and once without the clock offset.
_SAME_EPOCH_NS = 4_000_000
# More than smoothing or a converter's rounding changes a receiver's ranges against each other.
_SAME_RANGES_UM = 10_000_000


class Decoded(NamedTuple):
    """An epoch from a source that leaves no decoding for later, with the newest announcement by then."""

    time_ns: int
    epoch: Epoch
    announced: Station | None


Entry = Record | Decoded


class Source(Protocol):
    name: str
    size: int  # bytes, or any measure of work
    done: int  # of `size`

    @property
    def remarks(self) -> list[str]:
        """What the user should know about it, once it has been read."""

    @property
    def events(self) -> list[Event]:
        """As far as the latest pass has come."""

    def skip_to(self, time_ns: int) -> None:
        """Entries before this time will not be taken, and may be left empty."""

    def entries(self) -> Generator[Entry, None, None]:
        """A new pass from the start."""


class RinexSource:
    def __init__(self, path: File) -> None:
        self.name = str(path)
        self.size = stored_size(path)
        self.done = 0
        self.events: list[Event] = []
        self._path = path
        self._lines: Lines | None = None

    @property
    def remarks(self) -> list[str]:
        if not self._lines:
            return []
        cut = [f"{self.name} is cut short; it was read up to its last whole epoch"] * self._lines.unpacker.cut_short
        return self._lines.damage.remarks(self.name) + cut

    def skip_to(self, time_ns: int) -> None:
        pass

    def entries(self) -> Generator[Entry, None, None]:
        with Lines(self._path) as lines:
            self._lines, self.events = lines, []
            for record in read_records(lines, read_header(lines), self.events):
                self.done = lines.unpacker.bytes_read
                yield record


class Recording:
    """`upcoming_ns` is the time of the epoch that `take` or `skip` will consume, or None at the end."""

    def __init__(self, sources: list[Source], decoder: EpochDecoder) -> None:
        self.sources = sources
        self.name = sources[0].name + (f" and {len(sources) - 1} more" if len(sources) > 1 else "")
        # Where the data says that the antenna is, at the epoch last taken or skipped: a new object for each saying.
        self.announced: Station | None = None
        self.antenna_origin = ""
        self.antenna_offset_m: Vector | None = None  # east, north and up from the marker, where a RINEX header tells
        self.stations = 0  # how many have followed each other
        self.left_out = 0  # repeated, or earlier than the epoch before
        self._decoder = decoder
        self._header: Header | None = None
        self._station = 0
        self._last_station: int | None = None
        starts = [(source, first_entry(source)) for source in sources]
        self._empty = [source for source, entry in starts if entry is None]
        self._entries = self._merged([(entry.time_ns, source) for source, entry in starts if entry])
        self._upcoming = next(self._entries, None)
        if self._upcoming is None:
            raise InputError(f"{self.name}: holds no observations; `fircar info` says what it does hold")
        self.first_ns = self.last_ns = self._upcoming.time_ns

    @property
    def upcoming_ns(self) -> int | None:
        return None if self._upcoming is None else self._upcoming.time_ns

    @property
    def antenna_um(self) -> Position | None:
        return self.announced.position_um if self.announced and self.announced.possible else None

    @property
    def events(self) -> list[Event]:
        """In time order, up to a little past the epoch last taken."""
        return merged_events(source.events for source in self.sources)

    @property
    def fraction_read(self) -> float:
        return sum(source.done for source in self.sources) / sum(source.size for source in self.sources)

    @property
    def remarks(self) -> list[str]:
        remarks = [remark for source in self.sources for remark in source.remarks]
        remarks += [f"{source.name} holds no observations" for source in self._empty]
        if self.left_out:
            remarks.append(f"{self.name}: left out {self.left_out} epochs that were repeated or out of order")
        return remarks

    def take(self) -> Epoch:
        entry = self._upcoming
        assert entry
        epoch = self._decoder.decode(entry) if isinstance(entry, Record) else entry.epoch
        self.skip()
        if isinstance(entry, Record):
            epoch.station = self._station
        if epoch.station != self._last_station:
            self.stations, self._last_station = self.stations + 1, epoch.station
        return epoch

    def skip(self) -> None:
        """Quicker than `take`, but loses slips: only for epochs before the first one taken."""
        entry = self._upcoming
        assert entry
        if isinstance(entry, Decoded):
            self.announced, self.antenna_origin = entry.announced, "as the base announced it"
            self._header = self.antenna_offset_m = None
        elif entry.header is not self._header:
            self._follow_header(entry.header)
        self.last_ns = entry.time_ns
        self._upcoming = next(self._entries, None)

    def skip_to(self, time_ns: int) -> None:
        """Skip every epoch before this time, without the work of decoding it."""
        for source in self.sources:
            source.skip_to(time_ns)
        while self._upcoming and self._upcoming.time_ns < time_ns:
            self.skip()

    def finish(self) -> str:
        """Skip what is left, and say from when to when the whole recording runs."""
        while self._upcoming:
            self.skip()
        return f"from {format_span(self.first_ns, self.last_ns)}"

    def close(self) -> None:
        self._entries.close()

    def _follow_header(self, header: Header) -> None:
        before, self._header = self._header or header, header
        is_renamed = header.marker != before.marker and header.marker_m != before.marker_m
        is_new_site = header.sites > before.sites or is_renamed
        self._station += is_new_site
        self.antenna_offset_m = header.antenna_offset_m if header.offset_known else None
        if any(header.marker_m) and not header.offset_damaged:
            position_um = moved(ecef_um(*header.marker_m), *header.antenna_offset_m)
            if is_new_site or not self.announced or position_um != self.announced.position_um:
                self.announced = Station(self._station, position_um)
            offset = (
                "plus its antenna offset" if header.offset_known else "without its antenna offset, which is unknown"
            )
            self.antenna_origin = f"from the RINEX header {offset}"

    def _leave_out(self) -> None:
        self.left_out += 1

    def _merged(self, starts: list[tuple[int, Source]]) -> Generator[Entry, None, None]:
        last: tuple[Source, Entry] | None = None
        compared: set[tuple[Source, Source]] = set()
        with closing(_by_time(starts, self._leave_out)) as entries:
            for source, entry in entries:
                if last is None or entry.time_ns - last[1].time_ns > _SAME_EPOCH_NS:
                    last = source, entry
                    yield entry
                    continue
                self._leave_out()
                if source is not last[0] and (last[0], source) not in compared:
                    compared.add((last[0], source))
                    if _are_two_receivers(last[1], entry):
                        raise InputError(
                            f"{last[0].name} and {source.name} are from two receivers at one time; "
                            "give each role the files of one"
                        )


def _are_two_receivers(*entries: Entry) -> bool:
    """Two copies of one epoch hold the same ranges, but for a clock offset."""
    first, second = (EpochDecoder().decode(entry) if isinstance(entry, Record) else entry.epoch for entry in entries)
    differences_um = [
        observation[0] - second.signals[name][satellite][0]
        for name, observations in first.signals.items()
        for satellite, observation in observations.items()
        if satellite in second.signals.get(name, ())
    ]
    same_time = abs(first.time_ns - second.time_ns) <= _SAME_EPOCH_NS
    return same_time and bool(differences_um) and max(differences_um) - min(differences_um) > _SAME_RANGES_UM


def _by_time(
    starts: list[tuple[int, Source]], leave_out: Callable[[], None]
) -> Generator[tuple[Source, Entry], None, None]:
    """Merge, keeping open only the files that cover the present. Of equal times, the earlier file's comes first."""
    starts = sorted(starts, key=lambda start: (start[0], start[1].name))
    heap: list[tuple[int, int, Entry | None, Generator[Entry, None, None]]] = [
        (time_ns, rank, None, _without_leaps(source, leave_out)) for rank, (time_ns, source) in enumerate(starts)
    ]
    with ExitStack() as stack:
        for *_, entries in heap:
            stack.enter_context(closing(entries))
        while heap:
            _, rank, entry, entries = heapq.heappop(heap)
            if entry:
                yield starts[rank][1], entry
            if entry := next(entries, None):
                heapq.heappush(heap, (entry.time_ns, rank, entry, entries))


def _without_leaps(source: Source, leave_out: Callable[[], None]) -> Generator[Entry, None, None]:
    """An epoch whose time is wrong and lies ahead would make all after it seem out of order. The next two show it."""
    held: deque[Entry] = deque()
    last_ns = -1
    with closing(source.entries()) as entries:
        for entry in entries:
            held.append(entry)
            if len(held) == 3:
                first = held.popleft()
                if last_ns < held[0].time_ns < held[1].time_ns < first.time_ns:
                    leave_out()
                else:
                    last_ns = first.time_ns
                    yield first
    yield from held


def first_entry(source: Source) -> Entry | None:
    with closing(_without_leaps(source, lambda: None)) as entries:
        entry = next(entries, None)
    source.done = 0
    return entry
