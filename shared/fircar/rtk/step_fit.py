"""Least squares for a coast's step and one clock. step_fit_arrays.py does the same on ulab."""

from fircar.linalg import ZERO, add3, dot3, invert3, packed, times3
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.aliases import Vector


class StepFit:
    """`turns` are the slopes' changes in a second. A satellite may misfit by `misfit_m` at most, and by less where
    that could hide a fault that moves the step by more than `shift_m`."""

    def __init__(
        self, slopes: "list[Vector]", turns: "list[Vector]", weights: list[float], misfit_m: float, shift_m: float
    ) -> None:
        total, middle = sum(weights), ZERO
        self._slopes, self._shares = slopes, packed([weight / total for weight in weights])
        self._turns = [packed(axis) for axis in zip(*turns)]
        for slope, share in zip(slopes, self._shares):
            middle = add3(middle, slope, share)
        levers = [add3(slope, middle, -1.0) for slope in slopes]
        xx = xy = xz = yy = yz = zz = 0.0
        for (x, y, z), share in zip(levers, self._shares):
            wx, wy = share * x, share * y
            xx, xy, xz, yy, yz, zz = xx + wx * x, xy + wx * y, xz + wx * z, yy + wy * y, yz + wy * z, zz + share * z * z
        inverted = invert3((xx, xy, xz, yy, yz, zz))
        gains, limits_m = [], []
        for lever, share in zip(levers, self._shares):
            gain = add3(ZERO, times3(inverted[0], lever), share) if inverted else ZERO
            seen = 1 - dot3(gain, lever) - share if inverted else 0.0
            gains.append(gain)
            limits_m.append(min(misfit_m, shift_m * seen / (dot3(gain, gain) ** 0.5 + 1e-6)))
        self._gains, self._limits_m = [packed(axis) for axis in zip(*gains)], packed(limits_m)

    def step(self, values_m: list[float], span_s: float) -> "Vector | None":
        """In two passes, since the gains are those of the sky at the start. None if a satellite misfits."""
        x, y, z = first = self._pull(values_m)
        u, v, w = x * span_s, y * span_s, z * span_s
        values_m = [
            value_m - a * x - b * y - c * z - d * u - e * v - f * w
            for value_m, (a, b, c), d, e, f in zip(values_m, self._slopes, *self._turns)
        ]
        x, y, z = rest = self._pull(values_m)
        values_m = [value_m - a * x - b * y - c * z for value_m, (a, b, c) in zip(values_m, self._slopes)]
        clock_m = sum([value_m * share for value_m, share in zip(values_m, self._shares)])
        for value_m, limit_m in zip(values_m, self._limits_m):
            if not abs(value_m - clock_m) < limit_m:
                return None
        return add3(first, rest)

    def _pull(self, values_m: list[float]) -> "Vector":
        x = y = z = 0.0
        for value_m, a, b, c in zip(values_m, *self._gains):
            x, y, z = x + a * value_m, y + b * value_m, z + c * value_m
        return x, y, z
