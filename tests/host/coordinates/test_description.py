"""What coordinates rest on: through every format and back, in a merge, and after a shift."""

import csv
import math
import subprocess
from pathlib import Path

import pytest

from fircar.output.records import encode_base, encode_point, encode_track
from fircar.settings import Settings
from fircar_host.cli import main
from fircar_host.common.errors import InputError
from fircar_host.coordinates.description import ANNOUNCED, GIVEN, Description
from fircar_host.coordinates.positions import moved
from fircar_host.formats.posfile import read_pos
from fircar_host.formats.reading import read_description
from fircar_host.formats.writer import FORMATS, OutputOptions, Writer
from fircar_host.survey.files import SurveyFiles
from tests.support import needs, surveys

RELEASED = Path(__file__).parent / "release_0_1_0"
BASE_UM = surveys.position_um((300, -200, 4))
WHOLE = Description(
    base_um=BASE_UM,
    base_source=GIVEN,
    base_changes=2,
    datum="EPSG:4258 (ETRS89)",
    on_ground=True,
    antenna_height_m=1.875,
    rover_antenna="LEIAR20 LEIM",
    base_antenna="TRM55971.00 TZGD (calibrated without its radome)",
    calibration="igs20.atx",
    geoid="45.000 m above the ellipsoid",
    settings="mode=static, systems=GE, " * 5 + "ar=lambda",
    inputs=('C:\\Süd, 1*^2A/<b>&]]>".obs', "=base.obs"),
)
PLAIN = Description(BASE_UM, GIVEN, on_ground=False, settings="mode=kinematic")


def walk(base_um=BASE_UM, start=0):
    solutions = surveys.short_walk()
    for solution in solutions:
        solution.time_ns += start * 10**9
        solution.base_um = base_um if solution.quality in ("fixed", "float") else None
    return solutions


def written(path, description=PLAIN, track=None, **options):
    Writer(path, OutputOptions(**options)).write("walk", description, track or walk(description.base_um))
    return path


def alike(found, expected):
    return math.dist(found.base_um, expected.base_um) < 150 and found._replace(base_um=expected.base_um) == expected


def export(*words):
    return main(["export", *map(str, words)])


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.mark.parametrize("suffix", FORMATS)
def test_every_format_gives_the_whole_description_back(tmp_path, suffix):
    first = written(tmp_path / "first.pos", WHOLE, geoid_separation_m=45)
    assert export(first, "-o", tmp_path / f"second{suffix}") == 0
    assert alike(read_description(tmp_path / f"second{suffix}"), WHOLE)


def test_nmea_sentences_keep_to_82_characters(tmp_path):
    lines = written(tmp_path / "a.nmea", WHOLE).read_bytes().splitlines(keepends=True)
    assert max(len(line) for line in lines if b"TXT" in line) <= 82


@pytest.mark.parametrize("suffix", [".geojson", ".gpx", ".csv"])
def test_a_description_that_is_damaged_is_named(tmp_path, suffix):
    path = written(tmp_path / f"a{suffix}")
    path.write_text(path.read_text().replace("48.198", "<4x"))
    with pytest.raises(InputError, match=f"a{suffix}: its description cannot be read"):
        read_description(path)


def test_a_change_of_base_is_noted_where_it_happens_and_rtklib_reads_past_it(tmp_path):
    other_um = moved(BASE_UM, 25, 0, 0)
    path = written(tmp_path / "a.pos", PLAIN, walk() + walk(other_um, 100), geoid_separation_m=45)
    rows = list(read_pos(path))
    assert math.dist(rows[10].base_um, BASE_UM) < 150 and math.dist(rows[-1].base_um, other_um) < 150
    assert read_description(path).base_changes == 1
    subprocess.run([needs.program("pos2kml"), path], check=True)
    assert path.with_suffix(".kml").read_text().count("<Point>") == len(rows) + 1 == 39  # with the base


@pytest.mark.parametrize(
    ("changes", "start", "message"),
    [
        ({"on_ground": True, "antenna_height_m": 2}, 100, "of the antenna, and in the second of the ground, 2 m"),
        ({"datum": "EPSG:7844 (GDA2020)"}, 100, "datums are EPSG:4258 (ETRS89) and EPSG:7844"),
        ({"calibration": "igs20.atx"}, 100, "only one has its antennas calibrated"),
        ({"base_um": moved(BASE_UM, 0, 0, 0.94)}, 100, "base positions are 0.940 m apart"),
        ({"base_um": moved(BASE_UM, 9000, 0, 0)}, 5, "both hold 2024-05-14 09:00:07"),
    ],
)
def test_results_that_mean_different_things_are_not_merged(tmp_path, capsys, changes, start, message):
    first, second = PLAIN._replace(datum="EPSG:4258 (ETRS89)"), PLAIN._replace(**changes)
    files = written(tmp_path / "a.pos", first), written(tmp_path / "b.pos", second, walk(second.base_um, start))
    for command, output in (("export", "o.csv"), ("report", "o.html")):
        assert main([command, *map(str, files), "-o", str(tmp_path / output)]) == 1
        assert message in capsys.readouterr().err and not (tmp_path / output).exists()


def test_other_poles_and_other_bases_merge(tmp_path):
    first = PLAIN._replace(on_ground=True, antenna_height_m=2.0)
    second = first._replace(antenna_height_m=1.5, base_um=moved(BASE_UM, 9000, 0, 0))
    files = SurveyFiles([written(tmp_path / "a.pos", first), written(tmp_path / "b.pos", second, walk(None, 100))])
    assert len(list(files.solutions())) == 38
    assert alike(files.description, first._replace(antenna_height_m=None, base_changes=1))


def test_a_file_that_was_appended_to_must_agree_with_itself(tmp_path):
    parts = written(tmp_path / "a.pos"), written(tmp_path / "b.pos", PLAIN._replace(on_ground=True))
    parts[0].write_text(parts[0].read_text() + parts[1].read_text())
    with pytest.raises(InputError, match=r"a.pos and its part from line \d+ cannot be merged"):
        read_description(parts[0])


def test_a_boards_survey_is_shifted_to_the_bases_right_position(tmp_path):
    base = encode_base(surveys.START_S * 10**9, BASE_UM, 0, Settings())
    log = tmp_path / "a.fcl"
    log.write_bytes(b"".join([base, *map(encode_track, surveys.short_walk()), *map(encode_point, surveys.marks("AB"))]))
    assert export(log, "-o", tmp_path / "before.csv") == 0
    assert read_description(tmp_path / "before.csv").base_source == ANNOUNCED
    marker = [part / 1e6 for part in moved(BASE_UM, 0, 0, -1)]
    assert export(log, "--base-xyz", *marker, "--base-antenna-height", 1.75, "-o", tmp_path / "after.csv") == 0
    for before, after in zip(table(tmp_path / "before.csv"), table(tmp_path / "after.csv"), strict=True):
        rise_m = float(after["ellipsoidal_height_m"]) - float(before["ellipsoidal_height_m"])
        assert rise_m == pytest.approx(0 if after["quality"] == "single" else 0.75, abs=3e-4)
        assert after["position_of"] == ("ground" if after["kind"] == "point" else "antenna")
    assert float(after["base_height_m"]) == pytest.approx(float(before["base_height_m"]) + 0.75, abs=3e-4)
    assert "shifted by 0.750 m" in read_description(tmp_path / "after.csv").base_source


@pytest.mark.parametrize(("changes", "east_m", "message"), [(1, 1, "several base positions"), (0, 400, "400 m from")])
def test_a_shift_that_would_mislead_is_refused(tmp_path, capsys, changes, east_m, message):
    path = written(tmp_path / "a.pos", PLAIN._replace(base_changes=changes))
    assert export(path, "--base-xyz", *(x / 1e6 for x in moved(BASE_UM, east_m, 0, 0)), "-o", tmp_path / "o.csv") == 1
    assert message in capsys.readouterr().err


def test_files_of_the_first_release_open_with_what_they_said(tmp_path):
    replayed, exported = (read_description(RELEASED / name) for name in ("replayed.pos", "exported.pos"))
    assert (replayed.on_ground, replayed.antenna_height_m, len(replayed.inputs)) == (True, 1.8, 3) and replayed.base_um
    assert exported == Description()
    for name in ("replayed.pos", "exported.pos"):
        assert export(RELEASED / name, "-o", tmp_path / "o.csv") == 0 and len(table(tmp_path / "o.csv")) == 4


@pytest.mark.parametrize(("height_m", "words"), [(180, "centimetres, give 1.8 m"), (1800, "millim"), (-2, "under")])
def test_an_unlikely_pole_is_pointed_out(height_m, words):
    [warning] = PLAIN._replace(antenna_height_m=height_m).warnings()
    assert words in warning and not PLAIN._replace(antenna_height_m=3.5).warnings()


@pytest.mark.parametrize("suffix", FORMATS)
def test_events_keep_their_names_and_places(tmp_path, suffix):
    event = surveys.epoch(3.37, (3, 0, 0))
    Writer(path := tmp_path / f"a{suffix}").write("photographs", PLAIN, None, events=[("DJI_0001.JPG", event)])
    text = path.read_text()
    assert ("DJI_0001.JPG" in text) == (suffix != ".pos") and ("4812.0000" if suffix == ".nmea" else "48.2") in text
