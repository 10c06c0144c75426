"""Weighted least squares for a position, with one free clock for each group of satellites and band.

Freeing the clocks is the same as double differencing with full correlation, but needs no reference satellite and
leaves a 3 x 3 system.
"""

import math

from fircar.fitting.estimate import Estimate
from fircar.linalg import ZERO, add3, dot3, invert3, times3
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.aliases import Bands
    from fircar.differencing.links import Link

_AS_GUILTY = 8  # a row whose removal gains less by this is 50 times less likely to be the outlier
_NO_INFORMATION = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


class Row:
    """One satellite's observations, measured less computed. Either may be None."""

    def __init__(self, link: "Link", upper_m: float | None, lower_m: float | None, covariance: "Bands") -> None:
        self.link = link
        self.group = link.group
        self.upper_m = upper_m
        self.lower_m = lower_m
        self.covariance = c11, c12, c22 = covariance
        if upper_m is None or lower_m is None:
            self.weights = (0.0, 0.0, 1 / c22) if upper_m is None else (1 / c11, 0.0, 0.0)
        else:
            scale = 1.0 / (c11 * c22 - c12 * c12)
            self.weights = c22 * scale, -c12 * scale, c11 * scale


class Expectation:
    """Values on both bands, and their covariance."""

    def __init__(self, upper_m: float, lower_m: float, covariance: "Bands") -> None:
        self.upper_m = upper_m
        self.lower_m = lower_m
        self.covariance = covariance


class Clocks:
    """One group's two clocks. Adds to `sums` what is left of its normal equations once they are eliminated."""

    def __init__(self, rows: list[Row], sums: list[float]) -> None:
        xx, xy, xz, yy, yz, zz, bx, by, bz = sums
        x1 = y1 = z1 = x2 = y2 = z2 = s11 = s12 = s22 = t1 = t2 = 0.0
        count = len(rows)
        for row in rows:
            w11, w12, w22 = row.weights
            upper, lower = row.upper_m or 0.0, row.lower_m or 0.0
            if w11 and w22:
                count += 1
            w1, w2, u1, u2 = w11 + w12, w12 + w22, w11 * upper + w12 * lower, w12 * upper + w22 * lower
            s11, s12, s22 = s11 + w11, s12 + w12, s22 + w22
            x, y, z = row.link.slope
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
        self.references = sum(self.bands) if count == len(rows) else 1  # one satellite with both bands serves both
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


class Fit(Estimate):
    def __init__(self, rows: list[Row]) -> None:
        super().__init__(ZERO, _NO_INFORMATION)
        self.rows = rows
        self.differences = 0  # how many double differences the rows amount to
        self.redundancy = len(rows) - 3  # satellites beyond those that position and clocks need
        self.misfit = 0.0  # squared weighted residuals, the prior's included
        self.misfits: list[float] = []  # by row
        self.clocks: dict[int, Clocks] = {}
        self.growth = 1.0  # of the determinant of the position's information, over the prior's

    @property
    def links(self) -> "list[Link]":
        return [row.link for row in self.rows]

    @property
    def clock_m(self) -> float:
        clocks = self.clocks[min(self.clocks)]
        return clocks.upper_m or clocks.lower_m

    def residuals(self, row: Row) -> tuple[float, float]:
        clocks, along = self.clocks[row.group], dot3(row.link.slope, self.position)
        return (
            0.0 if row.upper_m is None else row.upper_m - along - clocks.upper_m,
            0.0 if row.lower_m is None else row.lower_m - along - clocks.lower_m,
        )

    def predict(self, link: "Link", group: int) -> Expectation:
        """Written out in full: calls to `linalg` would double a board's time for it."""
        clocks, (x, y, z), (px, py, pz) = self.clocks[group], link.slope, self.position
        (x1, y1, z1), (x2, y2, z2), (a11, a12, a22) = clocks.upper_slope, clocks.lower_slope, clocks.covariance
        xx, xy, xz, yy, yz, zz = self.covariance
        along = x * px + y * py + z * pz
        x1, y1, z1 = x - x1, y - y1, z - z1
        x2, y2, z2 = x - x2, y - y2, z - z2
        u, v, w = xx * x1 + xy * y1 + xz * z1, xy * x1 + yy * y1 + yz * z1, xz * x1 + yz * y1 + zz * z1
        p22 = x2 * (xx * x2 + 2.0 * (xy * y2 + xz * z2)) + y2 * (yy * y2 + 2.0 * yz * z2) + zz * z2 * z2
        covariance = u * x1 + v * y1 + w * z1 + a11, u * x2 + v * y2 + w * z2 + a12, p22 + a22
        return Expectation(along + clocks.upper_m, along + clocks.lower_m, covariance)

    def surprise(self, row: Row) -> Expectation:
        """A row's residuals against the fit of all the other rows."""
        v1, v2, s11, s12, s22, determinant = self._left_over(row)
        c11, c12, c22 = row.covariance
        if row.upper_m is None or row.lower_m is None:
            c12 = 0.0
        a, b = (c11 * s22 - c12 * s12) / determinant, (c12 * s11 - c11 * s12) / determinant
        c, d = (c12 * s22 - c22 * s12) / determinant, (c22 * s11 - c12 * s12) / determinant
        return Expectation(a * v1 + b * v2, c * v1 + d * v2, (a * c11 + b * c12, a * c12 + b * c22, c * c12 + d * c22))

    def worst(self) -> tuple[float, list[Row]]:
        """By how much the misfit could fall without one row; that row, and any that might as well be to blame.

        Unlike the largest residual, this finds a row that bends the fit. Among many rows, none can bend it far.
        """
        suspects = self.rows
        if self.redundancy > 7:
            suspects = [suspects[i] for _, i in sorted(zip(self.misfits, range(len(suspects))))[-3:]]
        gains = []
        for index, row in enumerate(suspects):
            v1, v2, s11, s12, s22, determinant = self._left_over(row)
            gains.append(((v1 * (s22 * v1 - 2.0 * s12 * v2) + s11 * v2 * v2) / determinant, index))
        gains.sort(reverse=True)
        least = 0.99 * gains[0][0] - _AS_GUILTY
        return gains[0][0], [suspects[index] for gain, index in gains if gain > least]

    def _left_over(self, row: Row) -> tuple[float, float, float, float, float, float]:
        """A row's residuals; their covariance, which is its own less what the fit absorbs; and the determinant."""
        expected, (c11, c12, c22) = self.predict(row.link, row.group), row.covariance
        p11, p12, p22 = expected.covariance
        v1 = v2 = 0.0
        if row.upper_m is None:
            c12 = p12 = p11 = 0.0
        else:
            v1 = row.upper_m - expected.upper_m
        if row.lower_m is None:
            c12 = p12 = p22 = 0.0
        else:
            v2 = row.lower_m - expected.lower_m
        # The thousandth keeps a row that nothing else checks from dividing zero by zero.
        s11, s12, s22 = 1.001 * c11 - p11, c12 - p12, 1.001 * c22 - p22
        return v1, v2, s11, s12, s22, max(s11 * s22 - s12 * s12, 1e-7 * c11 * c22)

    def may_hide(self, gate: float) -> bool:
        """False where no row can be that far off, which spares `worst`. A row shows only part of its own error."""
        return self.misfit > gate and max(self.misfits) > 0.5 * gate * self.redundancy / len(self.rows)

    def log_determinant(self) -> float:
        """Of the double differences' covariance before the fit, given the prior."""
        total = math.log(self.growth)
        for clocks in self.clocks.values():
            total += math.log(clocks.determinant)
        for row in self.rows:
            w11, w12, w22 = row.weights
            total -= math.log(w11 * w22 - w12 * w12 if w11 and w22 else w11 + w22)
        return total

    def weigh_residuals(self) -> None:
        """Written out in full: calls to `residuals` would cost a board 10 ms an epoch."""
        px, py, pz = self.position
        for row in self.rows:
            clocks, (x, y, z), (w11, w12, w22) = self.clocks[row.group], row.link.slope, row.weights
            along = x * px + y * py + z * pz
            v1, v2 = (row.upper_m or 0.0) - along - clocks.upper_m, (row.lower_m or 0.0) - along - clocks.lower_m
            self.misfits.append(v1 * (w11 * v1 + 2.0 * w12 * v2) + w22 * v2 * v2)
        self.misfit = sum(self.misfits)


def fit_position(rows: list[Row], prior: Estimate | None = None) -> Fit | None:
    """None where rows and prior do not determine a position."""
    fit, sums = Fit(rows), [0.0] * 9
    if prior:
        inverted = invert3(prior.covariance)
        if inverted is None:
            return None
        information, fit.growth = inverted
        sums = list(information + times3(information, prior.position))
    groups: dict[int, list[Row]] = {}
    for row in rows:
        groups.setdefault(row.group, []).append(row)
    for group in sorted(groups):
        fit.clocks[group] = Clocks(groups[group], sums)
        fit.differences += fit.clocks[group].differences
        fit.redundancy -= fit.clocks[group].references
    xx, xy, xz, yy, yz, zz, bx, by, bz = sums
    inverted = invert3((xx, xy, xz, yy, yz, zz))
    if inverted is None or (fit.redundancy < 0 and not prior):
        return None
    fit.covariance, fit.growth = inverted[0], fit.growth * inverted[1]
    fit.position = times3(fit.covariance, (bx, by, bz))
    for clocks in fit.clocks.values():
        clocks.upper_m -= dot3(clocks.upper_slope, fit.position)
        clocks.lower_m -= dot3(clocks.lower_slope, fit.position)
    fit.weigh_residuals()
    if prior:
        shift = add3(fit.position, prior.position, -1.0)
        fit.misfit += dot3(shift, times3(information, shift))
    return fit


def fit_without_outliers(rows: list[Row], prior: Estimate | None, gate: float, most: int) -> Fit | None:
    """Drops up to `most` rows, one by one, while the worst exceeds `gate` and enough remain to tell which it is."""
    fit = fit_position(rows, prior)
    while fit and len(rows) - len(fit.rows) < most and fit.redundancy >= 2 and fit.may_hide(gate):
        gain, worst = fit.worst()
        if not gain > gate:
            break
        fit = fit_position([row for row in fit.rows if row not in worst], prior)
    return fit
