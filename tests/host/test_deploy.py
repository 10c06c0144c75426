"""`fircar deploy` against a stand-in board."""

import functools
import os
import time

import pytest

from fircar.config import parse_config
from fircar_build import tree
from fircar_host.board import connection
from fircar_host.cli import main
from tests.support import needs
from tests.support.serial_board import serial_board

CONFIG = b"board = pico\nantenna_height_m = 2\n"
built = functools.cache(tree.board_files)

PLAIN_ESP32 = (
    "import gc\nstand_in('gc', gc, mem_free=lambda: 165_000)\npretend(_machine='Generic ESP32 module with ESP32')"
)


@pytest.fixture(autouse=True)
def build_once(monkeypatch):
    monkeypatch.setattr(tree, "board_files", lambda debug: dict(built()))


@pytest.fixture
def flash(tmp_path):
    return tmp_path / "flash"


def contents(flash):
    found = {path.relative_to(flash).as_posix(): path.read_bytes() for path in flash.rglob("*") if path.is_file()}
    found.pop("restarted", None)
    return found


def deploy(flash, config=None, **board):
    options = []
    if config is not None:
        flash.with_name("my.conf").write_bytes(config)
        options = ["--config", str(flash.with_name("my.conf"))]
    with serial_board(flash, **board) as port:
        return main(["deploy", "--port", port, *options])


def test_installs_tests_and_starts_the_program(flash, capsys):
    theirs = {"logs/2024-05-14.fcl": b"track", "lib/other.py": b"x = 1", "main.py.1.old": b"older"}
    tree.write(theirs | {"main.py": b"blink()", "lib/fircar/rover.py": b"from mip"}, flash)
    flash.with_name("my.conf").write_bytes(CONFIG)
    with serial_board(flash) as port:
        assert main(["deploy", "--port", port, "--config", str(flash.with_name("my.conf"))]) == 0
        deadline = time.monotonic() + 60
        while not (flash / "restarted").exists() and time.monotonic() < deadline:
            time.sleep(0.01)
    assert (flash / "restarted").exists()
    assert contents(flash) == built() | theirs | {"fircar.conf": CONFIG, "main.py.2.old": b"blink()"}
    assert "self-test passed" in capsys.readouterr().out


def test_an_update_copies_only_what_changed_and_keeps_the_configuration(flash, capsys):
    installed = built() | {"fircar.conf": CONFIG}
    tree.write(installed | {"lib/fircar/rover.mpy": bytes(len(installed["lib/fircar/rover.mpy"]))}, flash)
    assert deploy(flash, free_blocks=4) == 0
    assert contents(flash) == installed
    assert "copied 1 of" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("config", "board", "complaint"),
    [
        (b"antenna_hieght_m = 2\n", {}, "my.conf: line 1: antenna_hieght_m"),
        (bytes(20000), {}, "too large for a board"),
        (None, {}, "fircar.conf: line 1: radio_baud"),
        (CONFIG, {"free_blocks": 20}, "but has 81 kB"),
        (CONFIG, {"boot": "pretend(version=(1, 19, 1))"}, "runs MicroPython 1.19.1; install MicroPython 1.26"),
        (CONFIG, {"boot": "pretend(name='circuitpython')"}, "runs circuitpython"),
        (CONFIG, {"boot": "pretend(_mpy=7)"}, "does not load .mpy version 6"),
        (CONFIG, {"boot": "pretend(version=(1, 26, 0), _machine='with ESP32S3')"}, "install 1.26.1 or later"),
        (CONFIG, {"boot": PLAIN_ESP32}, "has 165 kB of heap and needs 260 kB; on a board with PSRAM install"),
        (CONFIG + b"ntrip_certificate = root.der\n", {}, "root.der, which is neither on the board nor"),
    ],
)
def test_nothing_is_written_when_a_check_fails(flash, capsys, config, board, complaint):
    before = {"main.py": b"blink()", "fircar.conf": b"radio_baud = fast\n"}
    tree.write(before, flash)
    assert deploy(flash, config, **board) == 1
    assert complaint in capsys.readouterr().err
    assert contents(flash) == before


def test_calibrations_replace_those_in_the_boards_configuration(flash, capsys):
    tree.write(built() | {"fircar.conf": CONFIG + b"base_antenna = 1575 0 0 90\n"}, flash)
    antex = needs.data("antex", "igs20_pasa_scoa_gps.atx.gz")
    options = "--antex", str(antex), "--rover-antenna", "TRM55971.00 TZGD", "--base-antenna", "ADVNULLANTENNA"
    with serial_board(flash) as port:
        assert main(["deploy", "--port", port, *options]) == 0
    settings = parse_config(written := contents(flash)["fircar.conf"])["settings"]
    assert written.startswith(CONFIG) and not settings.base_antenna and "without its radome" in capsys.readouterr().out
    assert [(band[0], band[3]) for band in settings.rover_antenna] == [(1575, 64.2), (1228, 58.4), (1176, 59.8)]


def test_the_certificate_is_copied_with_the_configuration(flash):
    tree.write(built(), flash)
    flash.with_name("root.der").write_bytes(b"\x30\x82")
    assert deploy(flash, CONFIG + b"ntrip_certificate = root.der\n") == 0
    assert contents(flash)["root.der"] == b"\x30\x82"


@pytest.mark.parametrize(
    ("config", "boot", "complaint"),
    [
        (CONFIG + b"led_pin = 0\n", "", "are both pin 0"),
        (CONFIG, "import math\nstand_in('math', math, sin=math.cos)", "does not fix simulated data"),
    ],
)
def test_a_failed_self_test_fails_the_command(flash, capsys, config, boot, complaint):
    tree.write(built(), flash)
    assert deploy(flash, config, boot=boot) == 1
    assert complaint in capsys.readouterr().err


def test_a_board_cut_off_halfway_does_not_start_a_mixed_program(flash, capsys):
    tree.write(built() | {"lib/fircar/rover.mpy": b"old", "lib/fircar/solution.mpy": b"old"}, flash)
    (flash / "lib/fircar/solution.mpy.part").mkdir()
    assert deploy(flash, CONFIG) == 1
    assert "lib/fircar/solution.mpy: OSError" in capsys.readouterr().err
    assert "main.py" not in contents(flash)


def test_damage_on_the_cable_keeps_the_old_file(flash, capsys):
    tree.write(built() | {"fircar.conf": b"board = pico2\n"}, flash)
    noisy = "import binascii as real\nstand_in('binascii', real, a2b_base64=lambda text: real.a2b_base64(text).upper())"
    assert deploy(flash, CONFIG, boot=noisy) == 1
    assert "fircar.conf: damaged on its way to the board" in capsys.readouterr().err
    assert contents(flash)["fircar.conf"] == b"board = pico2\n"


def test_a_missing_port_is_named(tmp_path, capsys):
    assert main(["deploy", "--port", str(tmp_path / "ttyACM0")]) == 1
    assert "ttyACM0: cannot be opened" in capsys.readouterr().err


def test_a_port_without_micropython_is_given_up(capsys, monkeypatch):
    monkeypatch.setattr(connection, "_PROMPT_S", 0.1)
    silent, port = os.openpty()
    assert main(["deploy", "--port", os.ttyname(port)]) == 1
    assert "no MicroPython prompt" in capsys.readouterr().err
    os.close(silent)
    os.close(port)
