import itertools
import json

import numpy as np
import pytest

from fircar.ambiguity.lambda_search import Problem
from tests.support import needs

UNLIMITED = 10**8


def problem_of(floats, covariance):
    """The covariance as a small diagonal plus one rank-one update for each column of the rest's square root."""
    covariance = np.array(covariance, float)
    least = 0.5 * np.linalg.eigvalsh(covariance)[0]
    problem = Problem()
    for value in floats:
        problem.append(float(value), least)
    for column in np.linalg.cholesky(covariance - least * np.eye(len(floats))).T:
        problem.add_error(column.tolist())
    return problem


def nearest(floats, covariance, *count_and_reach):
    problem = problem_of(floats, covariance)
    problem.decorrelate(len(floats), UNLIMITED)
    return [(one.distance, problem.original(one)) for one in problem.nearest(len(floats), UNLIMITED, *count_and_reach)]


def random_case(seed, size):
    rng = np.random.default_rng(seed)
    shared = rng.normal(size=(size, 2)) * rng.uniform(0.1, 0.7)
    return rng.uniform(-20, 20, size), shared @ shared.T + np.diag(rng.uniform(0.01, 0.1, size))


@pytest.mark.parametrize("index", range(8))
def test_gives_rtklibs_two_best(index):
    case = json.loads(needs.data("lambda", "lambda_golden.json").read_text())["cases"][index]
    found = nearest(case["a"], case["Q"])
    assert [integers for _, integers in found] == case["lambda_fixed"]
    assert [distance for distance, _ in found] == pytest.approx(case["lambda_residuals"], rel=1e-4)


@pytest.mark.parametrize("seed", range(60))
def test_agrees_with_brute_force(seed):
    floats, covariance = random_case(seed, 1 + seed % 4)
    grid = np.array(list(itertools.product(range(-6, 7), repeat=len(floats)))) + np.rint(floats)
    distances = np.einsum("ij,jk,ik->i", grid - floats, np.linalg.inv(covariance), grid - floats)
    order = np.argsort(distances)[:4]
    found = nearest(floats, covariance, 4)
    assert [integers for _, integers in found] == grid[order].tolist()
    assert [distance for distance, _ in found] == pytest.approx(distances[order])


def test_the_factors_are_those_of_the_covariance():
    floats, covariance = random_case(1, 9)
    problem = problem_of(floats, covariance)
    lower = np.array([row + [1] + [0] * (8 - len(row)) for row in problem.lower])
    assert lower @ np.diag(problem.variances) @ lower.T == pytest.approx(covariance)


def test_reach_leaves_out_distant_rivals():
    floats, covariance = random_case(2, 6)
    everything = nearest(floats, covariance, 10)
    near = nearest(floats, covariance, 10, lambda best: best + 3)
    assert near == [entry for entry in everything if entry[0] <= everything[0][0] + 3] != everything


def test_the_step_limit_gives_no_answer_rather_than_a_doubtful_one():
    floats, covariance = random_case(3, 20)
    problem = problem_of(floats, covariance)
    limit = problem.steps + 300
    problem.decorrelate(20, limit)
    assert problem.nearest(20, limit) == []
    assert problem.steps < limit + 1000
