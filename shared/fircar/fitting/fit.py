"""Weighted least squares for a position, with one free clock for each system and band.

Freeing the clocks is the same as double differencing with full correlation, but needs no reference satellite and
leaves a 3 x 3 system. A row is one satellite:

    (link, upper_m, lower_m, c11, c12, c22)

The two observations, either of which may be None, are measured less computed on the two bands, and c11, c12 and c22
are their covariance.
"""

import math

from fircar.gnss.signals import SYSTEMS
from fircar.linalg import add3, dot3, invert3, times3
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.aliases import Prior, Row, Symmetric, Vector
    from fircar.differencing.links import Link


class Clocks:
    """One system's two clocks. Adds to `sums` what is left of its normal equations once they are eliminated."""

    def __init__(self, rows: "list[Row]", sums: list[float]) -> None:
        xx, xy, xz, yy, yz, zz, bx, by, bz = sums
        x1 = y1 = z1 = x2 = y2 = z2 = s11 = s12 = s22 = t1 = t2 = 0.0
        count = len(rows)
        for link, upper, lower, c11, c12, c22 in rows:
            if upper is None:
                w1, u1, w2 = 0.0, 0.0, 1 / c22
                s22, u2 = s22 + w2, w2 * (lower or 0.0)
            elif lower is None:
                w2, u2, w1 = 0.0, 0.0, 1 / c11
                s11, u1 = s11 + w1, w1 * upper
            else:
                scale = 1 / (c11 * c22 - c12 * c12)
                w11, w12, w22 = c22 * scale, -c12 * scale, c11 * scale
                w1, w2 = w11 + w12, w12 + w22
                u1, u2 = w11 * upper + w12 * lower, w12 * upper + w22 * lower
                s11, s12, s22 = s11 + w11, s12 + w12, s22 + w22
                count += 1
            x, y, z = link.slope
            w, u = w1 + w2, u1 + u2
            wx, wy = w * x, w * y
            xx, xy, xz = xx + wx * x, xy + wx * y, xz + wx * z
            yy, yz, zz = yy + wy * y, yz + wy * z, zz + w * z * z
            bx, by, bz = bx + u * x, by + u * y, bz + u * z
            x1, y1, z1 = x1 + w1 * x, y1 + w1 * y, z1 + w1 * z
            x2, y2, z2 = x2 + w2 * x, y2 + w2 * y, z2 + w2 * z
            t1, t2 = t1 + u1, t2 + u2
        self.bands = s11 > 0, s22 > 0
        self.differences = count - sum(self.bands)
        s11, s22 = s11 or 1.0, s22 or 1.0  # an unused band's clock stays at zero
        self.determinant = det = s11 * s22 - s12 * s12
        a11, a12, a22 = self.covariance = s22 / det, -s12 / det, s11 / det
        # A clock is its value here less its slope times the position.
        c1, c2 = self.upper_m, self.lower_m = a11 * t1 + a12 * t2, a12 * t1 + a22 * t2
        p1, q1, r1 = self.upper_slope = a11 * x1 + a12 * x2, a11 * y1 + a12 * y2, a11 * z1 + a12 * z2
        p2, q2, r2 = self.lower_slope = a12 * x1 + a22 * x2, a12 * y1 + a22 * y2, a12 * z1 + a22 * z2
        sums[:] = [
            xx - x1 * p1 - x2 * p2, xy - x1 * q1 - x2 * q2, xz - x1 * r1 - x2 * r2,
            yy - y1 * q1 - y2 * q2, yz - y1 * r1 - y2 * r2, zz - z1 * r1 - z2 * r2,
            bx - x1 * c1 - x2 * c2, by - y1 * c1 - y2 * c2, bz - z1 * c1 - z2 * c2,
        ]  # fmt: skip


class Fit:
    def __init__(self, rows: "list[Row]") -> None:
        self.rows = rows
        self.position: Vector = (0.0, 0.0, 0.0)
        self.covariance: Symmetric = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        self.differences = 0  # how many double differences the rows amount to
        self.redundancy = 0  # satellites beyond those that position and clocks need
        self.misfit = 0.0  # squared weighted residuals, the prior's included
        self.misfits: list[float] = []  # by row
        self.clocks: dict[int, Clocks] = {}
        self.growth = 1.0  # of the determinant of the position's information, over the prior's

    @property
    def links(self) -> "list[Link]":
        return [row[0] for row in self.rows]

    @property
    def clock_m(self) -> float:
        clocks = self.clocks[min(self.clocks)]
        return clocks.upper_m or clocks.lower_m

    def residuals(self, row: "Row") -> tuple[float, float]:
        link, upper, lower, _, _, _ = row
        clocks, along = self.clocks[link.system], dot3(link.slope, self.position)
        return (
            0.0 if upper is None else upper - along - clocks.upper_m,
            0.0 if lower is None else lower - along - clocks.lower_m,
        )

    def predict(self, link: "Link") -> tuple[float, float, float, float, float]:
        """What the fit expects of a satellite on both bands, and the covariance of that."""
        clocks, slope = self.clocks[link.system], link.slope
        along = dot3(slope, self.position)
        upper, lower = add3(slope, clocks.upper_slope, -1.0), add3(slope, clocks.lower_slope, -1.0)
        spread = times3(self.covariance, upper)
        a11, a12, a22 = clocks.covariance
        p22 = dot3(times3(self.covariance, lower), lower) + a22
        return along + clocks.upper_m, along + clocks.lower_m, dot3(spread, upper) + a11, dot3(spread, lower) + a12, p22

    def surprise(self, row: "Row") -> tuple[float, float, float, float, float]:
        """A row's residuals against the fit of all the other rows, and their covariance."""
        link, upper, lower, c11, c12, c22 = row
        _, _, p11, p12, p22 = self.predict(link)
        v1, v2 = self.residuals(row)
        if upper is None or lower is None:
            c12 = p12 = 0.0
            p11, p22 = (0.0, p22) if upper is None else (p11, 0.0)
        # The thousandth keeps a row that nothing else checks from dividing zero by zero.
        s11, s12, s22 = 1.001 * c11 - p11, c12 - p12, 1.001 * c22 - p22
        scale = 1 / max(s11 * s22 - s12 * s12, 1e-7 * c11 * c22)
        a, b = (c11 * s22 - c12 * s12) * scale, (c12 * s11 - c11 * s12) * scale
        c, d = (c12 * s22 - c22 * s12) * scale, (c22 * s11 - c12 * s12) * scale
        return a * v1 + b * v2, c * v1 + d * v2, a * c11 + b * c12, a * c12 + b * c22, c * c12 + d * c22

    def worst(self) -> "tuple[float, Row]":
        """The row without which the misfit would fall most, after that fall.

        Unlike the largest residual, this finds a row that bends the fit. Among many rows, none can bend it far.
        """
        suspects = self.rows
        if self.redundancy > 5:
            suspects = [suspects[i] for _, i in sorted(zip(self.misfits, range(len(suspects))))[-3:]]
        gains = []
        for row in suspects:
            (v1, v2), (s1, s2, _, _, _), (w11, w12, w22) = self.residuals(row), self.surprise(row), weights(row)
            gains.append(v1 * (w11 * s1 + w12 * s2) + v2 * (w12 * s1 + w22 * s2))
        return max(gains), suspects[gains.index(max(gains))]

    def log_determinant(self) -> float:
        """Of the double differences' covariance before the fit, given the prior."""
        total = math.log(self.growth)
        for clocks in self.clocks.values():
            total += math.log(clocks.determinant)
        for _, upper, lower, c11, c12, c22 in self.rows:
            total += math.log(c22 if upper is None else c11 if lower is None else c11 * c22 - c12 * c12)
        return total


def weights(row: "Row") -> tuple[float, float, float]:
    """The inverse of a row's covariance, with zeros for a band that it lacks."""
    _, upper, lower, c11, c12, c22 = row
    if upper is None or lower is None:
        return (0.0, 0.0, 1 / c22) if upper is None else (1 / c11, 0.0, 0.0)
    scale = 1 / (c11 * c22 - c12 * c12)
    return c22 * scale, -c12 * scale, c11 * scale


def fit_position(rows: "list[Row]", prior: "Prior | None" = None) -> Fit | None:
    """None where rows and prior do not determine a position."""
    fit, sums = Fit(rows), [0.0] * 9
    if prior:
        inverted = invert3(prior[1])
        if inverted is None:
            return None
        information, fit.growth = inverted
        sums = list(information + times3(information, prior[0]))
    for system in range(len(SYSTEMS)):
        group = [row for row in rows if row[0].system == system]
        if group:
            fit.clocks[system] = Clocks(group, sums)
            fit.differences += fit.clocks[system].differences
    fit.redundancy = len(rows) - len(fit.clocks) - 3
    xx, xy, xz, yy, yz, zz, bx, by, bz = sums
    inverted = invert3((xx, xy, xz, yy, yz, zz))
    if inverted is None or (fit.redundancy < 0 and not prior):
        return None
    fit.covariance, fit.growth = inverted[0], fit.growth * inverted[1]
    fit.position = times3(fit.covariance, (bx, by, bz))
    for clocks in fit.clocks.values():
        clocks.upper_m -= dot3(clocks.upper_slope, fit.position)
        clocks.lower_m -= dot3(clocks.lower_slope, fit.position)
    fit.misfits = _misfits(fit)
    fit.misfit = sum(fit.misfits)
    if prior:
        shift = add3(fit.position, prior[0], -1.0)
        fit.misfit += dot3(shift, times3(information, shift))
    return fit


def _misfits(fit: Fit) -> list[float]:
    """Each row's squared weighted residuals. Written out in full: the calls would cost a board 10 ms an epoch."""
    found = []
    px, py, pz = fit.position
    for link, upper, lower, c11, c12, c22 in fit.rows:
        clocks, (x, y, z) = fit.clocks[link.system], link.slope
        along = x * px + y * py + z * pz
        v1 = 0.0 if upper is None else upper - along - clocks.upper_m
        v2 = 0.0 if lower is None else lower - along - clocks.lower_m
        if upper is not None and lower is not None and c12:
            lean = c12 / c11
            v2, c22 = v2 - lean * v1, c22 - lean * c12
        found.append(v1 * v1 / c11 + v2 * v2 / c22)
    return found


def fit_without_outliers(rows: "list[Row]", prior: "Prior | None", gate: float, most: int) -> Fit | None:
    """Drops up to `most` rows, one by one, while the worst exceeds `gate` and enough remain to tell which it is."""
    fit = fit_position(rows, prior)
    while fit and most and fit.misfit > gate + 0.5 * fit.differences and fit.redundancy >= 2:
        gain, worst = fit.worst()
        if gain <= gate:
            break
        fit, most = fit_position([row for row in fit.rows if row is not worst], prior), most - 1
    return fit
