import math

import numpy as np
import pytest

from fircar.ambiguity import evidence
from fircar.ambiguity.problem import DoubleDifferences, with_references
from fircar.ambiguity.resolver import Resolver, in_order_of_merit
from fircar.ambiguity.rounding import fit_integers
from fircar.fitting.noise import Noise
from fircar.settings import Settings
from tests.support import simulated


@pytest.mark.parametrize("seed", range(5))
def test_a_fit_measures_the_same_distance_and_volume_as_the_search(seed):
    """They share no arithmetic: one frees the clocks, the other forms double differences."""
    links, prior, _ = simulated.resolver_input(*simulated.steps([0], seed=seed, signals=("G1C", "G2L", "E1C")))
    differences = DoubleDifferences(with_references(in_order_of_merit(links)), prior)
    problem, size = differences.problem, len(differences.carriers)
    log_determinant = np.log(problem.variances[:size]).sum()
    problem.decorrelate(size, 10**7)
    found = problem.nearest(size, 10**7)
    assert len(found) == 2
    for answer in found:
        fit = fit_integers(links, differences.integers(problem.original(answer)), prior).fit
        assert fit.misfit == pytest.approx(answer.distance, rel=1e-5)
        assert fit.position == pytest.approx(differences.position(answer), abs=1e-5)
        assert fit.covariance == pytest.approx(differences.covariance(size), abs=1e-8)
        in_cycles = fit.log_determinant() - 2 * sum(math.log(one.wavelength_m) for one in differences.carriers)
        assert in_cycles == pytest.approx(log_determinant, abs=1e-5)


def test_distance_and_odds_are_inverse():
    far = evidence.distance_at_odds(7.0, 9.0, 14)
    assert evidence.odds_over_chance(7.0, 14, 0.0) - evidence.odds_over_chance(far, 14, 0.0) == pytest.approx(9.0)


def test_the_odds_are_a_density():
    """Over one integer's floats they add up to 1."""
    floats = np.arange(-5, 5, 0.001)
    odds = [evidence.odds_over_chance(value**2 / 0.01, 1, math.log(0.01)) for value in floats]
    assert np.exp(odds).sum() * 0.001 == pytest.approx(1, abs=0.001)


def test_the_ratio_needed_falls_as_integers_are_added():
    ratios = [evidence.distance_at_odds(count, 8.0, count) / count for count in (8, 14, 20)]
    assert ratios[0] > 3.5 > ratios[1] > ratios[2] > 1.5


@pytest.mark.parametrize("method", ["fircar", "lambda"])
def test_random_phases_are_not_fixed(method):
    given = simulated.resolver_input(*simulated.steps([0], signals=("G1C", "G2L", "E1C", "E7Q")))
    assert Resolver(Settings(ar=method), Noise()).resolve(*given).fixed
    rng = np.random.default_rng(0)
    for _ in range(40):
        for link in given[0]:
            for carrier in link.carriers:
                carrier.phase_m = rng.uniform(-1, 1)
        assert not Resolver(Settings(ar=method), Noise()).resolve(*given).fixed


def test_groups_without_a_satellite_on_both_bands_get_a_reference_for_each():
    links, _, _ = simulated.resolver_input(*simulated.steps([0], signals=("G1C", "G2L")))
    for index, link in enumerate(links):
        link.carriers[index % 2] = None
    groups = with_references(in_order_of_merit(links))
    assert sorted(map(len, groups)) == [len(links) // 2, (len(links) + 1) // 2]
    assert all(len({link.carriers[0] is None for link in group}) == 1 for group in groups)
