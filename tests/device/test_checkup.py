"""`fircar check`: what the board sees on stand-in hardware, and the advice that the host makes of it."""

import ast

import pytest

from fircar.config import parse_config
from fircar_host.board.findings import findings
from fircar_host.commands.check import without_secrets
from tests.support.field import PICO, Board, stromlo


def advice(tmp_path, config=PICO, seconds=8, streams=None, **scenario):
    board = Board(tmp_path, config).run(seconds + 45, streams, check_s=seconds, **scenario)
    facts = ast.literal_eval(board.happened("saw")[0][1])
    assert not list((tmp_path / "flash").glob("*.tmp"))
    return {finding.part: finding for finding in findings(facts, parse_config(config.encode()))}


def test_a_sound_rover_has_nothing_to_mend(tmp_path):
    found = advice(tmp_path, seconds=45)
    assert list(found) == ["receiver", "corrections", "storage", "heap", "time", "position"]
    assert not any(finding.advice for finding in found.values())
    assert "G1C:" in found["receiver"].seen and "median 150 ms" in found["time"].seen


@pytest.mark.parametrize(
    ("config", "scenario", "part", "words"),
    [
        (PICO, {"receiver": ["Recording", 60, 230400]}, "receiver", "sends at 230400 baud: set receiver_baud"),
        (PICO, {"radio": ["Recording", 300, 38400]}, "corrections", "sends at 38400 baud: set radio_baud"),
        (PICO, {"radio": ["Recording", 300, 14400]}, "corrections", "no sense at any baud rate"),
        (PICO, {"radio": ["Recording", 10**6, 57600]}, "corrections", "its TX goes to radio_rx_pin"),
        (PICO, {"receiver": ["Recording", 10**6, 115200]}, "receiver", "its TX goes to receiver_rx_pin"),
        ("board = pico\n", {"seconds": 14, "receiver": ["Recording", 10**6, 9600]}, "receiver", "no u-blox receiver"),
        (PICO + "log = sd", {"card_out": [[0, 10**6]]}, "storage", "FAT32"),
        (PICO, {"seconds": 20, "solve_ms": 1800}, "time", "lower rate_hz"),
        (
            PICO + "corrections = ntrip://127.0.0.1/X\nwifi_name = a",
            {"wifi_out": [[0, 10**6]]},
            "corrections",
            "no Wi-Fi",
        ),
    ],
)
def test_a_fault_is_named(tmp_path, config, scenario, part, words):
    assert words in advice(tmp_path, config, **scenario)[part].advice


def test_a_base_that_sends_something_else_is_named(tmp_path):
    text = [b"$GPGGA,120000,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47\r\n" * 4] * 60
    assert "NMEA" in advice(tmp_path, streams=(stromlo()[0], text))["corrections"].advice


def test_no_secret_is_printed():
    config = parse_config(b"corrections = ntrip://anna:hunter2@host/X\nwifi_name = Home net\nwifi_password = sesame")
    assert without_secrets("anna hunter2 on Home net, sesame", config) == "*** *** on ***, ***"
