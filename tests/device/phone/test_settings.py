"""Changing the network and the caster from the page, and finding the page again after a wrong change."""

import pytest

from fircar.config import parse_config
from tests.support import field
from tests.support.phone import FIXED_BY_S, PASSWORD, PhoneBoard

WIFI = "# my hotspot\nwifi_name = field\nwifi_password = wifi secret\n"


@pytest.fixture
def board(tmp_path):
    """Its caster's port is closed, unless a test opens the stand-in there."""
    port = field.free_port()
    board = PhoneBoard(tmp_path, WIFI + f"corrections = ntrip://user:caster%20secret@127.0.0.1:{port}/OLD\n")
    board.caster_port, board.caster = port, f"ntrip://127.0.0.1:{port}"
    return board


def stored(board):
    return (board.folder / "fircar.conf").read_bytes()


def change(board, form):
    with board.running():
        board.log_in()
        assert board.ask("/settings", form).status == 200
        assert board.ask("/settings", form).status == 409
        assert not board.advance(3) and board.happened("reset")
    return parse_config(stored(board))


def test_no_password_is_ever_sent_back(board):
    with board.running():
        board.log_in()
        board.advance(6)
        replies = [board.ask(path) for path in ("/settings", "/state", "/logs", "/", "/page.js")]
        replies += [board.ask("/settings", {"corrections": text}) for text in ("ntrip://me:new secret@:0/M", "secret")]
    assert replies[0].json == {"wifi_name": "field", "corrections": board.caster + "/OLD", "ntrip_user": "user"}
    assert [reply.status for reply in replies] == [200] * 5 + [400] * 2
    for text in (*(reply.raw.decode() for reply in replies), board.output):
        assert "secret" not in text and PASSWORD not in text


def test_a_new_mountpoint_keeps_the_logins_and_gives_a_fix(board):
    change(board, {"wifi_name": "field", "corrections": board.caster + "/BASE", "ntrip_user": "user"})
    assert b"# my hotspot\n" in stored(board)
    with board.running(caster_port=board.caster_port):
        board.advance(2 * FIXED_BY_S)
        board.log_in()
        state = board.ask("/state").json
    assert state["quality"] == "fixed" and field.is_right(state["position_um"])


def test_a_stored_password_does_not_follow_to_another_caster_or_network(board):
    config = change(board, {"wifi_name": 'Süd "2" # a', "corrections": "ntrip://127.0.0.1:1/M", "ntrip_user": "user"})
    assert (config["wifi_name"], config["wifi_password"], config["caster"].password) == ('Süd "2" # a', "", b"")
    assert b"secret" not in stored(board)


def test_what_the_configuration_would_refuse_is_refused_and_changes_nothing(board):
    before = (board.folder / "install/fircar.conf").read_bytes()
    with board.running():
        board.log_in()
        for form, words in [
            ({"corrections": "ntrip://127.0.0.1:99999/M"}, "corrections must have a port from 1 to 65535"),
            ({"corrections": "ntrips://127.0.0.1/M"}, "corrections over TLS need ntrip_certificate"),
            ({"wifi_name": ""}, "corrections from a caster need wifi_name"),
            ({"wifi_name": "x" * 33}, "wifi_name must"),
            ({"wifi_name": 'a"\npage_password = "mine now'}, "wifi_name must be plain text on one line"),
            ({"page_password": "mine now"}, "the page can change only"),
        ]:
            reply = board.ask("/settings", form)
            assert reply.status == 400 and reply.json["error"].startswith(words)
        assert board.advance(5)
    assert stored(board) == before


def test_after_a_wrong_network_the_page_is_on_the_rovers_own(board):
    change(board, {"wifi_password": "mistyped"})
    with board.running():
        board.advance(45)
        assert [what for _, what in board.happened("access-point")] == ["WPA2 fircar " + PASSWORD]
        board.log_in()
        assert "no Wi-Fi: check wifi_password" in board.ask("/state").json["remarks"][0]


def test_settings_that_the_board_cannot_start_with_are_undone(tmp_path):
    board = PhoneBoard(tmp_path, WIFI + "ntrip_certificate = absent.der\n")
    assert change(board, {"corrections": "ntrips://127.0.0.1:1/M"})["caster"]
    assert board.run(5).happened("reset")
    with board.running():
        board.log_in()
        assert board.ask("/settings").json["corrections"] == "radio"


def test_a_full_flash_keeps_the_old_settings(tmp_path):
    board = PhoneBoard(tmp_path, WIFI + "log = off\n" + "# a long comment\n" * 800, flash_kb=48)
    for path in (tmp_path / "install").glob("lib:*"):
        path.unlink()
    before = (tmp_path / "install/fircar.conf").read_bytes()
    with board.running():
        board.log_in()
        reply = board.ask("/settings", {"wifi_name": "other"})
        assert (reply.status, reply.json["error"]) == (
            500,
            "the flash cannot be written; the settings are as they were",
        )
        assert board.ask("/logs").json == {"error": "the log is off"} and board.advance(3)
    assert stored(board) == before
