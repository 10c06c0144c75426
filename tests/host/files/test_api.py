import math
from datetime import datetime

import georinex
import numpy as np
import pytest

from fircar_host import api
from fircar_host.cli import main
from fircar_host.reading.datasets import dataset_ephemerides
from tests.support.needs import data, data_set
from tests.support.rinex_text import first_epochs, orbits_of

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")


@pytest.fixture(scope="module")
def spec():
    return data_set("gsi-0759-3040")


def rows_of(path):
    return [line for line in path.read_text().splitlines() if not line.startswith("%")]


def test_same_results_as_the_command(spec, tmp_path):
    files = {role: str(spec[role][0]) for role in ("rover", "base", "nav")}
    options = ["--mode=static", "--antenna-height=1.8", "-o", str(tmp_path / "command.pos")]
    assert main(["replay", *(f"--{role}={path}" for role, path in files.items()), *options]) == 0
    remarks = []
    api.write_pos(tmp_path / "api.pos", api.replay(**files, mode="static", antenna_height_m=1.8, remarks=remarks))
    assert rows_of(tmp_path / "api.pos") == rows_of(tmp_path / "command.pos")
    assert len(api.read_pos(str(tmp_path / "api.pos"))) == 120
    assert "from the RINEX header" in remarks[0]


def test_arrays(spec):
    solutions = list(api.replay(spec["rover"], spec["base"], spec["nav"], base_xyz=np.array(spec["base_xyz"])))
    solutions[0] = type(solutions[0])(solutions[0].time_ns, "no luck")
    arrays = api.to_arrays(solutions)
    assert {len(column) for column in arrays} == {120}
    assert arrays.time[1] == np.datetime64("2005-04-02T00:00:30")
    assert np.median(arrays.ecef_m[arrays.fixed], axis=0) == pytest.approx(spec["rover_xyz"], abs=0.02)
    # As rnx2rtkp prints them for this set.
    assert np.median(arrays.llh[arrays.fixed], axis=0) == pytest.approx([35.160875, 139.613839, 70.28], abs=0.02)
    assert np.median(arrays.baseline_enu_m[arrays.fixed], axis=0) == pytest.approx(
        [-953.337, 3196.237, -6.40], abs=0.02
    )
    assert np.isnan([arrays.ecef_m[0], arrays.llh[0], arrays.baseline_enu_m[0], arrays.sigma_enu_m[0]]).all()
    assert (arrays.quality[0], arrays.reason[0]) == ("none", "no luck")
    assert api.to_arrays([]).llh.shape == (0, 3)


def test_rinex3_datasets_give_what_their_files_give(save):
    spec = data_set("sept-3034-kin")
    paths = [save(first_epochs(spec[role][0], 8)) for role in ("rover", "base")]
    datasets = [georinex.load(path, useindicators=True) for path in paths]
    ours, theirs = (list(api.replay(*files, spec["nav"], base_xyz=spec["base_xyz"])) for files in (paths, datasets))
    assert [vars(solution) for solution in theirs] == [vars(solution) for solution in ours]
    assert any(solution.fixed for solution in ours)


def test_rinex2_datasets_although_georinex_misreads_their_time_tags(spec):
    paths = [spec[role][0] for role in ("rover", "base", "nav")]
    by_time = {solution.time_ns: solution for solution in api.replay(*paths, mode="single-epoch")}
    remarks = []
    datasets = [georinex.load(path, useindicators=True) for path in paths]
    theirs = [solution for solution in api.replay(*datasets, mode="single-epoch", remarks=remarks) if solution.fixed]
    assert len(theirs) >= 105
    assert max(math.dist(s.position, by_time[s.time_ns].position) for s in theirs if abs(s.age_s) < 1) < 0.003
    assert "without its antenna offset" in remarks[0]


@pytest.mark.parametrize("name", ["rinex/14601736.18n", "rinex/p1462100.18g", "ubx/GPS1.nav"])
def test_navigation_datasets(name):
    def in_order(orbits):
        return sorted(orbits, key=lambda orbit: (orbit["satellite"], orbit["toe_s"]))

    assert in_order(map(vars, dataset_ephemerides(georinex.load(data(name))))) == in_order(orbits_of(data(name)))


def test_mistakes(spec):
    with pytest.raises(api.InputError, match="observation dataset"):
        api.replay(georinex.load(spec["nav"][0]))
    with pytest.raises(api.InputError, match="not both"):
        api.replay(spec["rover"], base_xyz=spec["base_xyz"], base_llh=(35, 139, 70))
    with pytest.raises(ValueError, match="mode must be"):
        api.replay(spec["rover"], mode="walking")
    with pytest.raises(api.InputError, match="no such file"):
        next(api.replay("absent.obs"))


def test_a_window_is_given_as_text_or_as_a_datetime():
    spec = data_set("gsi-0759-3040")
    files = spec["rover"], spec["base"], spec["nav"]
    times = api.to_arrays(api.replay(*files, start="2005-04-02T00:09:59.5", end=datetime(2005, 4, 2, 0, 12))).time
    assert len(times) == 5 and abs(times[0] - np.datetime64("2005-04-02T00:10")) < np.timedelta64(10, "ms")
    with pytest.raises(api.InputError, match="names a time zone"):
        api.replay(*files, start="2005-04-02T00:10:00+00:00")
