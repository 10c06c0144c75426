"""Averages fixed epochs into a marked point. Loaded when the button is first pressed."""

from fircar.gnss.geodesy import local_axes
from fircar.output.records import MarkedPoint
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.solution import Solution

# Fixed epochs scatter by centimetres. One this far from the first means that the pole moved or the base changed.
_MAX_MOVE_UM = 250_000


class Average:
    """Sums are exact integers, and distances from the first epoch, so 32-bit floats lose nothing."""

    def __init__(self, first: "Solution") -> None:
        self.count = 0
        self.base_um = first.base_um
        self._first = first
        self._time_ns = first.time_ns
        self._axes = local_axes(first.position_um)
        self._sums_um = [0, 0, 0]  # ECEF
        self._local_sums_um = [0, 0, 0]
        self._local_squares_um2 = [0, 0, 0]

    def add(self, solution: "Solution") -> bool:
        """False if the epoch cannot belong to the same point."""
        x, y, z = offset_um = [now - then for now, then in zip(solution.position_um, self._first.position_um)]
        if x * x + y * y + z * z > _MAX_MOVE_UM * _MAX_MOVE_UM:
            return False
        for index, axis in enumerate(self._axes):
            local_um = round(axis[0] * x + axis[1] * y + axis[2] * z)
            self._sums_um[index] += offset_um[index]
            self._local_sums_um[index] += local_um
            self._local_squares_um2[index] += local_um * local_um
        self._time_ns = solution.time_ns
        self.count += 1
        return True

    def point(self, number: int, name: str, antenna_height_um: int, note: str = "") -> MarkedPoint:
        count = self.count
        x, y, z = [first + total // count for first, total in zip(self._first.position_um, self._sums_um)]
        east, north, up = [
            ((count * squares - total * total) / (count * max(count - 1, 1))) ** 0.5 * 1e-6
            for total, squares in zip(self._local_sums_um, self._local_squares_um2)
        ]
        return MarkedPoint(
            number, name, self._time_ns, (x, y, z), (east, north, up), count, antenna_height_um, self._first.station,
            self.base_um, note,
        )  # fmt: skip
