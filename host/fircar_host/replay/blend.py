"""The best of two solutions for one epoch, from the forward and the backward pass."""

import copy
import math

from fircar.doors.engine import FIXED, FLOAT, HELD, NONE, SINGLE, WEAK_GEOMETRY, Solution, limits_m
from fircar.doors.gnss import (
    Symmetric,
    Vector,
    add3,
    blend3,
    dot3,
    invert3,
    local_axes,
    moved,
    offset_m,
    rotate3,
    times3,
)

PASSES_DISAGREE = "forward and backward passes disagree"
RANK = {NONE: 0, SINGLE: 1, FLOAT: 2, FIXED: 3}

_USUAL_MISFIT = 11.3  # 99% of chi-squared with three degrees of freedom lies below this
_CONTRADICTING_SIGMAS, _SURE_SIGMAS = 5, 2


def best_of(forward: Solution, backward: Solution) -> Solution:
    better, other = sorted((forward, backward), key=lambda one: (-RANK[one.quality], spread_m2(one)))
    if RANK[other.quality] < RANK[FLOAT]:
        return better
    if better.fixed and not agree(better, other):
        return doubted(_weighted(better, other) if other.fixed else better, local_offset_m(other, better))
    return _weighted(better, other) if better.quality == other.quality else better


def agree(fix: Solution, other: Solution) -> bool:
    """Whether `fix` would be right if the other were the truth, allowing for the other's error unless it is fixed."""
    east, north, up = local_offset_m(other, fix)
    sigma_east, sigma_north, sigma_up = other.sigma_m
    gaps_m, sigmas_m = (math.hypot(east, north), abs(up)), (math.hypot(sigma_east, sigma_north), sigma_up)
    limits = limits_m(math.hypot(*fix.baseline or ()) / 1000)
    return all(gap_m <= _allowed_m(other, *pair) for gap_m, *pair in zip(gaps_m, limits, sigmas_m))


def _allowed_m(other: Solution, limit_m: float, sigma_m: float) -> float:
    if other.fixed:
        return limit_m
    if other.reason == WEAK_GEOMETRY:  # it has integers of its own, so its deviations are to be believed
        return max(limit_m, _SURE_SIGMAS * sigma_m)
    return limit_m + _CONTRADICTING_SIGMAS * sigma_m


def doubted(fix: Solution, by_m: Vector) -> Solution:
    """The same position as a float, which may be off by this much east, north and up."""
    solution = copy.copy(fix)
    solution.quality, solution.method, solution.reason = FLOAT, "", PASSES_DISAGREE
    variance_m2 = dot3(by_m, by_m) / 3
    solution.covariance_m2 = blend3(fix.covariance_m2, 1.0, (variance_m2, 0.0, 0.0, variance_m2, 0.0, variance_m2))
    return solution


def local_offset_m(solution: Solution, origin: Solution) -> Vector:
    offset = offset_m(solution.position_um, origin.position_um)
    east, north, up = local_axes(origin.position_um)
    return dot3(offset, east), dot3(offset, north), dot3(offset, up)


def shifted(solution: Solution, step_m: Vector) -> Solution:
    """A copy, moved along the ECEF axes."""
    result = copy.copy(solution)
    result.position_um = moved(solution.position_um, step_m)
    result.baseline = solution.baseline and add3(solution.baseline, step_m)
    return result


def spread_m2(solution: Solution) -> float:
    return _trace(solution.covariance_m2)


def _weighted(better: Solution, other: Solution) -> Solution:
    """Weighted as if the two were independent, but with deviations that hold however much they share.

    Both rest on this epoch's observations, and on multipath that lasts for minutes. So the two weighted errors are
    added as if fully correlated: two equal solutions give their own deviations again, not 0.7 of them.
    """
    ours, theirs = invert3(better.covariance_m2), invert3(other.covariance_m2)
    joint = ours and theirs and invert3(blend3(ours[0], 1.0, theirs[0]))
    if not (ours and theirs and joint):
        return better
    gap_m = local_offset_m(other, better)
    step_m = times3(joint[0], times3(theirs[0], gap_m))
    east, north, up = local_axes(better.position_um)
    result = shifted(better, add3(add3(add3((0.0, 0.0, 0.0), east, step_m[0]), north, step_m[1]), up, step_m[2]))
    misfit = dot3(step_m, times3(ours[0], gap_m))
    parts = _between(joint[0], ours[0]), _between(joint[0], theirs[0])
    result.covariance_m2 = blend3(_correlated_sum(*parts), max(1.0, misfit / _USUAL_MISFIT))
    if better.method == HELD and other.method != HELD:
        result.method, result.ratio = other.method, other.ratio
    return result


def _between(outer: Symmetric, inner: Symmetric) -> Symmetric:
    """The product outer, inner, outer."""
    xx, xy, xz, yy, yz, zz = outer
    return rotate3(inner, ((xx, xy, xz), (xy, yy, yz), (xz, yz, zz)))


def _correlated_sum(first: Symmetric, second: Symmetric) -> Symmetric:
    """The least bound, by its trace, on the covariance of a sum of two errors whose correlation is unknown."""
    ratio = math.sqrt(_trace(second) / _trace(first))
    return blend3(first, 1 + ratio, second, 1 + 1 / ratio)


def _trace(matrix: Symmetric) -> float:
    return matrix[0] + matrix[3] + matrix[5]
