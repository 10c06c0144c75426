import re

import numpy as np
import pytest

from fircar.solution import FLOAT, NO_EPHEMERIS, Solution
from fircar_host.cli import main
from fircar_host.formats import posfile
from fircar_host.report import Survey, write_report
from fircar_host.survey.reference import Reference
from fircar_host.survey.track import track_of
from tests.support import browser, surveys
from tests.support.surveys import HEIGHT, HOSTILE_NAMES, LATITUDE, LONGITUDE, ORIGIN_M


def write_pos(path, solutions):
    with path.open("w") as stream:
        posfile.write_pos(stream, solutions)
    return path


def report(source, *options):
    page = source.with_name("report.html")
    assert main(["report", str(source), "-o", str(page), *map(str, options)]) == 0
    return page


def headline(page):
    return dict(re.findall(r"<dt>(.*?)</dt><dd>(.*?)</dd>", page.read_text("utf-8")[:20_000]))


def test_headline_figures_from_a_boards_log(tmp_path):
    assert headline(report(surveys.write_log(tmp_path / "day.fcl", surveys.short_walk()))) == {
        "Fixed, of 20 epochs": "80.0%",
        "First fix": "after 3 s",
        "Satellites, median": "17",
        "Stated σ of fixes, horizontal / vertical": "5 / 9 mm",
    }


@pytest.mark.parametrize("where", [(LATITUDE, LONGITUDE, HEIGHT), ORIGIN_M, [f"{LATITUDE}, {LONGITUDE}, {HEIGHT}"]])
def test_comparison_with_a_known_point(tmp_path, where):
    track = [
        surveys.epoch(0, (0.03, 0.04, 0.02)),
        surveys.epoch(1, (0.03, -0.04, -0.02)),
        surveys.epoch(2, (9, 9, 9), FLOAT),
    ]
    figures = headline(report(write_pos(tmp_path / "a.pos", track), "--reference", *where))
    assert list(figures.values())[-2:] == ["50 / 20 mm", "0 of 2"]


def test_comparison_with_a_track_uses_its_fixes_at_the_same_times(tmp_path):
    other = [surveys.epoch(second + 0.004, (second, 0.2 * (second == 9), 0)) for second in range(6, 10)]
    reference = write_pos(tmp_path / "other.pos", [*other, surveys.epoch(10, (50, 0, 0), FLOAT)])
    figures = headline(report(write_pos(tmp_path / "a.pos", surveys.short_walk()), "--reference", reference))
    assert list(figures.values())[-2:] == ["100 / 0 mm", "1 of 4"]


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ("104.0 30.7 480", "swapped"),
        ("48.2 16.37", "three numbers"),
        ("nan 0 0", "three numbers"),
        ("absent.pos", "no such file"),
        ("later.pos", "at any time"),
        ("float.pos", "no fixed epoch"),
    ],
)
def test_a_useless_reference_is_refused(tmp_path, capsys, monkeypatch, reference, message):
    monkeypatch.chdir(tmp_path)
    write_pos(tmp_path / "a.pos", surveys.short_walk())
    write_pos(tmp_path / "later.pos", [surveys.epoch(900, (0, 0, 0))])
    write_pos(tmp_path / "float.pos", surveys.short_walk()[:4])
    assert main(["report", "a.pos", "-o", "r.html", "--reference", *reference.split()]) == 1
    assert message in capsys.readouterr().err and not (tmp_path / "r.html").exists()


@pytest.mark.parametrize(
    ("name", "content", "message"), [("a.fcl", "", "holds no epoch"), ("a.txt", "hello\n", "line 1")]
)
def test_an_input_with_nothing_to_draw_is_refused(tmp_path, capsys, name, content, message):
    (tmp_path / name).write_text(content)
    assert main(["report", str(tmp_path / name), "-o", str(tmp_path / "r.html")]) == 1
    assert message in capsys.readouterr().err


def test_a_log_without_positions_still_says_why(tmp_path):
    page = report(surveys.write_log(tmp_path / "a.fcl", [Solution(0, NO_EPHEMERIS)]))
    assert "Too few ephemerides: 1 (100%)" in page.read_text("utf-8")


def test_points_alone_are_drawn_and_their_names_stay_text(tmp_path):
    page = report(surveys.write_log(tmp_path / "<i>.fcl", points=surveys.marks(HOSTILE_NAMES)))
    script = """const texts = (selector) => all(selector).map((element) => element.textContent);
        const [names, heights] = ["td:first-child", "td:nth-child(4)"].map(texts);
        return [document.title, names, texts(".textpoint"), heights, all("b, i, img")];"""
    title, cells, labels, heights, injected = browser.evaluate(page, script)
    assert title == "<i>.fcl" and not injected
    assert cells[:3] == labels[:3] == HOSTILE_NAMES[:3]
    assert heights == ["208.000"] * 6


def test_a_long_track_is_thinned_but_shows_its_outlier_and_every_epoch_on_zooming(tmp_path):
    offsets_m = np.random.default_rng(1).normal(0, 0.005, (20_000, 3))
    offsets_m[12_345, 0] = 0.3
    track = track_of(surveys.epoch(second, offset) for second, offset in enumerate(offsets_m))
    write_report(page := tmp_path / "long.html", Survey("long", track))
    script = """const [, east, reception] = all(".figure");
        const opened = [east.data[0].y.length, Math.max(...east.data[0].y), east.data[0].x[0]];
        await Plotly.relayout(east, { "xaxis.range": ["2024-05-14 10:00:00", "2024-05-14 10:01:00"] });
        await pause();
        const zoomed = [east.data[0].y.length, reception.data[0].y.length];
        await Plotly.relayout(east, { "xaxis.autorange": true });
        await pause();
        const again = east.data[0].y.length;
        all("nav input")[0].click();
        await pause();
        return [opened, zoomed, again, east.querySelectorAll(".point").length];"""
    (drawn, furthest_m, first_time), zoomed, again, switched_off = browser.evaluate(page, script)
    assert 100 < drawn <= 2500 and furthest_m == pytest.approx(0.3, abs=0.001)
    assert first_time == "2024-05-14 09:00:00"
    assert zoomed == [61, 61] and again == drawn and switched_off == 0


def test_wrong_fixes_are_judged_by_the_engines_promise_at_their_baseline(tmp_path):
    track = [surveys.epoch(second, (east_m, 0, 0)) for second, east_m in enumerate((0.12, 0.16, 0.2))]
    for solution in track:
        solution.baseline = 40_000.0, 0.0, 0.0
    write_report(page := tmp_path / "a.html", Survey("a", track_of(track)), Reference("it", ORIGIN_M[None]))
    assert headline(page)["Fixes off by over 18 / 31 cm"] == "1 of 3" and "Check this" in page.read_text("utf-8")
