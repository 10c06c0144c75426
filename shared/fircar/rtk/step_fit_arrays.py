"""step_fit.py as operations on all satellites at once, for firmware with ulab."""

from fircar.linalg import invert3, numpy
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.aliases import Vector


class StepFit:
    def __init__(
        self, slopes: "list[Vector]", turns: "list[Vector]", weights: list[float], misfit_m: float, shift_m: float
    ) -> None:
        self._slopes, self._turns = numpy.array(slopes), numpy.array(turns)
        shares = self._shares = numpy.array(weights) / sum(weights)
        levers = (self._slopes - numpy.dot(self._slopes.transpose(), shares)).transpose()
        weighted = levers * shares
        (xx, xy, xz), (_, yy, yz), (_, _, zz) = numpy.dot(weighted, levers.transpose()).tolist()
        inverted = invert3((xx, xy, xz, yy, yz, zz))  # ulab's own calls well-made small matrices singular
        xx, xy, xz, yy, yz, zz = inverted[0] if inverted else (0.0,) * 6
        gains = self._gains = numpy.dot(numpy.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]), weighted)
        seen = (1.0 - shares - numpy.sum(gains * levers, axis=0)) * (shift_m if inverted else 0.0)
        self._limits_m = numpy.minimum(seen / (numpy.sqrt(numpy.sum(gains * gains, axis=0)) + 1e-6), misfit_m)

    def step(self, values_m: list[float], span_s: float) -> "Vector | None":
        left_m = numpy.array(values_m)
        first = numpy.dot(self._gains, left_m)
        left_m -= numpy.dot(self._slopes, first) + numpy.dot(self._turns, first * span_s)
        rest = numpy.dot(self._gains, left_m)
        left_m -= numpy.dot(self._slopes, rest)
        if not numpy.all(abs(left_m - numpy.dot(left_m, self._shares)) < self._limits_m):
            return None
        x, y, z = first + rest
        return x, y, z
