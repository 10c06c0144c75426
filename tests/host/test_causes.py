"""Each fault is put into a simulated or real run, and must be the first cause that the report names."""

import re

import pytest

from fircar.rtk.engine import Engine
from fircar.settings import Settings
from fircar_host.cli import main
from fircar_host.replay.feed import Step
from fircar_host.report.causes import likely_causes
from fircar_host.report.evidence import Evidence, SkyViews
from fircar_host.report.reception import Reception
from fircar_host.simulate import Scenario, Simulation
from fircar_host.simulate.scenario import ErrorBudget
from fircar_host.survey.track import track_of
from tests.support import browser, surveys
from tests.support.needs import data_set

TIMES_S = range(0, 200, 5)


def causes_of(change=lambda step: step, settings=None, **scenario):
    settings = Settings(**settings or {})
    engine, evidence, solutions = Engine(settings), Evidence(settings), []
    for made in Simulation(Scenario(**scenario)).steps(TIMES_S):
        step = change(Step(made.ephemerides, made.base_position_um, made.base, made.rover))
        solutions.append(step.solve(engine))
        evidence.add(step, solutions[-1], engine)
    return likely_causes(track_of(solutions), evidence)


def weakened(step):
    for table in step.rover.signals.values():
        table.update({key: (*old[:2], old[2] - 13, *old[3:]) for key, old in table.items()})
    return step


def base_ends(step):
    return step._replace(base=None) if step.rover.time_ns > (Scenario.start_s + 60) * 10**9 else step


@pytest.mark.parametrize(
    ("fault", "title"),
    [
        ({"trees_s": ((0, 30), (40, 90), (100, 190))}, "An obstructed sky at the rover"),
        ({"errors": ErrorBudget(code_noise_m=3, phase_noise_m=0.01)}, "A noisy antenna"),
        ({"errors": ErrorBudget(phase_noise_m=0.02), "change": weakened}, "A weak or noisy antenna at the rover"),
        ({"baseline_enu_m": (7e4, 5e4, 0), "errors": ErrorBudget(ionosphere_ppm=4)}, "A far base"),
        ({"change": base_ends}, "Gaps in the base's data"),
        ({"signals": ("G1C",)}, "Few signals in common"),
        ({"settings": {"elevation_mask_deg": 55}}, "Your own settings"),
    ],
)
def test_the_fault_put_in_is_named_first(fault, title):
    assert title in causes_of(**fault)[0].title


def test_a_good_run_has_nothing_to_explain():
    assert causes_of() == []


def replayed(name, tmp_path, *options, status=0):
    spec, page = data_set(name), tmp_path / "page.html"
    files = [f"--{role}={spec[role][0]}" for role in ("rover", "base", "nav")]
    assert main(["replay", *files, *options, f"--output={tmp_path / 'a.pos'}", f"--report={page}"]) == status
    return page


def test_a_real_obstructed_drive_in_a_browser(tmp_path):
    page = replayed("cardedeu-mosaic-kin", tmp_path, "--start=2020-11-29T12:41:30", "--end=2020-11-29T12:44:00")
    script = """const texts = (selector) => all(selector).map((element) => element.textContent);
        return [texts("h2"), texts("li")[0], texts(".scrolls tr:nth-child(1) td"), all(".hm image").length];"""
    headings, first, row, pictures = browser.evaluate(page, script)
    assert (
        headings[0].startswith("Why") and first.startswith("An obstructed sky at the rover") and "--combined" in first
    )
    assert {"Residuals", "Signals at the rover", "Signals at the base", "Satellites"} <= set(headings) and pictures >= 4
    assert row[0] == "G02" and int(row[3]) > 3 > int(row[6])  # gaps at each end
    assert "elevation_mask_deg=10" in page.read_text("utf-8")


def test_the_users_own_settings_are_named_and_no_option_is_advised_that_was_given(tmp_path, capsys):
    options = ["--elevation-mask=35", "--systems=G", "--combined", "--start=2020-11-29T12:58:00"]
    page = replayed("cardedeu-mosaic-kin", tmp_path, *options)
    assert re.search(
        r"likely cause: Your own.*--elevation-mask 35 --systems G, about [345] .* 2\d", capsys.readouterr().out
    )
    assert "with --combined" not in page.read_text("utf-8")


def test_a_run_without_any_position_still_gets_its_report(tmp_path, capsys):
    page = replayed(
        "cardedeu-mosaic-kin", tmp_path, "--elevation-mask=60", "--systems=G", "--end=2020-11-29T12:40:20", status=1
    )
    assert re.search("no epoch gave a position.*page.html says more", capsys.readouterr().err)
    assert "Your own settings" in page.read_text("utf-8") and not (tmp_path / "a.pos").exists()


def test_gaps_and_slips_are_counted_and_the_record_stays_bounded_over_days():
    epoch, reception = next(Simulation(Scenario()).steps([0])).rover, Reception()
    for index in range(6000):
        arc = index // 1000
        epoch.signals = {"G1C": {5: (2, 1, 40, arc, False), 6: (2, None if index % 2000 == 7 else 1, 44, 0, False)}}
        epoch.time_ns += 30 * 10**9
        reception.add(epoch, {})
    histories = [reception.satellites[satellite] for satellite in (5, 6)]
    assert [(one.slips, one.gaps, one.upper_dbhz.value) for one in histories] == [(5, 0, 40), (0, 3, 44)]
    assert 200 <= len(histories[0].cells) <= 400 and sum(cell.broke for cell in histories[0].cells.values()) == 5


def test_the_sky_stays_bounded_over_days():
    class Engine:
        def sky_view(self):
            return [(5, 10.0, 20.0)]

    sky, solution = SkyViews(), surveys.epoch(0, (0, 0, 0))
    for _ in range(20_000):
        solution.time_ns += 30 * 10**9
        sky.add(solution, Engine())
    assert 300 <= len(sky.views) <= 600
