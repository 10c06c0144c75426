"""A marked point as a map shows it: on the ground."""

from typing import NamedTuple

from fircar.doors.board import MarkedPoint
from fircar.doors.engine import FIXED, Solution
from fircar_host.common.wording import printable
from fircar_host.coordinates.positions import lower_to_ground


class GroundPoint(NamedTuple):
    name: str
    solution: Solution  # its standard deviations are the scatter of the epochs averaged, and its reason the note
    mark: MarkedPoint


def on_ground(mark: MarkedPoint) -> GroundPoint:
    solution = Solution(mark.time_ns, printable(mark.note))
    solution.quality, solution.station = FIXED, mark.station
    solution.position_um, solution.base_um = mark.position_um, mark.base_um
    lower_to_ground(solution, mark.antenna_height_um / 1e6)
    east, north, up = mark.scatter_m
    solution.covariance_m2 = east**2, 0.0, 0.0, north**2, 0.0, up**2
    return GroundPoint(printable(mark.name) or str(mark.number), solution, mark)
