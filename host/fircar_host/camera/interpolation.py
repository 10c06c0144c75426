"""A position between epochs, from a polynomial through the nearest ones, with an estimate of what that costs."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from statistics import median_low

from fircar.doors.engine import FLOAT, NONE, Solution, limits_m
from fircar.doors.gnss import Vector, add3, blend3, offset_m
from fircar_host.replay.blend import RANK, shifted

_NODES = 6  # at 1 Hz, a straight line is 35 cm off in a car's turn, and a quintic some millimetres
_SIDE = _NODES - 1
_GAP_INTERVALS = 1.5  # a step longer than this many usual ones is a gap
_LONGEST_BRIDGE_S = 3.5
_SAME_TIME_NS = 500_000  # solutions' times are whole milliseconds
_ACCELERATION_M_PER_S2 = 3.0  # assumed where too few epochs show the real one


def positions_at(times_ns: Iterable[int], track: Iterable[Solution]) -> Iterator[Solution]:
    """A Solution for each time. Both are in time order. Its reason says why it has no position, or no fix."""
    epochs = (solution for solution in track if solution.quality != NONE)
    window: deque[Solution] = deque(maxlen=2 * _SIDE)
    for time_ns in times_ns:
        while (len(window) < _SIDE or window[-_SIDE].time_ns <= time_ns) and (epoch := next(epochs, None)):
            window.append(epoch)
        yield _position_at(time_ns, list(window))


def _position_at(time_ns: int, near: list[Solution]) -> Solution:
    if same := [epoch for epoch in near if abs(epoch.time_ns - time_ns) <= _SAME_TIME_NS]:
        return _at(time_ns, same[0], (0.0, 0.0, 0.0))
    earlier = [epoch for epoch in reversed(near) if epoch.time_ns < time_ns]
    later = [epoch for epoch in near if epoch.time_ns > time_ns]
    if not earlier or not later:
        return Solution(time_ns, "after the last position" if earlier else "before the first position")
    step_s = (later[0].time_ns - earlier[0].time_ns) / 1e9
    longest_s = _GAP_INTERVALS * median_low(b.time_ns - a.time_ns for a, b in pairwise(near)) / 1e9
    if step_s > max(longest_s, _LONGEST_BRIDGE_S):
        return Solution(time_ns, f"in a gap of {step_s:g} s")
    solution, error_m = _interpolated(time_ns, _nodes(time_ns, earlier, later, longest_s))
    if step_s > longest_s:
        return _unfixed(solution, f"bridged across a gap of {step_s:g} s")
    if solution.fixed and error_m > limits_m(0)[0]:
        return _unfixed(solution, "epochs too far apart for this motion")
    return solution


def _nodes(time_ns: int, earlier: list[Solution], later: list[Solution], longest_s: float) -> list[Solution]:
    """The two around the time, then the nearest that are no worse than those, up to any gap."""
    least = min(RANK[earlier[0].quality], RANK[later[0].quality])
    outer = []
    for side in (earlier, later):
        for inner, epoch in pairwise(side):
            if RANK[epoch.quality] < least or not 0 < abs(epoch.time_ns - inner.time_ns) / 1e9 <= longest_s:
                break
            outer.append(epoch)
    return [earlier[0], later[0], *sorted(outer, key=lambda epoch: abs(epoch.time_ns - time_ns))][:_NODES]


def _interpolated(time_ns: int, nodes: Sequence[Solution]) -> tuple[Solution, float]:
    """With the error that the polynomial may have, which its deviations include."""
    before, after = nodes[:2]
    worse = min(before, after, key=lambda epoch: RANK[epoch.quality])
    times_s = [(node.time_ns - time_ns) / 1e9 for node in nodes]
    terms = _newton_terms(times_s, [offset_m(node.position_um, worse.position_um) for node in nodes])
    if len(nodes) > 2:  # a term can vanish by symmetry, so the last two are counted where there are enough
        error_m = sum(math.hypot(*term) for term in terms[-2 if len(nodes) > 4 else -1 :])
    else:
        error_m = _ACCELERATION_M_PER_S2 * -times_s[0] * times_s[1] / 2
    x, y, z = map(sum, zip(*terms))
    solution, share, variance_m2 = _at(time_ns, worse, (x, y, z)), times_s[0] / (times_s[0] - times_s[1]), error_m**2
    mixed_m2 = blend3(before.covariance_m2, 1 - share, after.covariance_m2, share)
    solution.covariance_m2 = blend3(mixed_m2, 1.0, (variance_m2, 0.0, 0.0, variance_m2, 0.0, variance_m2))
    solution.satellites = min(before.satellites, after.satellites)
    return solution, error_m


def _newton_terms(times_s: Sequence[float], values: list[Vector]) -> list[Vector]:
    """What each further node adds to the polynomial's value at time zero."""
    terms, factor = [], 1.0
    for order, time_s in enumerate(times_s, 1):
        terms.append(_scaled(values[0], factor))
        factor *= -time_s
        values = [
            _scaled(add3(upper, lower, -1.0), 1 / (times_s[index + order] - times_s[index]))
            for index, (lower, upper) in enumerate(pairwise(values))
        ]
    return terms


def _scaled(vector: Vector, factor: float) -> Vector:
    return vector[0] * factor, vector[1] * factor, vector[2] * factor


def _at(time_ns: int, like: Solution, step_m: Vector) -> Solution:
    solution = shifted(like, step_m)
    solution.time_ns = time_ns
    return solution


def _unfixed(solution: Solution, reason: str) -> Solution:
    if solution.fixed:
        solution.quality, solution.method = FLOAT, ""
    solution.reason = reason
    return solution
