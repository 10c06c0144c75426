"""With no other error, what the two bands' codes differ by among the satellites is the ionosphere left over."""

import math

import numpy as np
import pytest

from fircar.gnss.signals import frequency_hz
from fircar.rtk.engine import Engine
from fircar.settings import Settings
from fircar_host.simulate.disturbances import ionosphere_slant
from fircar_host.simulate.scenario import NO_ERRORS
from tests.support.simulated import by_elevation, resolver_input, rover_changed, steps, with_cycles

AFTERNOON, NIGHT = (30.7, 104.05, 480.0), (30.7, -104.05, 480.0)
FAR_M = 30_000, 25_000, -120


def far_run(base_llh, minutes, more_m=0.0):
    """The simulator's shell is uniform. `more_m` thickens it over the rover."""
    place = {"base_llh": base_llh, "baseline_enu_m": FAR_M, "signals": ("G1C", "G2L")}
    run, scout = steps(range(0, 60 * minutes + 1, 30), errors=NO_ERRORS, **place), Engine(Settings())

    def thickened(step):
        step.solve(scout)
        sines = {satellite: math.sin(math.radians(elevation)) for satellite, _, elevation in scout.sky_view()}

        def change(signal, satellite, observation):
            slant = ionosphere_slant(sines.get(satellite, 0.2)) * (1575.42e6 / frequency_hz(signal)) ** 2
            delay_um = round(1e6 * more_m * slant)
            return observation[0] + delay_um, observation[1] - 2 * delay_um, *observation[2:]

        return rover_changed(step, change)

    return [thickened(step) for step in run]


def spreads_m(run):
    """At the last epoch: as the engine has them, and as they were measured."""
    engine = Engine(Settings())
    for step in run:
        step.solve(engine)
    links, (rover, base) = engine.relative.observer.links, (run[-1].rover.signals, run[-1].base.signals)
    single_m = {
        name: np.array([rover[name][link.satellite][0] - base[name][link.satellite][0] for link in links]) * 1e-6
        for name in rover
    }
    left_m = [link.carriers[1].code_m - link.carriers[0].code_m for link in links]
    return np.std(left_m), np.std(single_m["G2L"] - single_m["G1C"])


@pytest.mark.parametrize(
    ("base_llh", "minutes", "more_m", "share"),
    [(AFTERNOON, 0, 0.0, 0.2), (NIGHT, 240, 0.0, 0.75), (AFTERNOON, 90, 0.06, 0.5)],
    ids=["a usual day needs no learning", "a thick shell by night is learned slowly", "a gradient"],
)
def test_it_leaves_only_a_share_of_the_ionosphere(base_llh, minutes, more_m, share):
    left_m, measured_m = spreads_m(far_run(base_llh, minutes, more_m))
    assert left_m < share * measured_m


def test_an_unflagged_slip_does_not_teach_it():
    run = far_run(AFTERNOON, 20)
    slipping = by_elevation(run[0])[-3]
    harmed = run[:20] + [with_cycles(step, lambda _, satellite: 3 * (satellite == slipping)) for step in run[20:]]
    assert spreads_m(harmed) == pytest.approx(spreads_m(run), abs=0.0005)


def test_it_does_not_bend_the_ranges_that_a_third_band_gives():
    signals = "G1C", "G2L", "G5Q", "E1C", "E7Q", "E5Q"
    (step,) = steps([0], errors=NO_ERRORS, base_llh=AFTERNOON, baseline_enu_m=FAR_M, signals=signals)
    two, three = (resolver_input(step, third_band=third_band)[1] for third_band in (False, True))
    assert three.covariance[0] < 0.5 * two.covariance[0]
    assert three.position == pytest.approx(two.position, abs=0.1)
