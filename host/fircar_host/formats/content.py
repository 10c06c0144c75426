"""What every format is given to write."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from fircar.doors.engine import Solution
from fircar.doors.gnss import Position, to_geodetic
from fircar_host.coordinates.description import Description, Note
from fircar_host.coordinates.geoid import Geoid
from fircar_host.coordinates.projection import Projection
from fircar_host.survey.points import GroundPoint


class Content(NamedTuple):
    title: str
    description: Description
    track: Iterable[Solution] | None  # all with a position; read once; None where none is wanted
    points: Sequence[GroundPoint]
    events: Sequence[tuple[str, Solution]]  # each with its name
    time_scale: str
    projection: Projection | None
    geoid: Geoid | None

    @property
    def places(self) -> list[tuple[str, Solution]]:
        """Everything that has a name."""
        return [(point.name, point.solution) for point in self.points] + list(self.events)

    @property
    def own_notes(self) -> list[Note]:
        """What a reader needs to know about this file, beyond the description."""
        notes = [("time", self.time_scale)]
        if self.points:
            notes.append(("points", "on the ground below the antenna"))
        if self.projection:
            notes.append(("grid", self.projection.name))
        return notes

    @property
    def notes(self) -> list[Note]:
        return self.description.notes() + self.own_notes


def geodetic(position_um: Position) -> tuple[float, float, float]:
    """Degrees to nine places, and metres above the ellipsoid to four."""
    latitude, longitude, height = to_geodetic(position_um)
    return latitude / 1e9, longitude / 1e9, round(height / 1e6, 4)


def labelled(lines: Iterable[str]) -> list[Note]:
    """From lines of a label, a colon and its text."""
    return [(label.strip(), text.strip()) for label, _, text in (line.partition(":") for line in lines)]
