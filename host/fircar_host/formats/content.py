"""What every format is given to write."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from fircar.gnss.geodesy import to_geodetic
from fircar.gnss.gpstime import SECOND_NS, calendar, leap_seconds
from fircar.solution import Solution
from fircar_host.coordinates.projection import Projection
from fircar_host.survey.points import GroundPoint


class Content(NamedTuple):
    title: str
    track: Iterable[Solution] | None  # all with a position; read once; None where only points are wanted
    points: Sequence[GroundPoint]
    time_scale: str
    projection: Projection | None = None
    geoid_separation_m: float | None = None

    @property
    def statements(self) -> dict[str, str]:
        """What a reader needs to know to use the numbers."""
        heights = "above the ellipsoid"
        if self.geoid_separation_m is not None:
            heights = f"above a geoid taken as {self.geoid_separation_m:.3f} m above the ellipsoid"
        statements = {"datum": "that of the base station's position", "heights": heights, "time": self.time_scale}
        if self.points:
            statements["points"] = "on the ground below the antenna"
        if self.projection:
            statements["grid"] = self.projection.name
        return statements


def geodetic(solution: Solution) -> tuple[float, float, float]:
    """Degrees to nine places, and metres above the ellipsoid to four."""
    latitude, longitude, height = to_geodetic(solution.position_um)
    return latitude / 1e9, longitude / 1e9, round(height / 1e6, 4)


def gps_time_text(time_ns: int) -> str:
    time_s, millisecond = divmod((time_ns + 500_000) // 1_000_000, 1000)
    return "%04d-%02d-%02dT%02d:%02d:%02d.%03d" % (*calendar(time_s), millisecond)


def utc_text(time_ns: int) -> str:
    return gps_time_text(time_ns - leap_seconds(time_ns // SECOND_NS) * SECOND_NS) + "Z"
