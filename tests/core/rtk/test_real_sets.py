"""The reference scorer's verdict on every real set, and what it does not cover."""

import os
import subprocess
import sys
from datetime import date

import numpy as np
import pytest

from fircar.rtk.engine import Engine
from fircar.settings import Settings
from fircar_host.coordinates.positions import ecef_um
from fircar_host.replay.feed import Feed
from fircar_host.replay.inputs import Inputs
from tests.support import needs

SETS = """gsi-0759-3040 hers-hert matrtklib-static f9p-dr-static sept-3034-kin stromlo-rtcm-rollover laos-rtcm upc1-garr
pasa-scoa garr-mata rosalia-canopy calgary-car cardedeu-mosaic-kin hk-klt-f9p-car""".split()  # noqa: SIM905


@pytest.mark.parametrize("mode", ["kinematic", "single-epoch"])
@pytest.mark.parametrize("name", SETS)
def test_the_score_holds(name, mode):
    command = [sys.executable, needs.data("..", "tools", "score"), name, "--mode", mode]
    environment = os.environ | {"FIRCAR": f"'{sys.executable}' -m fircar_host"}
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert result.returncode == 0 and "1 of 1 runs hold" in result.stdout, result.stdout + result.stderr


def errors_of_fixes(name, harm=None, **settings):
    spec = needs.data_set(name)
    day = date.fromisoformat(spec["date"]) if "date" in spec else None
    settings = Settings(base_position_um=ecef_um(*spec["base_xyz"]), **settings)
    with Feed(Inputs(spec["rover"], spec["base"], spec["nav"], settings, day)) as feed:
        steps = list(feed)
    for step in steps if harm else ():
        harm(step)
    engine = Engine(settings)
    solutions = [step.solve(engine) for step in steps]
    errors_m = [np.linalg.norm(np.subtract(one.position, spec["rover_xyz"])) for one in solutions if one.fixed]
    return np.array(errors_m), solutions


@pytest.mark.parametrize(("name", "share"), [("matrtklib-static", 0.99), ("f9p-dr-static", 0.8)])
def test_glonass_alone_fixes(name, share):
    errors_m, solutions = errors_of_fixes(name, systems="R")
    assert len(errors_m) > share * len(solutions) and errors_m.max() < 0.15


def test_glonass_stays_float_between_unlike_receivers_that_state_no_biases():
    def disguise(step):
        step.rover.receiver, step.rover.glonass_biases_um = "another make", None

    _, solutions = errors_of_fixes("matrtklib-static", disguise, systems="R")
    assert {solution.quality for solution in solutions} == {"float"}
