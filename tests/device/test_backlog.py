"""Solves that take far longer than an epoch."""

import itertools

from tests.benchmarks import seconds
from tests.support import field

CONFIG = field.PICO + "rate_hz = 5\nreceiver_baud = 460800\nradio_baud = 115200\nlog = off"


def test_no_input_is_lost_during_long_solves_and_the_newest_epoch_is_solved(tmp_path):
    primer, received = seconds.load(seconds.SIMULATED, 100, rate_hz=5)
    bases = [one.base for one in received[::5]]
    streams = [one.rover for one in received], [primer + bases[0], *bases[1:]]
    lines = {"receiver": ["Recording", 60, 460800, 200], "radio": ["Recording", 0, 115200]}
    board = field.Board(tmp_path, CONFIG).run(21, streams, solve_ms=100, slow=[[3000, 8000]], **lines)
    assert board.counter("lost bytes")[-1] == board.counter("overruns")[-1] == board.counter("faults")[-1] == 0
    skipped = board.counter("skipped epochs")[-1]
    assert 15 < skipped < 40 and len(board.sentences("GGA")) + skipped >= 95
    assert any("cannot keep up" in message for message in board.messages)
    assert all(line.split(",")[6] == "4" for line in board.sentences("GGA")[-40:])


def test_at_1_hz_a_short_backlog_is_worked_off_in_order(tmp_path):
    board = field.Board(tmp_path).run(70, slow=[[40_000, 43_500]])
    solved = [(at_ms, int(epoch_ms)) for at_ms, epoch_ms in board.happened("solved") if at_ms > 35_000]
    assert {later[1] - earlier[1] for earlier, later in itertools.pairwise(solved)} == {1000}
    lags_ms = [at_ms - epoch_ms for at_ms, epoch_ms in solved]
    assert max(lags_ms) - lags_ms[0] > 2000 and abs(lags_ms[-1] - lags_ms[0]) < 500
    assert board.counter("skipped epochs")[-1] == board.counter("lost bytes")[-1] == 0


def test_one_solve_of_over_four_seconds_costs_no_epoch(tmp_path):
    board = field.Board(tmp_path).run(60, slow=[[40_000, 41_000]], slow_ms=4200)
    times_ms = [at_ms for at_ms, _ in board.happened("solved")]
    assert max(later - earlier for earlier, later in itertools.pairwise(times_ms)) > 4200
    assert board.counter("skipped epochs")[-1] == 0


def test_a_board_that_stays_too_slow_for_1_hz_never_falls_far_behind_and_says_so(tmp_path):
    board = field.Board(tmp_path).run(70, slow=[[40_000, 70_000]])
    lags_ms = [at_ms - int(epoch_ms) for at_ms, epoch_ms in board.happened("solved") if at_ms > 35_000]
    assert max(lags_ms) - lags_ms[0] < 5000 and any("cannot keep up" in message for message in board.messages)


def test_a_solve_that_outlasts_both_buffers_loses_no_byte(tmp_path):
    board = field.Board(tmp_path).run(60, slow=[[40_000, 41_000]], slow_ms=4000)
    assert not board.happened("lost-receiver") and not board.happened("lost-radio")
    assert board.counter("lost bytes")[-1] == board.counter("overruns")[-1] == 0
    times_ms = [at_ms for at_ms, _ in board.happened("solved")]
    assert max(later - earlier for earlier, later in itertools.pairwise(times_ms)) > 4000


def test_a_board_that_is_always_behind_still_searches(tmp_path):
    board = field.Board(tmp_path, field.PICO + "ar = lambda").run(70, slow=[[0, 70_000]])
    assert board.counter("skipped epochs")[-1] > 20 and board.sentences("GGA")[-1].split(",")[6] == "4"
