"""Collects records and appends them to the log in time. No trouble with the medium ever reaches the caller."""

from fircar.board_files import LOG_SUFFIX, POINTS_FILE
from fircar.gnss.gpstime import SECOND_NS, calendar
from fircar.output.records import encode_base, encode_point, encode_track
from fircar.portable import TYPE_CHECKING, const
from fircar_device.system import ENOSPC, keep_spare, release_spare, unload

if TYPE_CHECKING:
    from fircar.aliases import Position
    from fircar.output.records import MarkedPoint
    from fircar.settings import Settings
    from fircar.solution import Solution
    from fircar_device.card import Card
    from fircar_device.flash import Flash

_RETRY_MS = const(10_000)
_WRITE_AFTER_MS = const(3_500)
_POINT_WAITED_MS = const(4_500)  # a point is as urgent as a track that has waited this long
_BASE_EVERY = const(100)  # track records; a reader that meets damage knows no base until the next one
_FULL = " is full"


class Logbook:
    def __init__(self, medium: "Flash | Card | None", interval_s: int, settings: "Settings") -> None:
        self.medium = medium
        self.trouble = ""
        self.last_point_number = 0
        self.waiting_point = b""
        self.point_stored = False
        self._interval_s = interval_s
        self._settings = settings
        self._waiting_number = 0
        self._base_um: Position | None = None
        self._station = 0
        self._base_in = 0  # track records until the base is written again
        self._track_file = ""
        self._last_period = -1
        self._pending = b""
        self._waited_ms = 0
        self._retry_in_ms = 0
        self._open = self._has_room = False

    def add_track(self, solution: "Solution") -> None:
        time_s = (solution.time_ns + SECOND_NS // 20) // SECOND_NS  # a tag of 59.999 counts as the next second
        period = time_s // self._interval_s if self._interval_s else solution.time_ns
        # Named once, so that midnight does not split a session.
        self._track_file = self._track_file or "%04d-%02d-%02d" % calendar(time_s)[:3] + LOG_SUFFIX
        if period != self._last_period and self._open and self._has_room:
            self._last_period = period
            self._pending += self._base_record(solution) + encode_track(solution)

    def add_point(self, point: "MarkedPoint") -> None:
        """The point is safe once `waiting_point` is empty and `point_stored` is true."""
        base = point.base_um and encode_base(point.time_ns, point.base_um, point.station, self._settings)
        self.add_label((base or b"") + encode_point(point))
        self._waiting_number = point.number

    def add_label(self, record: bytes) -> None:
        """Stored and confirmed as a point is."""
        self.point_stored = False
        self.waiting_point = record if self._open else b""
        self._waiting_number = self.last_point_number
        self._waited_ms = max(self._waited_ms, _POINT_WAITED_MS)

    def point_problem(self) -> str:
        return "" if self._open else self.trouble or "the log is off"

    def wants_pause(self, last_solve_ms: int) -> bool:
        """Whether another solve would run over the gap that a write is waiting for."""
        gaps = self.medium and self.medium.gaps
        return bool(gaps and gaps.is_near(self._waited_ms, last_solve_ms))

    def advance(self, elapsed_ms: int) -> None:
        medium = self.medium
        if medium and not self._open:
            self._retry_in_ms -= elapsed_ms
            if self._retry_in_ms <= 0:
                self._reopen(medium)
        elif medium and (self._pending or self.waiting_point):
            self._waited_ms += elapsed_ms
            if self._waited_ms >= _WRITE_AFTER_MS and (not medium.gaps or medium.gaps.claim(self._waited_ms)):
                self._write(medium)
        else:
            self._waited_ms = 0

    def flush(self) -> None:
        while self.medium and (self._pending or self.waiting_point):
            self._write(self.medium)

    def _base_record(self, solution: "Solution") -> bytes:
        base_um, station = solution.base_um, solution.station
        self._base_in = max(self._base_in - 1, 0)
        if not base_um or (self._base_in and base_um == self._base_um and station == self._station):
            return b""
        self._base_um, self._station, self._base_in = base_um, station, _BASE_EVERY
        return encode_base(solution.time_ns, base_um, station, self._settings)

    def _reopen(self, medium: "Flash | Card") -> None:
        release_spare()
        from fircar_device.numbering import last_point_number

        try:
            medium.open()
            self.last_point_number = last_point_number(medium.folder + "/" + POINTS_FILE)
            self._open, was_full = True, self.trouble.endswith(_FULL)
            self._check_room(medium)
            if was_full:  # until a write shows otherwise
                self.trouble = medium.name + _FULL
        except OSError as error:
            self._fail(medium, error)
        unload("fircar_device.numbering", "fircar.output.log_reader")
        keep_spare()

    def _write(self, medium: "Flash | Card") -> None:
        """One file at a time, because each takes a gap of its own. A point goes into its day's file too."""
        release_spare()
        try:
            if self.waiting_point:
                _append(medium, POINTS_FILE, self.waiting_point)
                self.last_point_number, self._base_in = self._waiting_number, 0
                self._pending += self.waiting_point if self._track_file else b""
                self.waiting_point, self.point_stored = b"", True
            else:
                _append(medium, self._track_file, self._pending)
                self._pending, self._waited_ms = b"", 0
                medium.sync()
                self._check_room(medium)
        except OSError as error:
            self._fail(medium, error)
        keep_spare()

    def _check_room(self, medium: "Flash | Card") -> None:
        self._has_room = medium.has_room()
        self.trouble = "" if self._has_room else medium.name + _FULL

    def _fail(self, medium: "Flash | Card", error: OSError) -> None:
        self.trouble = medium.name + (_FULL if error.errno == ENOSPC else " is missing or cannot be written")
        self._pending = self.waiting_point = b""
        self._base_in = 0
        self._open, self._waited_ms, self._retry_in_ms = False, 0, _RETRY_MS


def _append(medium: "Flash | Card", name: str, data: bytes) -> None:
    """Closing commits the data, on littlefs and FAT alike."""
    with open(medium.folder + "/" + name, "ab") as file:
        if file.write(data) != len(data):
            raise OSError(ENOSPC)
