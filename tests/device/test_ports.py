"""What MicroPython's rp2 and esp32 ports ask of the program, against stand-ins that follow their source."""

import pytest

from tests.support import field, long_day
from tests.support.field import PICO, Board

WIFI = "receiver = other\nwifi_name = field\nwifi_password = wifi secret\n"


def with_caster(folder, kind, config=WIFI):
    port = field.free_port()
    address = f"corrections = ntrip://user:caster%20secret@127.0.0.1:{port}/BASE\n"
    return Board(folder, f"board = {kind}\n" + config + address), {"board": kind, "caster_port": port}


@pytest.mark.parametrize(("kind", "clock"), [("pico-w", "200"), ("esp32", "240"), ("esp32-s3", "240")])
def test_each_board_starts_its_hardware_first_fixes_idles_and_stops(tmp_path, kind, clock):
    board, scenario = with_caster(tmp_path, kind)
    board.run(70, interrupt_ms=55_000, **scenario)
    assert [core_loaded for _, core_loaded in board.happened("wifi-on") + board.happened("uart-on")] == ["False"] * 2
    assert board.happened("clock")[0][1] == clock and int(board.happened("spun")[0][1]) < 100
    last = board.records("flash/2018-07-14.fcl")[-1]
    assert last.fixed and field.is_right(last.position_um) and last.base_um
    assert board.happened("repl") and not board.happened("watchdog-reset") and not board.happened("lost-receiver")


def test_the_clock_can_be_left_alone(tmp_path):
    assert not Board(tmp_path, PICO + "fast_clock = no").run(1).happened("clock")


@pytest.mark.parametrize(
    ("kind", "line", "message"),
    [
        ("esp32", "radio_rx_pin = 16", "radio_rx_pin: this board's firmware has no pin 16"),
        ("esp32-s3", "log = sd\nsd_cs_pin = 35", "sd_cs_pin: this board's firmware has no pin 35"),
        ("pico-w", "led_pin = 25", "led_pin: pin 25 of a Pico W belongs to its Wi-Fi chip"),
    ],
)
def test_a_pin_that_the_board_lacks_is_named_at_start_and_by_the_self_test(tmp_path, kind, line, message):
    board = Board(tmp_path, f"board = {kind}\n{line}")
    assert board.run(12, board=kind).output.count(message) == 3
    with pytest.raises(AssertionError, match=message.partition(":")[0]):
        board.run(1, board=kind, call="check")


def test_any_other_failure_at_start_is_repeated_too(tmp_path):
    assert Board(tmp_path).run(12, heap_full=[[0, 9000]]).output.count("cannot start: too little heap") == 3


def test_a_pico_never_waits_for_usb_even_with_tracebacks_to_tell(tmp_path):
    board = Board(tmp_path).run(60, usb_unread=[[5_000, 50_000]], heap_full=[[40_000, 43_000]])
    assert not board.happened("usb-blocked") and not board.counter("skipped epochs")[-1]
    assert board.counter("faults")[-1] == 3 and ",4," in board.sentences("GGA")[-1]


def test_an_esp32_s3_waits_for_usb_once_a_minute_at_most(tmp_path):
    board = Board(tmp_path, "board = esp32-s3\nreceiver = other").run(
        80, board="esp32-s3", usb_unread=[[5_000, 60_000]]
    )
    assert len(board.happened("usb-blocked")) == 1 and not board.counter("skipped epochs")[-1]
    assert ",4," in board.sentences("GGA")[-1]


def test_a_pico_tries_wpa3_too(tmp_path):
    board, scenario = with_caster(tmp_path, "pico-w")
    assert board.run(25, wpa3_only=True, **scenario).happened("caster-connection")


@pytest.mark.parametrize(
    ("kind", "status", "words"),
    [
        ("pico-w", 1, "no answer"),
        ("pico-w", 2, "the network gives no address"),
        ("pico-w", -1, "the network refuses"),
        ("pico-w", -2, "check wifi_name"),
        ("esp32", 200, "the signal is too weak"),
        ("esp32", 211, "the network's security"),
        ("esp32", 39, "no answer"),
    ],
)
def test_each_wifi_status_has_words(tmp_path, kind, status, words):
    board, scenario = with_caster(tmp_path, kind)
    assert board.run(26, ([], []), wifi_status=status, **scenario).messages[-3].startswith("no Wi-Fi: " + words)


def test_an_esp32_is_made_to_tell_of_a_wrong_password(tmp_path):
    board, scenario = with_caster(tmp_path, "esp32", WIFI.replace("wifi secret", "wrong"))
    assert "no Wi-Fi: check wifi_password" in board.run(6, **scenario).messages


@pytest.fixture(scope="module")
def five_hertz():
    rover, base = zip(*long_day.bursts([step / 5 for step in range(200)]))
    return rover, base[::5]


@pytest.mark.parametrize(("solve_ms", "keeps_up"), [(110, True), (300, False)])
def test_five_hertz_loses_no_input_and_a_slow_board_solves_the_newest_epoch(tmp_path, five_hertz, solve_ms, keeps_up):
    board = Board(tmp_path, PICO + "receiver_baud = 460800\nradio_baud = 115200")
    lines = {"receiver": ["Recording", 100, 460800, 200], "radio": ["Recording", 0, 115200]}
    board.run(39, five_hertz, solve_ms=solve_ms, **lines)
    assert not board.happened("lost-receiver") and not board.happened("lost-radio") and len(board.happened("erase")) > 5
    solved = [(at_ms, int(epoch_ms)) for at_ms, epoch_ms in board.happened("solved")][10:]
    lags_ms = [at_ms - epoch_ms for at_ms, epoch_ms in solved]
    assert max(lags_ms) - min(lags_ms) < 250 and len(solved) > (175 if keeps_up else 105)
    assert keeps_up or any("solving the newest epoch" in message for message in board.messages)
