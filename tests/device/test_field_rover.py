"""The real main.py on MicroPython's Unix port, against stand-in hardware in virtual time."""

import pytest
from pynmeagps import NMEAReader

from fircar.output.records import MarkedPoint
from fircar.solution import Solution
from tests.support import field
from tests.support.field import PICO, Board

TRACK = "flash/2018-07-14.fcl"
CASTER = PICO + "wifi_name = field\nwifi_password = wifi secret\nntrip_user = user\nntrip_password = caster secret\n"
PRESS = [[50_000, 50_150]]


def solutions(board, path=TRACK):
    return [item for item in board.records(path) if isinstance(item, Solution)]


def points(board, path="flash/points.fcl"):
    return [item for item in board.records(path) if isinstance(item, MarkedPoint)]


def assert_fixed_and_right(track, least):
    fixed = [solution for solution in track if solution.fixed]
    assert len(fixed) >= least
    assert all(field.is_right(solution.position_um) for solution in fixed)


def assert_nothing_lost(board):
    assert not board.happened("lost-receiver") and not board.happened("lost-radio")
    for counter in ("overruns", "risky writes", "faults", "lost bytes", "bad frames"):
        assert board.counter(counter)[-1] == 0, counter


def assert_logged_all_but_the_last_10_s(board, end_ms, path=TRACK):
    logged_ms = {solution.time_ns // 10**6 for solution in solutions(board, path)}
    due_ms = {int(epoch_ms) for at_ms, epoch_ms in board.happened("solved") if 30_000 < at_ms < end_ms - 10_000}
    assert due_ms and due_ms <= logged_ms


def caster_board(folder, config=CASTER):
    port = field.free_port()
    return Board(folder, config + f"corrections = ntrip://127.0.0.1:{port}/BASE"), port


def test_the_whole_recording_by_radio_logs_right_fixes_across_the_end_of_the_week(tmp_path):
    board = Board(tmp_path).run(1125)
    assert_fixed_and_right(solutions(board), 1080)
    assert_nothing_lost(board)
    assert board.counter("skipped epochs")[-1] == 0
    assert [path.name for path in (tmp_path / "flash").iterdir()] == ["2018-07-14.fcl"]
    sentences = [NMEAReader.parse(line + "\r\n") for line in board.output.split("\r\n")[:-1]]
    assert sum(sentence.msgID == "GGA" and sentence.quality == 4 for sentence in sentences) >= 1080
    heap = board.counter("free heap")
    assert max(heap[-40:]) > max(heap[40:80]) - 10_000


def test_corrections_from_a_loopback_caster_that_wants_a_position(tmp_path):
    board, port = caster_board(tmp_path)
    board.run(120, caster_port=port)
    assert_fixed_and_right(solutions(board)[-50:], 50)
    assert_nothing_lost(board)
    assert len(board.happened("caster-connection")) == 1
    told_s = [round(at_ms / 1000) for at_ms, _ in board.happened("caster-gga")]
    assert told_s == list(range(told_s[0], 120, 10))


@pytest.mark.parametrize(
    ("trouble", "message"), [("wifi_out", "no Wi-Fi: joining"), ("caster_hangs", "the caster sends nothing")]
)
def test_network_trouble_is_told_never_stalls_the_receiver_and_passes(tmp_path, trouble, message):
    board, port = caster_board(tmp_path)
    board.run(160, caster_port=port, **{trouble: [[50_000, 110_000]]})
    assert message in board.messages
    assert any(line.startswith("single") and "corrections too old" in line for line in board.messages)
    assert_nothing_lost(board)
    assert board.counter("skipped epochs")[-1] == 0
    assert_fixed_and_right(solutions(board)[-10:], 10)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ("caster secret", "the caster refused the user name or password"),
        ("wifi secret", "no Wi-Fi: check wifi_password"),
    ],
)
def test_a_wrong_password_is_named_and_not_shown(tmp_path, wrong, message):
    board, port = caster_board(tmp_path, CASTER.replace(wrong, "bad secret"))
    board.run(60, caster_port=port)
    assert message in board.messages and "secret" not in board.output
    assert len(board.happened("caster-connection")) <= 2


def test_a_caster_that_is_down_is_told(tmp_path):
    board = caster_board(tmp_path)[0].run(11)
    assert any(message.startswith("the caster cannot be reached") for message in board.messages)
    assert_nothing_lost(board)


@pytest.mark.parametrize("radio_phase_ms", range(0, 1000, 140))
def test_flash_writes_lose_no_input_wherever_the_radio_falls_in_the_second(tmp_path, radio_phase_ms):
    board = Board(tmp_path).run(70, radio=["Recording", radio_phase_ms, 57600], button=PRESS)
    assert len(board.happened("erase")) >= 10 and points(board)
    assert_nothing_lost(board)


def test_a_radio_that_is_never_quiet_pays_for_the_writes_and_the_receiver_does_not(tmp_path):
    board = Board(tmp_path, PICO + "radio_baud = 12000").run(70, radio=["Recording", 300, 12000])
    assert board.happened("lost-radio") and not board.happened("lost-receiver")
    assert board.counter("risky writes")[-1] > 0 and board.counter("lost bytes")[-1] > 0
    assert_logged_all_but_the_last_10_s(board, 70_000)


def test_solves_of_two_seconds_skip_epochs_but_lose_no_bytes(tmp_path):
    board = Board(tmp_path).run(100, slow=[[40_000, 80_000]])
    assert_nothing_lost(board)
    assert board.counter("skipped epochs")[-1] >= 15
    assert_fixed_and_right(solutions(board)[-10:], 10)


def test_an_overrun_is_counted(tmp_path):
    board = Board(tmp_path, PICO + "watchdog = no").run(60, hang=[[40_000, 41_000]])
    assert board.happened("lost-radio") and board.happened("lost-receiver")
    assert board.counter("overruns")[-1] == 2 and board.counter("lost bytes")[-1] > 0


@pytest.mark.parametrize("slow", [[], [[25_000, 99_000]]], ids=["quick", "slow"])
def test_a_power_cut_loses_at_most_ten_seconds(tmp_path, slow):
    for cut_s in range(45, 54, 2):
        assert_logged_all_but_the_last_10_s(Board(tmp_path / str(cut_s)).run(cut_s, slow=slow), 1000 * cut_s)


def test_a_cut_in_the_middle_of_an_erase_harms_nothing_and_the_log_goes_on(tmp_path):
    erase_ms = Board(tmp_path / "rehearsal").run(50).happened("erase")[-1][0]
    board = Board(tmp_path).run((erase_ms + 20) / 1000)
    before = (tmp_path / TRACK).read_bytes()
    board.run(50, start_s=100)
    assert before and (tmp_path / TRACK).read_bytes().startswith(before)
    assert_fixed_and_right(solutions(board)[-10:], 10)


def test_the_board_appends_to_a_log_cut_at_any_byte_of_its_last_record(tmp_path):
    log = (Board(tmp_path).run(10).folder / TRACK).read_bytes()
    whole = [solution.time_ns for solution in field.read_log(log)]
    assert len(whole) >= 3
    for missing in range(1, len(log) // len(whole) + 1):
        board = Board(tmp_path / f"cut-{missing}", card_kb=128, flash_kb=128)
        board.install("logs/2018-07-14.fcl", log[:-missing])
        assert [solution.time_ns for solution in solutions(board.run(10))] == whole[:-1] + whole


def test_the_button_marks_a_point_that_outlasts_a_cut_and_numbers_go_on(tmp_path):
    config = PICO + "antenna_height_m = 1.8\npoint_epochs = 5\npoint_prefix = Kerb "
    rehearsal = Board(tmp_path / "rehearsal", config).run(60, button=PRESS)
    confirmed_ms = next(at_ms for at_ms, text in rehearsal.happened("said") if text == "point Kerb1 stored")
    board = Board(tmp_path, config).run((confirmed_ms + 1) / 1000, button=PRESS)
    assert [point.name for point in points(board)] == ["Kerb1"]
    board.run(70, start_s=100, button=PRESS)
    point = points(board)[1]
    assert (point.number, point.name, point.count, point.antenna_height_um) == (2, "Kerb2", 5, 1_800_000)
    averaged = [s.position_um for s in solutions(board) if 0 <= point.time_ns - s.time_ns < 4.5e9]
    assert point.position_um == pytest.approx([sum(axis) / 5 for axis in zip(*averaged)], abs=100, rel=0)
    assert field.is_right(point.position_um) and all(0 < scatter < 0.02 for scatter in point.scatter_m)
    assert vars(points(board, TRACK)[-1]) == vars(point)


def test_the_button_is_heard_during_a_long_solve(tmp_path):
    board = Board(tmp_path, PICO + "point_epochs = 3").run(70, slow=[[45_000, 55_000]], button=PRESS)
    assert len(points(board)) == 1


def test_the_button_refuses_visibly_without_a_fix(tmp_path):
    board = Board(tmp_path).run(60, (field.stromlo()[0], []), button=PRESS)
    assert "point refused: no fix" in board.messages and not (tmp_path / "flash/points.fcl").exists()
    assert board.lit_share(50_200, 52_200)[1] >= 9


def test_a_point_is_refused_when_the_fix_does_not_last(tmp_path):
    rover, base = field.stromlo()
    board = Board(tmp_path, PICO + "max_age_s = 2").run(70, (rover, base[:52]), button=PRESS)
    assert "point refused: the fix was lost" in board.messages and not (tmp_path / "flash/points.fcl").exists()


def test_the_led_and_the_status_tell_the_states_apart(tmp_path):
    rover, base = field.stromlo()
    board = Board(tmp_path).run(105, (rover[:90], [b""] * 45 + base[45:]))
    assert board.lit_share(36_000, 44_000) == (pytest.approx(0.5, abs=0.05), 4)
    assert board.lit_share(80_000, 88_000) == (1, 0)
    assert board.lit_share(96_000, 104_000) == (pytest.approx(0.05, abs=0.02), 4)
    states = [message for message in board.messages if message.startswith(("single", "fixed", "no "))]
    assert states[7].endswith("; no corrections") and states[16].startswith("fixed; ")
    assert states[-1] == "no data; the receiver is silent"


def test_a_float_solution_has_its_own_pattern_and_says_why(tmp_path):
    board = Board(tmp_path, PICO + "mode = single-epoch\nsystems = G\nmax_satellites = 5").run(45)
    assert board.messages[-3].startswith("float; ") and board.messages[-3].count(";") == 2
    assert board.lit_share(40_000, 44_000) == (pytest.approx(0.6, abs=0.05), 8)


def test_a_full_flash_is_signalled_and_positions_and_points_go_on(tmp_path):
    board = Board(tmp_path, flash_kb=64).run(150, button=[[120_000, 120_150]])
    assert "flash is full" in board.messages and board.lit_share(140_000, 150_000)[1] >= 6
    assert 90 < len(solutions(board)) < 110 and len(points(board)) == 1
    assert ",4," in board.sentences("GGA")[-1] and board.counter("faults")[-1] == 0


@pytest.mark.parametrize("high_capacity", [True, False])
def test_a_card_takes_the_log_and_both_raw_streams(tmp_path, high_capacity):
    board = Board(tmp_path, PICO + "log = sd\nrecord_raw = yes").run(70, high_capacity=high_capacity, button=PRESS)
    assert_logged_all_but_the_last_10_s(board, 70_000, "card/2018-07-14.fcl")
    assert len(points(board, "card/points.fcl")) == 1 and not board.happened("erase")
    assert_nothing_lost(board)
    board.run(10, start_s=100, high_capacity=high_capacity)
    for role, bursts in zip(("rover", "base"), field.stromlo()):
        recorded = (tmp_path / f"card/0001-{role}.raw").read_bytes()
        assert b"".join(bursts[:70]).startswith(recorded) and len(recorded) > len(b"".join(bursts[:60]))
        assert (tmp_path / f"card/0002-{role}.raw").stat().st_size


@pytest.mark.parametrize("out_ms", [0, 40_000])
def test_a_missing_card_is_signalled_and_taken_up_when_it_is_back(tmp_path, out_ms):
    board = Board(tmp_path, PICO + "log = sd\nrecord_raw = yes").run(90, card_out=[[out_ms, 60_000]], button=PRESS)
    assert "point refused: the card is missing or cannot be written" in board.messages
    assert_nothing_lost(board)
    track = solutions(board, "card/2018-07-14.fcl")
    assert_fixed_and_right(track[-10:], 10)
    assert len(track) > (40 if out_ms else 10) and len(board.sentences("GGA")) >= 88


def test_a_full_card_is_signalled_and_keeps_what_it_has(tmp_path):
    board = Board(tmp_path, PICO + "log = sd\nrecord_raw = yes", card_kb=128).run(100, high_capacity=False)
    since_full = board.messages[board.messages.index("the card is full") :]
    assert since_full.count("the card is full") == sum(message.startswith("overruns") for message in since_full) > 10
    assert ",4," in board.sentences("GGA")[-1] and len(list((tmp_path / "card").iterdir())) <= 5
    assert b"".join(field.stromlo()[0]).startswith((tmp_path / "card/0001-rover.raw").read_bytes())
    assert len(solutions(board, "card/2018-07-14.fcl")) > 15
    assert_nothing_lost(board)


def test_a_longer_log_interval(tmp_path):
    track = solutions(Board(tmp_path, PICO + "log_interval_s = 10").run(60))
    assert len(track) >= 5 and {b.time_ns - a.time_ns for a, b in zip(track[1:], track[2:])} == {10**10}


def test_nmea_on_the_uart_and_no_log(tmp_path):
    board = Board(tmp_path, PICO + "nmea = uart\nlog = off").run(60, button=PRESS)
    sent = b"".join(bytes.fromhex(detail.split()[1]) for _, detail in board.happened("to-radio"))
    assert sum(NMEAReader.parse(line).msgID == "GGA" for line in sent.splitlines(keepends=True)) == 60
    assert not board.sentences("GGA") and not board.happened("erase")
    assert "point refused: the log is off" in board.messages


def test_a_memory_error_is_survived(tmp_path):
    board = Board(tmp_path).run(70, heap_full=[[40_000, 42_000]])
    assert board.counter("faults")[-1] == 2 and not board.happened("reset")
    assert any(message.startswith("out of memory") for message in board.messages)
    assert_fixed_and_right(solutions(board)[-15:], 15)


def test_memory_errors_without_end_restart_the_board_with_its_log_whole(tmp_path):
    board = Board(tmp_path).run(70, heap_full=[[40_000, 70_000]])
    assert board.happened("reset")
    assert_logged_all_but_the_last_10_s(board, 70_000)


def test_the_watchdog_restarts_a_hung_board(tmp_path):
    ((reset_ms, _),) = Board(tmp_path).run(60, hang=[[40_000, 41_000]]).happened("watchdog-reset")
    assert 48_000 < reset_ms < 49_000


def test_ctrl_c_writes_the_log_and_leaves_a_repl_that_the_watchdog_spares(tmp_path):
    board = Board(tmp_path).run(100, interrupt_ms=42_500)
    assert board.happened("repl") and not board.happened("watchdog-reset") and "FirCAR stopped" in board.output
    assert_logged_all_but_the_last_10_s(board, 100_000)
    assert board.lit_share(43_000, 100_000) == (0, 0)


def test_a_button_held_at_power_up_leads_to_the_repl(tmp_path):
    board = Board(tmp_path).run(30, button=[[0, 2000]])
    assert board.happened("repl") and not board.happened("solved") and not board.happened("watchdog-reset")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("radio_baud = fast", "fircar.conf: line 3: radio_baud must be a whole number from 1200 to 921600"),
        ("button_pin = 1", "fircar.conf: receiver_rx_pin and button_pin are both pin 1"),
    ],
)
def test_a_bad_configuration_is_repeated_until_ctrl_c(tmp_path, line, message):
    board = Board(tmp_path, PICO + line).run(30, interrupt_ms=12_000)
    assert board.output.count(message) == 3 and board.happened("repl") and board.lit_share(0, 2000)[1] >= 9


def test_what_deploy_and_pull_ask_of_a_stopped_board(tmp_path):
    board = Board(tmp_path, PICO + "log = sd")
    assert board.run(5, call="check").output == "RP2040, corrections from radio, log: sd\n"
    assert board.run(5, call="mount_card").output == "True\n"
    assert board.run(5, call="mount_card", card_out=[[0, 5000]]).output == "False\n"
