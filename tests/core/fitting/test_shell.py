"""With no other error, what the two bands' codes differ by among the satellites is the ionosphere left over."""

import math

import numpy as np
import pytest

from fircar.ambiguity import third_band
from fircar.gnss.signals import frequency_hz
from fircar.rtk import observer
from fircar.rtk.engine import Engine
from fircar.settings import Settings
from fircar_host.simulate.disturbances import ionosphere_slant
from fircar_host.simulate.scenario import NO_ERRORS
from tests.support.simulated import by_elevation, rover_changed, steps, with_cycles

AFTERNOON, NIGHT = (30.7, 104.05, 480.0), (30.7, -104.05, 480.0)


def far_run(base_llh, minutes, more_m=0.0):
    """The simulator's shell is uniform. `more_m` thickens it over the rover."""
    place = {"base_llh": base_llh, "baseline_enu_m": (30_000, 25_000, -120), "signals": ("G1C", "G2L")}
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


def left_over_m(run):
    engine = Engine(Settings())
    for step in run:
        step.solve(engine)
    return np.std([link.carriers[1].code_m - link.carriers[0].code_m for link in engine.relative.observer.links])


@pytest.mark.parametrize(
    ("base_llh", "minutes", "more_m", "share"),
    [(AFTERNOON, 0, 0.0, 0.2), (NIGHT, 240, 0.0, 0.75), (AFTERNOON, 90, 0.06, 0.5)],
    ids=["a usual day needs no learning", "a thick shell by night is learned slowly", "a gradient"],
)
def test_it_leaves_only_a_share_of_the_ionosphere(base_llh, minutes, more_m, share, monkeypatch):
    run = far_run(base_llh, minutes, more_m)
    corrected_m = left_over_m(run)
    monkeypatch.setattr(observer, "_SHELL_KM", math.inf)
    assert corrected_m < share * left_over_m(run)


def test_an_unflagged_slip_does_not_teach_it():
    run = far_run(AFTERNOON, 20)
    slipping = by_elevation(run[0])[-3]
    harmed = run[:20] + [with_cycles(step, lambda _, satellite: 3 * (satellite == slipping)) for step in run[20:]]
    assert left_over_m(harmed) == pytest.approx(left_over_m(run), abs=0.0005)


def test_it_does_not_bend_the_ranges_that_a_third_band_gives(monkeypatch):
    signals, seen, sharpened = ("G1C", "G2L", "G5Q", "E1C", "E7Q", "E5Q"), [], third_band.sharpened
    (step,) = steps([0], errors=NO_ERRORS, base_llh=AFTERNOON, baseline_enu_m=(30_000, 25_000, -120), signals=signals)
    monkeypatch.setattr(third_band, "sharpened", lambda *given: seen.append((given, sharpened(*given))) or seen[-1][1])
    step.solve(Engine(Settings(third_band=True)))
    (prior, differencer, *_), estimate = seen[0]
    assert estimate is not prior
    assert np.linalg.norm(np.divide(differencer.modelled_um, 1e6) + estimate.position - step.truth_m) < 0.15
