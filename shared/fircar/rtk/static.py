"""The mean of a standing rover's fixes."""

from fircar.fitting.estimate import Estimate
from fircar.linalg import add3, blend3, dot3, invert3, times3
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.aliases import Symmetric, Vector

_MEMORY_S = 300  # multipath and atmosphere make fixes independent only after this long
_MOVED_M2, _MOVED_GATE = 0.05**2, 25  # a fix this far from the mean, and this unlikely, means the antenna was moved


class Mean:
    def __init__(self) -> None:
        self._around: Vector = (0.0, 0.0, 0.0)
        self._offset: Vector = (0.0, 0.0, 0.0)  # from there, so that it stays small
        self._information: Symmetric = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)  # of one fix, on average
        self.count, self._independent = 0, 1.0

    def add(self, fix: Estimate, around: "Vector", step_s: float) -> Estimate:
        """Takes and returns a position relative to `around`."""
        inverted = invert3(fix.covariance)
        if inverted is None:
            return fix
        self._offset, self._around = add3(self._offset, add3(self._around, around, -1.0)), around
        shift = add3(fix.position, self._offset, -1.0)
        pull = times3(inverted[0], shift)
        if not self.count or (dot3(shift, shift) > _MOVED_M2 and dot3(shift, pull) > _MOVED_GATE):
            self._offset, self._information, self.count, self._independent = fix.position, inverted[0], 1, 1.0
            return fix
        self.count += 1
        self._independent += min(1.0, step_s / _MEMORY_S)
        self._information = blend3(self._information, 1 - 1 / self.count, inverted[0], 1 / self.count)
        spread = invert3(self._information)
        if spread is None:
            return fix
        self._offset = add3(self._offset, times3(spread[0], pull), 1 / self.count)
        return Estimate(self._offset, blend3(spread[0], 1 / self._independent))
