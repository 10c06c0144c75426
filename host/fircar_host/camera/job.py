"""`replay --events` and `--photos` from start to finish."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from fircar.doors.engine import Solution
from fircar_host.camera.outputs import GeoFile, event_lines, event_positions
from fircar_host.camera.pairing import Pairing, pair
from fircar_host.camera.photos import read_photos
from fircar_host.common.errors import InputError
from fircar_host.common.wording import printable
from fircar_host.coordinates.description import Description
from fircar_host.formats.writer import Writer
from fircar_host.reading.events import Event


class CameraJob:
    """Afterwards `failure` says why a file that was asked for could not be written, if so."""

    def __init__(self, writer: Writer | None, folder: Path | None, geo: GeoFile | None) -> None:
        self.lines: list[str] = []  # for the summary
        self.warnings: list[str] = []
        self.written: list[Path] = []
        self.failure: InputError | None = None
        self._writer = writer
        self._photos = read_photos(folder) if folder else []
        self._geo = geo

    @property
    def photo_files(self) -> list[Path]:
        return [path for photo in self._photos for path in photo.files]

    def write(self, title: str, description: Description, events: Sequence[Event], track: Iterable[Solution]) -> None:
        if not events:
            self.failure = InputError(f"{title}: holds no events (RINEX epoch flag 5, or UBX TIM-TM2) to place")
            return
        positions = event_positions(events, track)
        photos, remarks = pair(self._photos, events) if self._photos else Pairing({}, [])
        self.lines = [*event_lines(positions), *map(printable, remarks)]
        if self._writer:
            names = [
                printable(photos[index].name) if index in photos else str(index + 1) for index in range(len(events))
            ]
            self.warnings += self._writer.write(title, description, None, events=list(zip(names, positions)))
            self.written.append(self._writer.path)
        if self._geo and not photos:
            self.failure = InputError(f"{self._geo.path}: was not written, since no photograph could be paired")
        elif self._geo:
            files = [(path.name, positions[index]) for index in sorted(photos) for path in photos[index].files]
            self.warnings += self._geo.write(description, files)
            self.written.append(self._geo.path)
