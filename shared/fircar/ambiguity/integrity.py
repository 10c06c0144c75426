"""How far right integers can be trusted for a position, when any one satellite may be bent by a reflection.

A satellite that alone decides some direction drags the position with it, and its residual shows little. So each in
turn is supposed to be the outlier, and the positions that result count by how well they explain the residuals.
"""

import math

from fircar.ambiguity.evidence import FREEDOM, noise_factor
from fircar.fitting.estimate import Estimate
from fircar.fitting.promise import ALLOWED_RISK
from fircar.linalg import ZERO, add3, blend3, dot3, outer3, times3
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.aliases import Symmetric, Vector
    from fircar.fitting.fit import Fit, Row
    from fircar.fitting.promise import Promise

_OUTLIER_M2 = 0.1**2  # half a cycle
_NEGLIGIBLE = 0.01 * ALLOWED_RISK
_REMOTE = 1e-9  # with a risk this small, and satellites to spare, no single one can matter


def protected(fit: "Fit", promise: "Promise") -> tuple[Estimate, float]:
    """The best position, and the risk that it breaks the promise."""
    freedom = FREEDOM + fit.differences
    sound = fit.widened(noise_factor(fit.misfit, fit.differences))
    risk = promise.risk(sound.covariance, freedom)
    if risk < _REMOTE and fit.redundancy > 5:
        return sound, risk
    cases = [(1.0, ZERO, sound.covariance)] + [_bent(fit, row, freedom) for row in fit.rows]
    total, mean = sum([case[0] for case in cases]), ZERO
    for odds, shift, _ in cases:
        mean = add3(mean, shift, odds / total)
    risk = xx = xy = xz = yy = yz = zz = 0.0
    for odds, shift, covariance in cases:
        x, y, z = shift = add3(shift, mean, -1.0)
        (a, b, c, d, e, f), chance = covariance, odds / total
        if chance * promise.most_risk(a + d + f, freedom, math.sqrt(x * x + y * y + z * z)) > _NEGLIGIBLE:
            risk += chance * promise.risk(covariance, freedom, shift)
        xx, xy, xz = xx + chance * (a + x * x), xy + chance * (b + x * y), xz + chance * (c + x * z)
        yy, yz, zz = yy + chance * (d + y * y), yz + chance * (e + y * z), zz + chance * (f + z * z)
    return Estimate(add3(fit.position, mean), (xx, xy, xz, yy, yz, zz)), risk


def _bent(fit: "Fit", row: "Row", freedom: int) -> "tuple[float, Vector, Symmetric]":
    """The odds that this row is off by the same length on both bands; the position's shift and covariance if it is."""
    (w11, w12, w22), (v1, v2), clocks = row.weights, fit.residuals(row), fit.clocks[row.group]
    w1, w2, (a11, a12, a22) = w11 + w12, w12 + w22, clocks.covariance
    (x, y, z), (x1, y1, z1), (x2, y2, z2) = row.link.slope, clocks.upper_slope, clocks.lower_slope
    lever = w1 * (x - x1) + w2 * (x - x2), w1 * (y - y1) + w2 * (y - y2), w1 * (z - z1) + w2 * (z - z2)
    drag, pull = times3(fit.covariance, lever), w1 * v1 + w2 * v2
    seen = w1 + w2 - dot3(lever, drag) - w1 * (w1 * a11 + 2.0 * w2 * a12) - w2 * w2 * a22
    bias_m2 = _OUTLIER_M2 / (1.0 + seen * _OUTLIER_M2) if seen > 0.0 else _OUTLIER_M2
    misfit = max(0.0, fit.misfit - pull * pull * bias_m2)
    gain = 0.5 * freedom * math.log((FREEDOM + fit.misfit) / (FREEDOM + misfit))
    odds = row.link.outlier_chance * math.sqrt(bias_m2 / _OUTLIER_M2) * math.exp(gain if gain < 30.0 else 30.0)
    factor = noise_factor(misfit, fit.differences)
    return odds, add3(ZERO, drag, -pull * bias_m2), blend3(fit.covariance, factor, outer3(drag), bias_m2 * factor)
