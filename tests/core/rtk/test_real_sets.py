"""The reference scorer's verdict on every real set, and what it does not cover."""

import copy
import os
import subprocess
import sys
from datetime import date

import numpy as np
import pytest

from fircar.rtk.engine import Engine
from fircar.settings import Settings
from fircar.solution import FIXED
from fircar_host.coordinates.positions import ecef_um
from fircar_host.replay.feed import Feed
from fircar_host.replay.inputs import Inputs
from fircar_host.survey.reference import is_wrong
from fircar_host.survey.track import track_of
from tests.support import needs, real_sets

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


@pytest.mark.parametrize("zeroed", [False, True])
def test_glonass_helps_between_unlike_receivers_also_when_a_converter_wrote_zero_delays(zeroed):
    real_set = real_sets.load("cardedeu-mosaic-kin", 100)
    fixes = {}
    for systems in ("G", "GR"):
        engine = Engine(Settings(systems=systems, mode="single-epoch"))
        solutions = []
        for step in real_set.steps:
            base = step.base and copy.copy(step.base)
            if base and zeroed:
                base.glonass_biases_um = {"R1": 0, "R2": 0}
            solutions.append(step._replace(base=base).solve(engine))
        track = track_of(solutions)
        fixes[systems] = track.having(FIXED).sum()
        assert not is_wrong(real_set.reference.errors_m(track)[track.having(FIXED)], real_set.baseline_km).any()
    assert fixes["GR"] > 2 * fixes["G"] > 0
