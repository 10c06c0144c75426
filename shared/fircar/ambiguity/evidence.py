"""How strongly the observations speak for a set of integers, as the natural logarithm of odds over chance.

Integer vectors lie one to a unit of volume, so the density of the float ambiguities at one of them is its likelihood
over that of phases which mean nothing. That puts sets of different satellites, and different noise, on one scale.

The noise's overall size is taken as uncertain (Student's t instead of a Gaussian). That gives a ratio test whose
threshold falls as satellites are added, and a difference test where the model is strong.
"""

import math

FREEDOM = 12  # of the t distribution: the noise is known to about 20%


def odds_over_chance(distance: float, count: int, log_determinant: float) -> float:
    """Of `count` integers at this squared distance from floats whose covariance, in cycles, has this determinant."""
    peak = _log_gamma(0.5 * (FREEDOM + count)) - _log_gamma(0.5 * FREEDOM) - 0.5 * count * math.log(FREEDOM * math.pi)
    return peak - 0.5 * (log_determinant + (FREEDOM + count) * math.log(1 + distance / FREEDOM))


def odds_beyond(distance: float, count: int) -> float:
    """Of all integers further off than this, together: about the chance that the truth is. From Chernoff's bound."""
    spread = max(1.0, distance / count)
    return 0.5 * (count * math.log(spread) - (FREEDOM + count) * math.log(noise_factor(spread * count, count))) - 1


def distance_at_odds(best: float, odds: float, count: int) -> float:
    """The squared distance at which a rival is this much less likely than the best."""
    return (FREEDOM + best) * math.exp(2 * odds / (FREEDOM + count)) - FREEDOM


def noise_factor(distance: float, count: int) -> float:
    """By how much residuals of this size change the variances."""
    return (FREEDOM + distance) / (FREEDOM + count)


def _log_gamma(x: float) -> float:
    """Stirling's series, less its constant. Not every port has math.lgamma."""
    return (x - 0.5) * math.log(x) - x + 1 / (12 * x)
