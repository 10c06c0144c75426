import math

import pytest

from fircar.fitting.whereabouts import rough_position_um
from fircar.orbits.store import EphemerisStore
from tests.support import simulated


def found_m(step, ephemerides):
    store = EphemerisStore()
    for ephemeris in ephemerides:
        store.add(ephemeris)
    position_um = rough_position_um(step.rover, store)
    return position_um and [part / 1e6 for part in position_um]


@pytest.mark.parametrize("place", [(0, 0, 0), (-45, 170, 900), (78, -15, 10), (30, 104, 4000)])
def test_anywhere_on_earth_to_a_kilometre(place):
    (step,) = simulated.steps([0.4], base_llh=place)
    assert math.dist(found_m(step, step.ephemerides), step.truth_m) < 1000


def test_no_position_from_few_satellites_or_with_a_range_a_millisecond_off():
    (step,) = simulated.steps([0])
    assert found_m(step, step.ephemerides[:6]) is None
    first = next(iter(next(iter(step.rover.signals.values()))))
    harmed = simulated.rover_changed(step, lambda _, one, old: (old[0] + 299_792_458_000 * (one == first), *old[1:]))
    assert found_m(harmed, step.ephemerides) is None
