import re

from fircar_host.cli import main
from fircar_host.formats.posfile import read_pos
from tests.support import browser


def test_the_demo_fixes_says_it_is_simulated_and_draws_a_whole_report(tmp_path, capsys):
    for _ in range(2):  # it may replace its own files
        assert main(["demo", "-o", str(tmp_path)]) == 0
    output = capsys.readouterr().out
    across_mm, up_mm = map(int, re.search(r"RMS (\d+) mm horizontal, (\d+) mm vertical; 0 wrong", output).groups())
    assert output.startswith("SIMULATED") and 0 < across_mm < 10 and 0 < up_mm < 15
    assert sum(solution.fixed for solution in read_pos(tmp_path / "rover.pos")) >= 260
    script = """return all("section").map((section) =>
        [section.querySelector("h2").textContent, section.querySelectorAll(".point").length]);"""
    markers = dict(browser.evaluate(tmp_path / "report.html", script))
    plots = "Ground track", "Sky", "East, north and up", "Difference from the simulated truth"
    assert min(markers[heading] for heading in plots) >= 20 and "Signals at the rover" in markers


def test_the_demo_leaves_a_users_files_alone(tmp_path, capsys):
    (tmp_path / "base.obs").write_text("a day's work")
    assert main(["demo", "-o", str(tmp_path)]) == 1
    assert "would be overwritten" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["a day's work"]
