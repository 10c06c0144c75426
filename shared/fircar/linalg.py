"""The little linear algebra we need: vectors of three, and symmetric 3 x 3 matrices as six numbers."""

from array import array

from fircar.portable import TYPE_CHECKING

try:
    from ulab import numpy as numpy
except ImportError:  # stock firmware, or a computer
    numpy = None

if TYPE_CHECKING:
    from collections.abc import Sequence

    from fircar.aliases import Prior, Symmetric, Vector

ZERO = (0.0, 0.0, 0.0)
FLOAT_CODE = "d" if int(float(0x1000001)) & 1 else "f"  # for `array` and `struct`: this interpreter's own floats


def packed(values: "Sequence[float]") -> "Sequence[float]":
    """For floats that are kept: on a board, each takes 4 bytes here and 20 in a list."""
    return array(FLOAT_CODE, values)


def invert3(matrix: "Symmetric") -> "tuple[Symmetric, float] | None":
    """The inverse and the determinant. None unless the matrix is safely positive definite."""
    xx, xy, xz, yy, yz, zz = matrix
    a, b, c = yy * zz - yz * yz, xz * yz - xy * zz, xy * yz - xz * yy
    determinant = xx * a + xy * b + xz * c
    if not (zz > 0 and a > 0 and determinant > 1e-6 * xx * yy * zz > 0):
        return None
    k = 1 / determinant
    return (a * k, b * k, c * k, (xx * zz - xz * xz) * k, (xy * xz - xx * yz) * k, (xx * yy - xy * xy) * k), determinant


def times3(matrix: "Symmetric", vector: "Vector") -> "Vector":
    xx, xy, xz, yy, yz, zz = matrix
    x, y, z = vector
    return xx * x + xy * y + xz * z, xy * x + yy * y + yz * z, xz * x + yz * y + zz * z


def dot3(a: "Vector", b: "Vector") -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def add3(a: "Vector", b: "Vector", factor: float = 1.0) -> "Vector":
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


def blend3(a: "Symmetric", k: float, b: "Symmetric | None" = None, m: float = 1.0) -> "Symmetric":
    """k a + m b"""
    if b is None:
        return a[0] * k, a[1] * k, a[2] * k, a[3] * k, a[4] * k, a[5] * k
    return (
        a[0] * k + b[0] * m, a[1] * k + b[1] * m, a[2] * k + b[2] * m,
        a[3] * k + b[3] * m, a[4] * k + b[4] * m, a[5] * k + b[5] * m,
    )  # fmt: skip


def squared_distance(position: "Vector", prior: "Prior") -> float:
    """In the prior's standard deviations."""
    inverted, shift = invert3(prior[1]), add3(position, prior[0], -1.0)
    return dot3(shift, times3(inverted[0], shift)) if inverted else 1e9


def rotate3(matrix: "Symmetric", axes: "tuple[Vector, Vector, Vector]") -> "Symmetric":
    """A covariance along other axes."""
    u, v, w = axes
    (ux, uy, uz), (vx, vy, vz), (wx, wy, wz) = axes
    (a, b, c), (d, e, f), (g, h, i) = times3(matrix, u), times3(matrix, v), times3(matrix, w)
    return (
        a * ux + b * uy + c * uz, a * vx + b * vy + c * vz, a * wx + b * wy + c * wz,
        d * vx + e * vy + f * vz, d * wx + e * wy + f * wz, g * wx + h * wy + i * wz,
    )  # fmt: skip


def trace3(matrix: "Symmetric") -> float:
    return matrix[0] + matrix[3] + matrix[5]


def outer3(vector: "Vector") -> "Symmetric":
    x, y, z = vector
    return x * x, x * y, x * z, y * y, y * z, z * z
