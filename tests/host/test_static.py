import math
import re

import pytest

from fircar.solution import FLOAT, SINGLE
from fircar_host import api
from fircar_host.cli import main
from fircar_host.replay.blend import local_offset_m
from fircar_host.replay.static import Standing, best_of_passes
from tests.support import surveys
from tests.support.needs import data_set

ORIGIN = surveys.epoch(0, (0, 0, 0))


def stood(*rows):
    """Each row is the place east, and the number of fixes that the engine has averaged or else the quality."""
    standing = Standing()
    for second, (east_m, state) in enumerate(rows):
        fixed = isinstance(state, int)
        standing.add(surveys.epoch(second, (east_m, 0, 0), *([] if fixed else [state])), state if fixed else 0)
    return standing.finish()


def east_m(answer):
    return local_offset_m(answer.solution, ORIGIN)[0]


def test_means_that_the_engine_restarted_are_joined_by_their_counts():
    answer = stood((0.5, FLOAT), (0.01, 1), (0.005, 2), (0, 3), (0.04, 1), (1.1, SINGLE))
    assert (answer.epochs, answer.moved_m, answer.warnings) == (4, 0, [])
    assert east_m(answer) == pytest.approx(0.01, abs=1e-5) and answer.last_ns - answer.first_ns == 3e9


def test_a_rover_that_moved_is_given_where_it_stood_longest():
    answer = stood((0, 1), (0, 2), (7, 1), (9, 1), (9, 2), (9, 3), (4, 1))
    assert (east_m(answer), answer.moved_m) == pytest.approx((9, 9), abs=1e-4)


def test_without_a_fix_it_says_so_and_one_stray_epoch_is_no_move():
    answer = stood(*[(1, SINGLE), (3, SINGLE)] * 49, (102, SINGLE), (2, SINGLE))
    assert east_m(answer) == pytest.approx(3, abs=1e-3) and not answer.moved_m
    assert "single, not fixed" in answer.warnings[0]
    walked = stood(*((10 * step, SINGLE) for step in range(20)))
    assert walked.moved_m == pytest.approx(190, abs=0.1) and "no one place" in walked.warnings[0]


def test_passes_that_disagree_give_no_fixed_answer():
    assert best_of_passes(stood((0, 1)), stood((0.01, 1), (0.01, 2))).epochs == 2
    assert best_of_passes(stood((0, 1)), stood((0.4, 1))).solution.quality == FLOAT


@pytest.mark.parametrize("combined", [False, True])
def test_the_answer_is_fixed_though_the_base_ends_first(tmp_path, combined):
    spec, base = data_set("gsi-0759-3040"), tmp_path / "base.obs"
    base.write_text(re.sub(r"(?s)\n 05  4  2  0 40.*", "\n", spec["base"][0].read_text()))
    run = api.replay(spec["rover"], base, spec["nav"], mode="static", combined=combined, antenna_height_m=2)
    assert list(run)[-1].quality == SINGLE
    answer = run.static
    assert answer.solution.fixed and 76 <= answer.epochs <= 81 and answer.fixed_share == pytest.approx(0.66, abs=0.02)
    assert math.dist(answer.solution.position, spec["rover_xyz"]) == pytest.approx(2, abs=0.02)
    assert max(answer.solution.sigma_m) < 0.03 and not answer.moved_m


def test_summary_and_report_give_the_answer_and_warn_of_a_move(tmp_path, capsys):
    spec, page = data_set("sept-3034-kin"), tmp_path / "page.html"
    files = [f"--{role}={spec[role][0]}" for role in ("rover", "base", "nav")]
    assert main(["replay", *files, "--mode=static", f"--output={tmp_path / 'a.pos'}", f"--report={page}"]) == 0
    for text in (capsys.readouterr().out, page.read_text("utf-8")[:20_000]):
        assert re.search(r"rover moved, up to 1[23]\d\.\d+ m", text)
        assert re.search(r"(?s)tatic position.*latitude 35\.34.*mm up.*\d+ fixed epochs.*% of all epochs", text)
