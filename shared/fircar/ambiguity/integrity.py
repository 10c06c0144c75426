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
    from fircar.fitting.fit import Fit, Row
    from fircar.fitting.promise import Promise

_OUTLIER_M2 = 0.1**2  # half a cycle
_REMOTE = 1e-9  # with a risk this small, and satellites to spare, no single one can matter


def protected(fit: "Fit", promise: "Promise") -> tuple[Estimate, float]:
    """The best position, and the risk that it breaks the promise."""
    freedom = FREEDOM + fit.differences
    sound = fit.widened(noise_factor(fit.misfit, fit.differences))
    risk = promise.risk(sound.covariance, freedom)
    if risk < _REMOTE and fit.redundancy > 5:
        return sound, risk
    cases = [(1.0, sound)] + [_bent(fit, row) for row in fit.rows]
    total, position = sum([weight for weight, _ in cases]), ZERO
    for weight, case in cases:
        position = add3(position, case.position, weight / total)
    risk, covariance = 0.0, blend3(sound.covariance, 0.0)
    for weight, case in cases:
        shift, chance = add3(case.position, position, -1.0), weight / total
        risk += chance * promise.risk(case.covariance, freedom, shift) if chance > 0.01 * ALLOWED_RISK else 0.0
        covariance = blend3(covariance, 1.0, blend3(case.covariance, 1.0, outer3(shift)), chance)
    return Estimate(position, covariance), risk


def _bent(fit: "Fit", row: "Row") -> tuple[float, Estimate]:
    """The odds that this row is off by the same length on both bands, and the position if it is."""
    (w11, w12, w22), (v1, v2), clocks = row.weights, fit.residuals(row), fit.clocks[row.group]
    w1, w2, (a11, a12, a22) = w11 + w12, w12 + w22, clocks.covariance
    lever = add3(add3(add3(ZERO, row.link.slope, w1 + w2), clocks.upper_slope, -w1), clocks.lower_slope, -w2)
    drag, pull = times3(fit.covariance, lever), w1 * v1 + w2 * v2
    seen = max(0.0, w1 + w2 - dot3(lever, drag) - w1 * (w1 * a11 + 2 * w2 * a12) - w2 * w2 * a22)
    bias_m2 = 1 / (seen + 1 / _OUTLIER_M2)
    misfit = max(0.0, fit.misfit - pull * pull * bias_m2)
    gain = 0.5 * (FREEDOM + fit.differences) * math.log((FREEDOM + fit.misfit) / (FREEDOM + misfit))
    odds = row.link.outlier_chance * math.sqrt(bias_m2 / _OUTLIER_M2) * math.exp(min(30.0, gain))
    factor = noise_factor(misfit, fit.differences)
    covariance = blend3(fit.covariance, factor, outer3(drag), bias_m2 * factor)
    return odds, Estimate(add3(fit.position, drag, -pull * bias_m2), covariance)
