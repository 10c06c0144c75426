import dataclasses
import subprocess

import numpy as np
import pyproj
import pytest

from fircar_host.coordinates import frames
from fircar_host.simulate import NO_ERRORS, ErrorBudget, Scenario, Simulation
from fircar_host.simulate.rinex_writer import write_rinex
from tests.support import needs


def rtklib_errors(simulation, files, systems, mode):
    """RTKLIB's quality flags, satellite counts and east, north and up errors."""
    command = [needs.program("rnx2rtkp"), "-p", mode, "-m", "10", "-sys", systems, "-e", "-r", *simulation.base_m]
    output = subprocess.run([str(part) for part in [*command, *files]], capture_output=True, text=True, check=True)
    rows = np.array([line.split()[:7] for line in output.stdout.splitlines() if line[0] != "%"], float)
    truth = simulation.truth_m(np.round(rows[:, 1] - simulation.scenario.start_s % 604800))
    return rows[:, 5], rows[:, 6], (rows[:, 2:5] - truth) @ frames.local_axes(simulation.base_m).T


@pytest.mark.parametrize(
    ("signals", "systems", "satellites"),
    [("G1C G2L", "G", 8), ("E1C E7Q", "E", 6), ("C2I C7I", "C", 14), ("G1C G2L J1C J2L", "G,J", 10)],
)
def test_rtklib_fixes_each_system_to_the_truth(tmp_path, signals, systems, satellites):
    simulation = Simulation(Scenario(seed=1, walking=True, signals=tuple(signals.split())))
    files = write_rinex(simulation, range(40), tmp_path)
    quality, used, errors = rtklib_errors(simulation, files, systems, "2")
    assert len(quality) == 40 and (quality == 1).sum() >= 38
    assert used.min() >= satellites
    assert np.sqrt((errors[quality == 1] ** 2).mean(axis=0)).max() < 0.015
    # Double differences hide a wrong clock or a missing Earth rotation. A single-point position does not.
    _, _, errors = rtklib_errors(simulation, files, systems, "0")
    assert np.abs(errors[:, :2].mean(axis=0)).max() < 4


def test_successive_broadcasts_describe_one_orbit(tmp_path):
    simulation = Simulation(Scenario(seed=2, errors=NO_ERRORS, baseline_enu_m=(30, 40, 0)))
    files = write_rinex(simulation, range(0, 4 * 3600, 300), tmp_path)
    _, _, errors = rtklib_errors(simulation, files, "G,E,C", "0")
    assert len(errors) == 48
    assert np.abs(errors[:, :2]).max() < 3


def test_a_seed_repeats_and_another_differs():
    first, again, other = (next(Simulation(Scenario(seed=seed)).steps([0])) for seed in (3, 3, 4))
    assert first.rover.signals == again.rover.signals != other.rover.signals


def test_multipath_is_correlated_in_time_and_between_bands():
    multipath = dataclasses.replace(NO_ERRORS, code_multipath_m=0.5, multipath_band_correlation=0.6)

    def codes_m(errors):
        steps = list(Simulation(Scenario(seed=5, errors=errors, horizon_deg=30)).steps(range(0, 1500, 3)))
        always = sorted(set(steps[0].rover.signals["C2I"]) & set(steps[-1].rover.signals["C2I"]))
        bands = [[[step.rover.signals[band][one][0] for one in always] for step in steps] for band in ("C2I", "C7I")]
        return np.array(bands) / 1e6

    first, second = codes_m(multipath) - codes_m(NO_ERRORS)
    assert 0.4 < first.std() < 0.9
    assert np.corrcoef(first[1:].ravel(), first[:-1].ravel())[0, 1] > 0.95
    assert 0.4 < np.corrcoef(first.ravel(), second.ravel())[0, 1] < 0.8


def test_trees_break_most_arcs_and_change_their_integers():
    scenario = Scenario(seed=6, trees_s=((1, 2),), errors=ErrorBudget(code_noise_m=0))
    before, under, after = (step.rover.signals["C2I"] for step in Simulation(scenario).steps(range(3)))
    lost = {satellite for satellite, observation in under.items() if observation[1] is None}
    assert len(under) / 2 < len(lost)
    assert lost == {satellite for satellite in after if after[satellite][3] != before[satellite][3]}
    assert lost == {satellite for satellite in after if abs(after[satellite][1] - before[satellite][1]) > 200_000}


def test_a_wall_hides_satellites_from_the_rover_only():
    step = next(Simulation(Scenario(seed=7, wall=(90, 180, 70))).steps([0]))
    assert set(step.rover.signals["C2I"]) < set(step.base.signals["C2I"]) - {201, 202, 203}


def test_frames_agree_with_proj():
    rng = np.random.default_rng(8)
    latitude, longitude, height = rng.uniform([-90, -180, -400], [90, 180, 9000], (500, 3)).T
    expected = np.transpose(pyproj.Transformer.from_crs(4979, 4978).transform(latitude, longitude, height))
    assert np.abs(frames.to_ecef(latitude, longitude, height) - expected).max() < 1e-5
    assert np.abs(frames.to_ecef(*frames.to_geodetic(expected)) - expected).max() < 1e-5
