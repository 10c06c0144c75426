"""What people get wrong about a base, and the words they get back."""

import re
from datetime import datetime, timedelta

import pytest

from fircar_host.cli import main
from fircar_host.coordinates import frames
from tests.support import needs


@pytest.fixture
def spec():
    return needs.data_set("gsi-0759-3040")


@pytest.fixture
def replay(spec, tmp_path, capsys):
    def run(*options, base=None):
        files = "--rover", *spec["rover"], "--base", base or spec["base"][0], "--nav", *spec["nav"]
        status = main(["replay", *map(str, (*files, "--end", "2005-04-02T00:07", "-o", tmp_path / "a.pos", *options))])
        return status, "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize(
    ("change", "status", "words"),
    [
        (lambda lat, lon, h: (lat + 0.00108, lon, h), 1, r"is 1[12]\d m from where the base's own ranges"),
        (lambda lat, lon, h: (lat, lon, h - 50), 1, r"about [45]\d m too low: is it above sea level"),
        (lambda lat, lon, h: (lat, lon, h - 20), 0, r"warning: .*about [12]\d m too low"),
        (lambda lat, lon, h: (-lat, lon, h), 1, "latitude has the wrong sign"),
        (lambda lat, lon, h: (lat, lon, h - 1.5), 0, "marker's, add --base-antenna-height 1.50"),
    ],
)
def test_a_wrong_position_is_named_with_its_amount(replay, spec, change, status, words):
    found = replay("--base-llh", *change(*frames.to_geodetic(spec["base_xyz"])))
    assert found[0] == status and re.search(words, found[1]), found[1]


def test_a_markers_position_and_the_antennas_height_give_the_antennas(replay, spec, tmp_path):
    latitude, longitude, height = frames.to_geodetic(spec["base_xyz"])
    heights_m = []
    for options in ((height,), (height - 1.5, "--base-antenna-height", 1.5)):
        assert replay("--base-llh", latitude, longitude, *options)[0] == 0
        heights_m.append(float((tmp_path / "a.pos").read_text().splitlines()[-1].split()[4]))
    assert heights_m[1] == pytest.approx(heights_m[0], abs=0.001)


def test_a_pole_in_centimetres_and_one_file_in_both_roles(replay, spec):
    assert "if it is in centimetres, give 1.8 m" in replay("--antenna-height", 180)[1]
    assert "hold the same observations" in replay(base=spec["rover"][0])[1]


def test_tags_in_utc_are_not_taken_for_a_wrong_position(replay, spec, tmp_path):
    def in_utc(found):
        time = datetime(2005, *map(int, found[1].split())) + timedelta(seconds=float(found[2]) - 13)
        seconds = time.second + time.microsecond / 1e6
        return f" 05{time.month:3}{time.day:3}{time.hour:3}{time.minute:3}{seconds:11.7f}"

    (base := tmp_path / "base.obs").write_text(re.sub(r"(?m)^ 05(.{12})(.{11})", in_utc, spec["base"][0].read_text()))
    status, words = replay(base=base)
    assert status == 1 and "its time tags are 13 s early" in words, words
