"""A UBX or RTCM log as a source for replay. It is loaded only when there is such a log."""

from collections.abc import Generator, Iterator
from contextlib import closing
from datetime import date

from fircar.doors.gnss import SECOND_NS, Ephemeris, Epoch
from fircar_host.reading.events import Event
from fircar_host.reading.files import File, stored_size
from fircar_host.reading.recording import Decoded, Entry
from fircar_host.reading.streamlog import StreamLog


class LogSource:
    def __init__(self, path: File, systems: str, day: date | None) -> None:
        self.name = str(path)
        self.size = stored_size(path)
        self.done = 0
        self.stream = StreamLog(path, systems, day)
        # These three are of the whole log, once `ephemerides` has read it.
        self.remarks: list[str] = []
        self.events: list[Event] = []
        self.has_epochs = False

    def ephemerides(self) -> Iterator[Ephemeris]:
        now_s = 0
        for item in self.stream.items(measuring=False):
            if isinstance(item, Epoch):
                self.has_epochs, now_s = True, item.time_ns // SECOND_NS
            elif isinstance(item, Ephemeris):
                item.sent_s = now_s
                yield item
        self.events = self.stream.events
        self.remarks = [f"{self.name}: {fault}" for fault in self.stream.faults]
        if self.stream.damaged:
            self.remarks.append(f"{self.name}: damaged frames passed over: {self.stream.damaged}")
        if self.stream.unpacker.cut_short:
            self.remarks.append(f"{self.name} is cut short; it was read as far as it goes")

    def skip_to(self, time_ns: int) -> None:
        self.stream.skip_to(time_ns // SECOND_NS)

    def entries(self) -> Generator[Entry, None, None]:
        with closing(self.stream.announced_epochs()) as epochs:
            for epoch, announced in epochs:
                self.done = self.stream.unpacker.bytes_read
                yield Decoded(epoch.time_ns, epoch, announced)
