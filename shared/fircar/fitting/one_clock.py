"""Least squares for independent ranges that share one clock. `fit` would give the same for three times the work."""

from fircar.linalg import invert3, times3
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.aliases import Equation, Prior


def least_squares(equations: "list[Equation]") -> "tuple[Prior, list[float]] | None":
    """The position with its covariance, and the residuals."""
    total = mean = mx = my = mz = xx = xy = xz = yy = yz = zz = bx = by = bz = 0.0
    for (x, y, z), value, variance in equations:
        weight = 1.0 / variance
        total, mean = total + weight, mean + weight * value
        mx, my, mz = mx + weight * x, my + weight * y, mz + weight * z
    mean, mx, my, mz = mean / total, mx / total, my / total, mz / total
    for (x, y, z), value, variance in equations:
        x, y, z, value = x - mx, y - my, z - mz, value - mean
        wx, wy, wz = x / variance, y / variance, z / variance
        xx, xy, xz, yy, yz, zz = xx + wx * x, xy + wx * y, xz + wx * z, yy + wy * y, yz + wy * z, zz + wz * z
        bx, by, bz = bx + wx * value, by + wy * value, bz + wz * value
    inverted = invert3((xx, xy, xz, yy, yz, zz))
    if inverted is None:
        return None
    px, py, pz = position = times3(inverted[0], (bx, by, bz))
    residuals = [value - mean - (x - mx) * px - (y - my) * py - (z - mz) * pz for (x, y, z), value, _ in equations]
    return (position, inverted[0]), residuals
