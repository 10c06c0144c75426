import pytest

from fircar.ambiguity import fircar
from fircar.ambiguity.resolver import in_order_of_merit
from fircar.differencing.links import Carrier, Link
from fircar.fitting.estimate import Estimate
from fircar.gnss.signals import LIGHT_M_PER_S, frequency_hz
from tests.support import simulated

PAIRS = {"G1 G2": 7, "R1 R2": 7, "G1 G5": 3, "E1 E7": 10, "E1 E6": 4, "C2 C7": 7, "C2 C6": 9, "C2 C5": 3, "C1 C5": 3}


def wavelengths_m(pair):
    return [LIGHT_M_PER_S / frequency_hz(band) for band in pair.split()]


def link_with(pair, integers, range_m, slope):
    link = Link(1)
    link.slope, link.covariance = slope, (2e-6, 0.0, 2e-6)
    for band, (wavelength_m, integer) in enumerate(zip(wavelengths_m(pair), integers)):
        link.carriers[band] = Carrier(("", ""), wavelength_m, 0)
        link.carriers[band].phase_m = range_m + integer * wavelength_m
    return link


def ranked(pair, float_error_m, sigma_m):
    link, reference = link_with(pair, (31, -12), float_error_m, (1, 0, 0)), link_with(pair, (0, 0), 0, (0, 0, 0))
    prior = Estimate((0, 0, 0), (sigma_m**2, 0, 0, sigma_m**2, 0, sigma_m**2))
    return fircar.candidates(link, reference, prior, fircar.period(*wavelengths_m(pair)))


@pytest.mark.parametrize("pair", PAIRS)
def test_the_period_follows_from_the_frequencies(pair):
    assert fircar.period(*wavelengths_m(pair)) == PAIRS[pair]


@pytest.mark.parametrize("pair", PAIRS)
@pytest.mark.parametrize("share", [-0.4, -0.15, 0.0, 0.3])
def test_a_float_within_half_a_period_gives_both_integers(pair, share):
    length_m = PAIRS[pair] * wavelengths_m(pair)[1]
    assert ranked(pair, share * length_m, 0.5 * length_m)[0][1:] == (31, -12)


def test_a_float_between_two_periods_leaves_two_candidates_and_t_near_one():
    best = ranked("G1 G2", 0.85, 0.8)
    assert {candidate[1:] for candidate in best[:2]} == {(31, -12), (40, -5)}
    assert fircar.certainty(best) < 1.7 < 2.5 < fircar.certainty(ranked("G1 G2", 0.05, 0.8))


def test_a_float_too_rough_gives_no_candidate():
    assert ranked("G1 G2", 0.0, 3.0) == []


def test_the_mask_is_the_papers():
    assert [fircar.mask_deg(km) for km in (0.1, 4, 12)] == [25, 25, 30]


def proposal(step):
    links, prior, promise = simulated.resolver_input(step)
    return fircar.propose(in_order_of_merit(links), prior, promise.distance_km)


def test_a_high_satellite_with_a_false_phase_is_removed():
    (step,) = simulated.steps([0], seed=3)
    clean = proposal(step)
    victim = clean.fit.links[2].satellite
    harmed = proposal(simulated.with_cycles(step, lambda signal, one: 0.42 * (one == victim)))
    assert victim not in [link.satellite for link in harmed.fit.links]
    assert harmed.fit.position == pytest.approx(clean.fit.position, abs=0.03)


def test_it_stands_down_where_the_ionosphere_may_exceed_its_spacing():
    (step,) = simulated.steps([0], seed=3, baseline_enu_m=(30000, 0, 0))
    assert proposal(step) is None
