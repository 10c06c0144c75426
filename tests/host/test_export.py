import csv
import json
import re
import subprocess
import sys
from xml.etree import ElementTree

import pynmeagps
import pyproj
import pytest

from fircar.solution import FLOAT
from fircar_host.cli import main
from fircar_host.formats.posfile import read_pos
from tests.support import needs, surveys
from tests.support.surveys import HEIGHT, HOSTILE_NAMES

READABLE_NAMES = [name.translate(dict.fromkeys(b"\r\n\x07", "\ufffd")) for name in HOSTILE_NAMES]
TO_DEGREES = pyproj.Transformer.from_crs(4978, 4979, always_xy=True)


@pytest.fixture
def log(tmp_path):
    return surveys.write_log(tmp_path / "a&b.fcl", surveys.short_walk(), surveys.marks(HOSTILE_NAMES))


def export(source, name, *options):
    output = source.parent / name
    assert main(["export", str(source), "-o", str(output), *options]) == 0
    return output


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def seen_by_gdal(path, *layer):
    command = [
        needs.program("ogr2ogr"),
        "-f",
        "GeoJSON",
        "-lco",
        "COORDINATE_PRECISION=10",
        "/vsistdout/",
        path,
        *layer,
    ]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["features"]


def expected_place(enu_m):
    return TO_DEGREES.transform(*(part / 1e6 for part in surveys.position_um(enu_m)))


def test_csv_has_positions_both_time_scales_and_ground_heights(log):
    table = rows(export(log, "out.csv"))
    point, last = table[0], table[-1]
    assert [row["kind"] for row in table] == ["point"] * 6 + ["track"] * 19
    place = float(last["longitude_deg"]), float(last["latitude_deg"])
    assert place == pytest.approx(expected_place((19, 0, 0))[:2], abs=2e-9)
    assert (last["time_gps"], last["time_utc"]) == ("2024-05-14T09:00:19.000", "2024-05-14T09:00:01.000Z")
    assert (last["quality"], last["sigma_north_m"], last["satellites"]) == ("fixed", "0.004", "17")
    assert float(point["ellipsoidal_height_m"]) == pytest.approx(HEIGHT - 2, abs=2e-4)
    assert (point["antenna_height_m"], point["epochs_averaged"]) == ("2.0", "10")


def test_csv_names_never_start_a_formula(log):
    names = [row["name"] for row in rows(export(log, "out.csv", "--only", "points"))]
    assert names == ["'=1+1", *READABLE_NAMES[1:4], "'-2", "'@a"]


@pytest.mark.parametrize(
    ("name", "layer", "field"),
    [("o.geojson", [], "name"), ("o.gpx", ["waypoints"], "name"), ("o.KML", ["points"], "Name")],
)
def test_gdal_reads_points_with_their_names_as_text(log, name, layer, field):
    features = seen_by_gdal(export(log, name), *layer)[:6]
    assert [feature["properties"][field] for feature in features] == READABLE_NAMES
    assert features[0]["geometry"]["coordinates"][:2] == pytest.approx(expected_place((1, 5, 0))[:2], abs=2e-9)


@pytest.mark.parametrize(("name", "features"), [("o.geojson", 25), ("o.csv", 25), ("o.gpx", 19), ("o.kml", 3)])
def test_ogrinfo_opens_each_format_without_complaint(log, name, features):
    command = [needs.program("ogrinfo"), "-ro", "-al", "-so", export(log, name)]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert f"Feature Count: {features}\n" in result.stdout and not result.stderr


@pytest.mark.parametrize("name", ["o.geojson", "o.gpx", "o.kml", "o.nmea", "o.pos"])
def test_each_file_states_datum_height_and_time_scale(log, name):
    text = export(log, name).read_text("utf-8")
    assert "base station's position" in text and "above the ellipsoid" in text
    assert ("GPS time" if name == "o.pos" else "UTC") in text


def test_lines_break_at_a_change_of_quality_and_at_a_gap(tmp_path):
    track = [surveys.epoch(second, (second, 0, 0)) for second in (0, 1, 500, 501, 502)]
    log = surveys.write_log(tmp_path / "a.fcl", [*track, surveys.epoch(503, (0, 0, 0), FLOAT, "")])
    shapes = [feature["geometry"] for feature in seen_by_gdal(export(log, "o.kml"), "track")]
    assert [shape["type"] for shape in shapes] == ["LineString", "LineString", "Point"]
    segments = ElementTree.parse(export(log, "o.gpx")).findall(".//{*}trkseg")
    assert [len(segment) for segment in segments] == [2, 4]


def test_pynmeagps_reads_the_track_and_waypoints(log):
    lines = export(log, "o.nmea", "--fixed-only", "--geoid-separation", "45").read_bytes().splitlines(keepends=True)
    messages = [pynmeagps.NMEAReader.parse(line) for line in lines]
    fixes, waypoints = ([message for message in messages if message.msgID == kind] for kind in ("GGA", "WPL"))
    assert [fix.quality for fix in fixes] == [4] * 16
    assert (fixes[0].alt, fixes[0].sep) == pytest.approx((HEIGHT - 45, 45), abs=1e-3)
    assert [waypoint.wpt for waypoint in waypoints[:2]] == ["=1+1", "<b>&"] and len(waypoints) == 6
    assert (waypoints[0].lon, waypoints[0].lat) == pytest.approx(expected_place((1, 5, 0))[:2], abs=4e-9)


def test_gpx_heights_follow_the_geoid_given(log):
    point = ElementTree.parse(export(log, "o.gpx", "--geoid-separation", "45")).find("{*}wpt")
    assert float(point.findtext("{*}ele")) == pytest.approx(HEIGHT - 2 - 45, abs=2e-4)


def test_pos_round_trips_and_rtklib_reads_it(log):
    path = export(log, "o.pos")
    assert [row.quality for row in read_pos(path)] == [row.quality for row in surveys.short_walk()[1:]]
    assert len(rows(export(path, "again.csv", "--fixed-only"))) == 16
    subprocess.run([needs.program("pos2kml"), path], check=True)
    assert path.with_suffix(".kml").read_text().count("<Point>") == 19
    assert len(list(read_pos(export(log, "points.pos", "--only", "points")))) == 6


def test_a_grid_agrees_with_gdals_own_projection(log, capsys):
    last = rows(export(log, "o.csv", "--crs", "EPSG:32633"))[-1]
    assert "warning" not in capsys.readouterr().out
    by_gdal = seen_by_gdal(export(log, "o.geojson"), "-t_srs", "EPSG:32633")[-1]["geometry"]["coordinates"]
    assert (float(last["easting"]), float(last["northing"])) == pytest.approx(by_gdal[:2], abs=2e-4)
    back = seen_by_gdal(export(log, "grid.geojson", "--crs", "EPSG:32633"), "-t_srs", "EPSG:4326")
    assert back[-1]["geometry"]["coordinates"][:2] == pytest.approx(expected_place((19, 0, 0))[:2], abs=3e-9)


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ("--crs EPSG:25833", "change of datum from WGS 84 is good to 1 m"),
        ("--crs EPSG:31256", "change of datum from WGS 84 is good to"),
        ("--crs EPSG:31256 --base-crs EPSG:4258", "change of datum from ETRS89 is good to"),
        ("--crs EPSG:32631", "outside the area"),
        ("--crs EPSG:25833 --base-crs EPSG:4258", None),
        ("--crs EPSG:25833 --base-crs EPSG:4936", None),
    ],
)
def test_a_doubtful_projection_is_pointed_out(log, capsys, options, warning):
    export(log, "o.csv", *options.split())
    output = capsys.readouterr().out
    assert warning in output if warning else "warning" not in output
    assert ("with --base-crs" in output) == ("datum from" in output and "--base-crs" not in options)


def test_a_folder_of_logs_is_merged_in_time_order_without_repeats(tmp_path, capsys):
    (folder := tmp_path / "logs").mkdir()
    walk = surveys.short_walk()
    surveys.write_log(folder / "a.fcl", walk[10:])
    surveys.write_log(folder / "b.fcl", walk[:12])
    surveys.write_log(folder / "empty.fcl")
    points = surveys.write_log(folder / "points.fcl", points=surveys.marks(["", "cut"]))
    points.write_bytes(points.read_bytes()[:-3])
    table = rows(export(folder, "o.csv"))
    assert table[0]["name"] == "1"
    assert [int(row["time_gps"][17:19]) for row in table[1:]] == list(range(1, 20))
    assert "damaged bytes in points.fcl" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("o.shp", "", "must end in one of"),
        ("o.gpx", "--crs EPSG:32633", "only latitude and longitude"),
        ("o.csv", "--crs EPSG:0", "not a coordinate system"),
        ("o.csv", "--crs EPSG:4326", "not a projected system"),
        ("o.csv", "--crs EPSG:7405", "height system"),
        ("o.csv", "--base-crs EPSG:0", "not a coordinate system"),
        ("o.csv", "--geoid-separation 450", "within 120 m"),
        ("o.csv", "--geoid egm96 --geoid-separation 45", "not both"),
        ("o.csv", "--base-llh 48.2 16.37 200", "does not say which base position"),
        ("o.csv", "--only points", "holds no marked point"),
        ("o.csv", "--fixed-only", "holds no fixed epoch"),
    ],
)
def test_a_refusal_names_the_cause_and_keeps_the_old_file(tmp_path, capsys, name, options, message):
    log = surveys.write_log(tmp_path / "a.fcl", surveys.short_walk()[:4])
    (output := tmp_path / name).write_text("kept")
    assert main(["export", str(log), "-o", str(output), *options.split()]) == (
        1 if re.match("holds|does", message) else 2
    )
    assert message in capsys.readouterr().err and output.read_text() == "kept"


def test_the_input_is_never_overwritten(log, capsys):
    path = export(log, "o.pos")
    assert main(["export", str(path), "--fixed-only", "-o", str(path)]) == 1
    assert "would be overwritten" in capsys.readouterr().err


def test_without_pyproj_the_message_says_what_to_install(log, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyproj", None)
    assert main(["export", str(log), "--crs", "EPSG:32633", "-o", str(log.with_name("o.csv"))]) == 1
    assert "pip install pyproj" in capsys.readouterr().err
