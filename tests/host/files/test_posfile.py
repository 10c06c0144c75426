import io
import math
import random
import re
import subprocess

import pytest

from fircar.gnss.gpstime import SECOND_NS, gps_seconds
from fircar.solution import FIXED, FLOAT, NONE, SINGLE, Solution
from fircar_host.common.errors import InputError
from fircar_host.coordinates.positions import geodetic_um
from fircar_host.formats.posfile import read_pos, write_pos
from tests.support.needs import data, data_set, program

START_NS = gps_seconds(2024, 12, 31, 23, 59, 50) * SECOND_NS


def solution(index, latitude, longitude, quality=FIXED):
    made = Solution(START_NS + index * 250_000_000)
    made.quality, made.position_um = quality, geodetic_um(latitude, longitude, 123.4567)
    made.covariance_m2 = 0.01, -0.0004, 0.0009, 0.04, -0.0016, 0.09
    made.satellites, made.age_s, made.ratio = 17, 1.25, 4.5
    return made


def text_of(solutions, notes=()):
    stream = io.StringIO()
    write_pos(stream, solutions, notes=notes)
    return stream.getvalue()


def test_round_trip_anywhere_on_earth(save):
    chance = random.Random(2)
    written = [
        solution(i, chance.uniform(-90, 90), chance.uniform(-180, 180), chance.choice((FIXED, FLOAT, SINGLE)))
        for i in range(200)
    ]
    read = list(read_pos(save(text_of([*written, solution(200, 0, 0, NONE)], [("inp file", "/geodetic/a\nb")]))))
    for before, after in zip(written, read, strict=True):
        assert math.dist(before.position, after.position) < 2e-4
        assert after.covariance_m2 == pytest.approx(before.covariance_m2)
        for name in ("time_ns", "quality", "satellites", "age_s", "ratio"):
            assert getattr(after, name) == getattr(before, name)


def test_pos2kml_reads_what_we_write(save):
    path = save(text_of([solution(0, -33.5, -70.25), solution(1, -33.75, -70.5, FLOAT)]))
    kml = path.with_name("out.kml")
    subprocess.run([program("pos2kml"), "-a", "-tg", "-o", kml, path], check=True, capture_output=True)
    points = re.findall(r"<Point>.*?<coordinates>(.*?)</coordinates>", kml.read_text(), re.DOTALL)
    assert [float(value) for point in points for value in point.split(",")] == pytest.approx(
        [-70.25, -33.5, 123.457, -70.5, -33.75, 123.457], abs=1e-8
    )
    assert "2024-12-31T23:59:50.25" in kml.read_text()


@pytest.mark.parametrize("layout", [["-e"], ["-a"], ["-g"], ["-t", "-u"], ["-s", ","]], ids=" ".join)
def test_every_rtklib_layout_reads_alike(tmp_path, layout):
    spec = data_set("gsi-0759-3040")

    def solved(options):
        files = [*spec["rover"], *spec["base"], *spec["nav"]]
        base = ["-r", *map(str, spec["base_xyz"])]
        subprocess.run(
            [program("rnx2rtkp"), *base, *options, "-o", tmp_path / "a.pos", *files], check=True, capture_output=True
        )
        return list(read_pos(tmp_path / "a.pos"))

    plain = solved([])
    assert math.dist(plain[-1].position, spec["rover_xyz"]) < 1
    for usual, other in zip(plain, solved(layout), strict=True):
        assert (other.time_ns, other.quality) == (usual.time_ns, usual.quality)
        assert math.dist(other.position, usual.position) < 1e-3
        assert other.baseline == pytest.approx(usual.baseline, abs=1e-3)
        assert other.covariance_m2 == pytest.approx(usual.covariance_m2, rel=0.03, abs=0.02 * usual.covariance_m2[5])


def test_rows_that_end_after_the_quality():
    assert sum(row.fixed for row in read_pos(data("sept-3034-kin", "track.pos"))) == 356


def test_a_last_row_cut_short_is_left_out(save):
    text = text_of([solution(i, 10, 20) for i in range(3)])
    assert {len(list(read_pos(save(text[:-cut])))) for cut in range(8, 130)} == {2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("% only a comment\n", "is not a .pos file"),
        ("2000 10.0 95.0 20.0 30.0 1\n", "line 1: expected a row"),
        ("2000 10.0 nan 20.0 30.0 1\n", "line 1: expected a row"),
        ("% (lat/lon/height=WGS84/geodetic,Q=1:fix)\n", "above a geoid"),
        ("%  GPST e-baseline(m) n-baseline(m) u-baseline(m) Q\n2000 10.0 1 2 3 1\n", "no 'ref pos' line"),
    ],
)
def test_what_cannot_be_read_is_named(save, text, message):
    with pytest.raises(InputError, match=message):
        list(read_pos(save(text)))
