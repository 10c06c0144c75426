import numpy as np
import pytest

from fircar.ambiguity.half_cycles import half_cycle_odds
from fircar.ambiguity.resolver import Resolver, in_order_of_merit
from fircar.ambiguity.rounding import fit_integers
from fircar.fitting.noise import Noise
from fircar.settings import Settings
from tests.support import simulated


def sky_with_doubted_phases(seed):
    """Those satellites' carriers, all links, and the true fit of the others."""
    links, prior, promise = simulated.resolver_input(*simulated.steps([0], seed=seed))
    integers = Resolver(Settings(), Noise()).resolve(links, prior, promise).certain.integers
    doubted = [carrier for link in in_order_of_merit(links)[2:12:3] for carrier in link.carriers]
    for carrier in doubted:
        carrier.fixable = False
    return doubted, links, fit_integers(links, integers, prior).fit


@pytest.mark.parametrize("seed", range(3))
def test_they_speak_for_the_true_position_whichever_half_cycle_they_are_on(seed):
    doubted, links, fit = sky_with_doubted_phases(seed)
    odds = half_cycle_odds(links, fit)
    for carrier in doubted[::3]:
        carrier.phase_m += 0.5 * carrier.wavelength_m
    assert odds > 4 and half_cycle_odds(links, fit) == pytest.approx(odds)


def test_phases_that_mean_nothing_leave_a_candidates_likelihood_as_it_was_on_average():
    (doubted, links, fit), rng = sky_with_doubted_phases(0), np.random.default_rng(0)
    for carrier in doubted[2:]:
        carrier.has_phase = False
    factors = []
    for _ in range(3000):
        for carrier in doubted:
            carrier.phase_m = rng.uniform(-1, 1)
        factors.append(np.exp(half_cycle_odds(links, fit)))
    assert np.mean(factors) == pytest.approx(1, abs=0.15) and np.median(factors) < 0.5
