"""The procedure of the paper's figure 4 as published, with none of the checks that the engine adds."""

from itertools import product

import numpy as np

from fircar.doors.method import Problem, period
from fircar_host.coordinates.frames import Floats
from fircar_host.study.differences import Differences, Indices
from fircar_host.study.float_solution import Ambiguities, both_bands_of, weights

MASK_DEG = 25
RATIO = 2
DROP_RULES = ("lowest", "t")
_MOST_COMBINED = 12  # with many satellites the paper takes one candidate each; 2^12 combinations are still quick
_STEP_LIMIT = 5_000_000  # about a second; only a hopeless search gets there


def candidates(epoch: Differences, ambiguities: Ambiguities) -> Floats:
    """For each double difference, two pairs of integers: FirCAR's (eq. 1-5), and the one a period away (eq. 6-8)."""
    pairs = []
    phases = epoch.doubled(epoch.phase_m / epoch.wavelength_m)
    for (upper, lower), wavelengths_m, lower_float in zip(
        phases.tolist(), epoch.wavelength_m[epoch.others].tolist(), ambiguities.floats[1::2].tolist()
    ):
        cycles, ratio = period(*wavelengths_m), wavelengths_m[1] / wavelengths_m[0]
        combined = upper - ratio * lower  # range cancels, which leaves N1 - ratio N2
        lowest = round(lower_float - (cycles - 1) / 2)
        first = min(range(lowest, lowest + cycles), key=lambda n2: abs((combined + ratio * n2 + 0.5) % 1 - 0.5))
        second = first + (cycles if lower_float > first else -cycles)  # towards the float; eq. 8 has the sign wrong
        pairs.append([(round(combined + ratio * n2), n2) for n2 in (first, second)])
    return np.array(pairs, dtype=float)


def resolve(epoch: Differences, ambiguities: Ambiguities, most: int | None, drop: str) -> Floats | None:
    """All the integers, with FirCAR on at most this many satellites. None means that another epoch is needed."""
    elevations_deg = epoch.elevation_deg[epoch.others]
    high = np.argsort(-elevations_deg)[: (elevations_deg > MASK_DEG).sum()][:most]
    options = candidates(epoch, ambiguities)[high]
    chosen = _best_combination(epoch, high, options)
    if drop == "t":
        order = np.argsort([-_certainty(ambiguities, index, pair) for index, pair in zip(high, options)])
        high, chosen = high[order], chosen[order]
    for count in range(len(high), -1, -1):
        held = both_bands_of(high[:count])
        if (integers := _search_the_rest(ambiguities, held, chosen[:count].ravel())) is not None:
            return integers
    return None


def _best_combination(epoch: Differences, high: Indices, options: Floats) -> Floats:
    """With more than three double differences, the candidates whose position leaves the smallest residuals."""
    if not 3 < len(high) <= _MOST_COMBINED:
        return options[:, 0]
    satellites = epoch.others[high]
    rows = np.concatenate([satellites, np.unique(epoch.reference[satellites])])
    combinations = options[np.arange(len(high)), list(product((0, 1), repeat=len(high)))]
    integers = np.pad(combinations, ((0, 0), (0, len(rows) - len(high)), (0, 0)))
    ranges_m = (epoch.phase_m[rows] - integers * epoch.wavelength_m[rows]).reshape(len(integers), -1)
    weight, slope = np.kron(weights(epoch, rows), np.eye(2)), np.repeat(epoch.slope[rows], 2, axis=0)
    unexplained = weight - weight @ slope @ np.linalg.pinv(slope.T @ weight @ slope) @ slope.T @ weight
    best: Floats = combinations[np.argmin((ranges_m @ unexplained * ranges_m).sum(axis=1))]
    return best


def _certainty(ambiguities: Ambiguities, index: int, options: Floats) -> float:
    """T of eq. 9. Holding a candidate moves the whole float as far, in its own metric, as it moves these two."""
    own = slice(2 * index, 2 * index + 2)
    moves = options - ambiguities.floats[own]
    distances = (moves @ np.linalg.inv(ambiguities.covariance[own, own]) * moves).sum(axis=1)
    return float(distances.max() / max(distances.min(), 1e-12))


def _search_the_rest(ambiguities: Ambiguities, held: Indices, values: Floats) -> Floats | None:
    """Steps 3 and 4. With nothing left to search there is no ratio to fail, so the held integers stand."""
    floats, covariance = ambiguities
    rest = np.setdiff1d(np.arange(len(floats)), held)
    integers = np.zeros(len(floats))
    integers[held] = values
    if not len(rest):
        return integers
    # In a Cholesky factor that starts with the held ambiguities, the last block is the others' given those.
    order, count = np.concatenate([held, rest]), len(held)
    root = np.linalg.cholesky(covariance[np.ix_(order, order)])
    pull = np.linalg.solve(root[:count, :count], values - floats[held])
    problem = _problem(floats[rest] + root[count:, :count] @ pull, root[count:, count:])
    found = problem.nearest(len(rest), _STEP_LIMIT)
    if len(found) < 2 or found[1].distance < RATIO * found[0].distance:
        return None
    integers[rest] = problem.original(found[0])
    return integers


def _problem(floats: Floats, root: Floats) -> Problem:
    problem = Problem()
    problem.floats, problem.variances = floats.tolist(), (root.diagonal() ** 2).tolist()
    problem.lower = [row[:index] for index, row in enumerate((root / root.diagonal()).tolist())]
    problem.decorrelate(len(floats), _STEP_LIMIT)
    return problem
