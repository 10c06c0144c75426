"""A rover far above its base, with more water vapour between them than any standard atmosphere has."""

import math

import numpy as np
import pytest

from fircar.gnss.troposphere import slant_factor
from fircar.rtk.engine import Engine
from fircar.settings import Settings
from fircar_host.coordinates import frames
from tests.support.simulated import rover_changed, solve, steps

TROPICS = 8.0, 104.0, 50.0


def in_drier_air(step, sky_view, zenith_m):
    sines = {satellite: math.sin(math.radians(elevation)) for satellite, _, elevation in sky_view}

    def change(signal, satellite, observation):  # the phase is kept as its excess over the code
        return observation[0] - round(1e6 * zenith_m * slant_factor(sines.get(satellite, 0.1))), *observation[1:]

    return rover_changed(step, change)


@pytest.mark.parametrize(("climb_m", "zenith_m"), [(2000, 0.2), (800, 0.08), (2000, 0.0)])
def test_no_fix_is_far_off_and_the_heights_deviation_covers_its_error(climb_m, zenith_m):
    run, engine = steps(range(0, 900, 10), base_llh=TROPICS, baseline_enu_m=(300, 200, climb_m)), Engine(Settings())
    run = [in_drier_air(step, step.solve(engine) and engine.sky_view(), zenith_m) for step in run]
    solutions, up = solve(run), frames.local_axes(run[0].truth_m)[2]
    errors_m = np.array([abs(up @ (solution.position - step.truth_m)) for step, solution in zip(run, solutions)])
    fixed = np.array([solution.fixed for solution in solutions])
    assert fixed[-30:].all() and errors_m[fixed].max() < 0.15
    assert np.mean(errors_m < 3 * np.array([solution.sigma_m[2] for solution in solutions])) > 0.95
