"""What a report is given to show."""

from collections.abc import Sequence
from typing import NamedTuple

from fircar_host.coordinates.geoid import Geoid
from fircar_host.replay.static import StaticPosition
from fircar_host.report.causes import Cause
from fircar_host.report.evidence import Evidence
from fircar_host.survey.points import GroundPoint
from fircar_host.survey.track import Track


class Survey(NamedTuple):
    title: str
    track: Track
    points: Sequence[GroundPoint] = ()
    causes: Sequence[Cause] = ()  # of the epochs that are not fixed
    warnings: Sequence[str] = ()  # about what may make fixes mislead
    notes: Sequence[str] = ()
    description: Sequence[tuple[str, str]] = ()
    geoid: Geoid | None = None
    static: StaticPosition | None = None
    evidence: Evidence | None = None  # only a replay has it
