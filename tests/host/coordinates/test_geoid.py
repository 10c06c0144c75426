import csv
import struct
import subprocess
from xml.etree import ElementTree

import pynmeagps
import pytest

from fircar_host.cli import main
from fircar_host.common.errors import InputError
from fircar_host.coordinates.geoid import open_geoid
from tests.support import needs, surveys


@pytest.fixture(scope="module")
def egm96():
    try:
        return open_geoid("EGM96")
    except InputError:
        needs.absent("the EGM96 grid (Debian's proj-data)")


@pytest.fixture
def log(tmp_path):
    return surveys.write_log(tmp_path / "a.fcl", surveys.short_walk(), surveys.marks("A"))


def grid(path, south_deg):
    """One degree square, rising northward from 40 to 50 m."""
    path.write_bytes(struct.pack(">4d2i4f", south_deg, 16, 1, 1, 2, 2, 40, 40, 50, 50))
    return path


def test_egm96_agrees_with_rtklibs_own_model_in_japan(egm96, tmp_path):
    track, ours = needs.data("sept-3034-kin", "track.pos"), tmp_path / "a.nmea"
    assert main(["export", str(track), "--geoid", "egm96", "-o", str(ours)]) == 0
    gga = pynmeagps.NMEAReader.parse(next(line for line in ours.read_bytes().splitlines() if b"GGA" in line))
    assert gga.sep == pytest.approx(36.7, abs=0.05)
    assert main(["export", str(track), "-o", str(tmp_path / "a.pos")]) == 0
    subprocess.run([needs.program("pos2kml"), "-gpx", "-ag", tmp_path / "a.pos"], check=True)
    theirs = ElementTree.parse(tmp_path / "a.gpx").findtext(".//{*}ele")
    assert gga.alt == pytest.approx(float(theirs), abs=1.5)  # its grid has only whole degrees


def test_a_table_gives_both_heights_under_their_own_names(log, tmp_path):
    path = grid(tmp_path / 'my "own" grid.gtx', 48)
    assert main(["export", str(log), "--geoid", str(path), "-o", str(tmp_path / "o.csv")]) == 0
    point = next(csv.DictReader((tmp_path / "o.csv").read_text().splitlines()))
    heights = [float(point[name]) for name in ("ellipsoidal_height_m", "geoid_separation_m", "orthometric_height_m")]
    assert heights == pytest.approx([208, 42.0005, 165.9995], abs=2e-4)


def test_a_grid_is_found_by_name_in_projs_folders(tmp_path, monkeypatch):
    monkeypatch.setenv("PROJ_DATA", str(grid(tmp_path / "site.gtx", 48).parent))
    assert open_geoid("site.gtx").separation_m(48.5, 16.5) == pytest.approx(45)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("south.gtx", "has no geoid height at latitude 48.2"),
        ("a.fcl", "is not a geoid grid"),
        ("egm2008", "pyproj sync --file us_nga_egm08_25.tif"),
        ("grids/none.tif", "no such file"),
    ],
)
def test_there_is_no_silent_zero(log, tmp_path, capsys, monkeypatch, name, message):
    monkeypatch.chdir(grid(tmp_path / "south.gtx", 40).parent)
    monkeypatch.setattr("fircar_host.coordinates.geoid._folders", list)
    assert main(["export", str(log), "--geoid", name, "-o", "o.nmea"]) == 1
    assert message in capsys.readouterr().err and not (tmp_path / "o.nmea").exists()


def test_a_results_geoid_that_is_gone_is_pointed_out(log, tmp_path, capsys):
    path = grid(tmp_path / "elsewhere.gtx", 48)
    assert main(["export", str(log), "--geoid", str(path), "-o", str(tmp_path / "a.pos")]) == 0
    assert main(["export", str(tmp_path / "a.pos"), "-o", str(tmp_path / "a.gpx")]) == 0
    assert "heights are only above the ellipsoid" in capsys.readouterr().out
    assert "sea level" not in (tmp_path / "a.gpx").read_text()
