"""What `replay` writes for a camera: a position for each event, and OpenDroneMap's geo.txt."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from fircar.doors.engine import FIXED, FLOAT, NONE, SINGLE, Solution
from fircar.doors.gnss import to_geodetic
from fircar_host.camera.interpolation import positions_at
from fircar_host.common.atomic import replacing
from fircar_host.common.wording import counted, listed, printable, ranges
from fircar_host.coordinates.description import Description
from fircar_host.coordinates.geoid import open_geoid
from fircar_host.coordinates.projection import Projection
from fircar_host.formats.writer import OutputOptions
from fircar_host.reading.events import Event


def event_positions(events: Sequence[Event], track: Iterable[Solution]) -> list[Solution]:
    """One for each event. Its reason says why it has no position, or no fix."""
    found = positions_at((event.time_ns for event in events), track)
    return [Solution(event.time_ns, event.problem) if event.problem else at for event, at in zip(events, found)]


def event_lines(positions: Sequence[Solution]) -> list[str]:
    """For a summary. It names by number every event that has no fix."""
    counts = {quality: sum(at.quality == quality for at in positions) for quality in (FIXED, FLOAT, SINGLE, NONE)}
    names = {quality: "with no position" if quality == NONE else quality for quality in counts}
    shares = ", ".join(f"{count} {names[quality]}" for quality, count in counts.items() if count or quality == FIXED)
    numbers = defaultdict(list)
    for number, at in enumerate(positions, 1):
        if not at.fixed:
            numbers[f"{names[at.quality]}, {at.reason}"].append(number)
    return [f"{counted(len(positions), 'event')}: {shares}", *(f"  {why}: {ranges(n)}" for why, n in numbers.items())]


class GeoFile:
    """Make it before the work, since it refuses options that cannot be used."""

    def __init__(self, path: Path, options: OutputOptions) -> None:
        self.path = path
        self._projection = Projection(options.crs, options.base_crs) if options.crs else None
        self._geoid = open_geoid(options.geoid, options.geoid_separation_m)

    def write(self, description: Description, photos: Sequence[tuple[str, Solution]]) -> list[str]:
        """Takes each file's name and position. Returns warnings."""
        located = [(name, at) for name, at in photos if at.quality != NONE]
        # OpenDroneMap splits a line at any blank, and takes one that starts with # for a comment.
        unusable = [name for name, _ in located if name.split() != [printable(name)] or name.startswith("#")]
        with replacing(self.path) as stream:
            stream.write(f"{self._projection.code if self._projection else 'EPSG:4326'}\n")
            stream.writelines(f"# {label}: {words}\n" for label, words in self._notes(description))
            stream.writelines(self._line(name, at) for name, at in located if name not in unusable)
        warnings = self._projection.warnings if self._projection else []
        if unusable:
            names = listed(list(map(printable, unusable)))
            warnings.append(f"left out of {self.path.name}, since OpenDroneMap cannot read such a name: {names}")
        return warnings

    def _notes(self, description: Description) -> Iterator[tuple[str, str]]:
        yield from ((label, words) for label, words in description.notes() if label not in ("heights", "geoid"))
        yield "heights", f"above sea level, by the geoid {self._geoid.name}" if self._geoid else "above the ellipsoid"
        yield (
            "columns",
            "name, x, y, z, three angles that are not known, horizontal and vertical deviation in metres, quality",
        )

    def _line(self, name: str, at: Solution) -> str:
        latitude, longitude, height = (part / unit for part, unit in zip(to_geodetic(at.position_um), (1e9, 1e9, 1e6)))
        place = f"{longitude:.9f} {latitude:.9f}"
        if self._projection:
            place = "{:.4f} {:.4f}".format(*self._projection.project(latitude, longitude, height))
        height -= self._geoid.separation_m(latitude, longitude) if self._geoid else 0
        east, north, up = at.sigma_m
        return f"{name} {place} {height:.4f} 0 0 0 {math.hypot(east, north):.4f} {up:.4f} {at.quality}\n"
