"""Real epochs with satellites, bands, codes and phases taken away at random."""

import copy
import random

import numpy as np
import pytest

from fircar.rtk.engine import Engine
from fircar.settings import AR_METHODS, MODES, Settings
from fircar_host.survey.reference import is_wrong
from fircar_host.survey.track import track_of
from tests.support import real_sets

SETS = {"hk-klt-f9p-car": 205, "sept-3034-kin": 360, "f9p-dr-static": 360, "matrtklib-static": 100}
TRIALS, EPOCHS = 8, 6


def thinned(epoch, rng):
    """An observation without its code cannot be represented, so the code takes its phase with it."""
    satellite_share, signal_share, code_share, phase_share = (rng.choice((0, 0, 0.1, 0.3, 0.6, 0.9)) for _ in range(4))
    satellites = sorted({satellite for table in epoch.signals.values() for satellite in table})
    kept = {satellite for satellite in satellites if rng.random() >= satellite_share}
    epoch = copy.copy(epoch)
    epoch.signals = {
        signal: {
            satellite: (seen[0], None, *seen[2:]) if rng.random() < phase_share else seen
            for satellite, seen in table.items()
            if satellite in kept and rng.random() >= code_share
        }
        for signal, table in epoch.signals.items()
        if rng.random() >= signal_share
    }
    return epoch


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("name", SETS)
def test_no_exception_and_no_wrong_fix(name, mode):
    real_set, qualities = real_sets.load(name, SETS[name]), set()
    for trial in range(TRIALS):
        rng = random.Random(f"{name} {mode} {trial}")
        first, end = rng.randrange(len(real_set.steps) - EPOCHS), rng.choice(("rover", "base"))
        options = {
            "ar": rng.choice(AR_METHODS),
            "third_band": rng.random() < 0.3,
            "max_satellites": rng.choice((16, 40)),
        }
        engine = Engine(Settings(mode=mode, base_position_um=real_set.base_um, **options))
        for step in real_set.steps[:first]:
            for ephemeris in step.ephemerides:
                engine.add_ephemeris(ephemeris)
        solutions = []
        for step in real_set.steps[first : first + EPOCHS]:
            if getattr(step, end) and rng.random() < 0.8:
                step = step._replace(**{end: thinned(getattr(step, end), rng)})
            solutions.append(step.solve(engine))
        qualities |= {solution.quality for solution in solutions}
        fixes = [solution for solution in solutions if solution.fixed]
        # The mean of static mode is not meant for a rover that moves.
        if fixes and not (mode == "static" and real_set.moves):
            errors_m = real_set.reference.errors_m(track_of(fixes))
            assert not np.any(is_wrong(errors_m, real_set.baseline_km)), f"trial {trial}"
    assert "float" in qualities and ("fixed" in qualities or name == "hk-klt-f9p-car")
