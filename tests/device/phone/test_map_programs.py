"""NMEA to map programs and corrections from them: the real main.py on the Unix port, with clients on loopback."""

import contextlib
import math
import time

import pytest
from pynmeagps import NMEAReader

from fircar_host.coordinates.frames import to_ecef
from tests.support import field, needs
from tests.support.gpsd import Gpsd
from tests.support.phone import FIXED_BY_S, PhoneBoard, assert_undisturbed, read_now

FROM_PHONE = "corrections = phone\n"


def parsed(data, kind=None):
    sentences = [NMEAReader.parse(line) for line in data.splitlines(keepends=True)]
    return [sentence for sentence in sentences if kind in (None, sentence.msgID)]


def error_m(latitude, longitude, height):
    return math.dist(to_ecef(latitude, longitude, height), needs.data_set(field.STROMLO)["rover_xyz"])


def assert_right_fixes(data, count):
    last = parsed(data, "GGA")[-count:]
    assert [gga.quality for gga in last] == [4] * count
    assert max(error_m(gga.lat, gga.lon, gga.alt + gga.sep) for gga in last) < 0.1


def send_corrections(board, seconds, senders, listener):
    """Each sender gets the base's stream through its function. Returns what the listener heard."""
    heard = b""
    for _ in range(seconds):
        for client, change in senders.items():
            client.sendall(change(field.stromlo()[1][board.now_ms // 1000]))
            board.advance(0.05)
        board.advance((1300 - board.now_ms % 1000) / 1000)
        heard += read_now(listener)[0]
    return heard


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    config = "geoid_separation_m = 19.3\naccess_point_password = 12345678\n"
    with PhoneBoard(tmp_path_factory.mktemp("board"), config, page=False).running() as board:
        board.advance(FIXED_BY_S + 0.6)
        yield board


@pytest.fixture
def board(running):
    """Whatever the clients of a test do, it must not disturb positioning."""
    yield running
    assert_undisturbed(running)


def test_three_clients_get_every_epoch_and_the_sky_now_and_then_and_a_fourth_is_refused(board):
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(board.connect(board.nmea_port)) for _ in range(4)]
        board.advance(0.2)
        assert read_now(clients.pop()) == (b"", True)
        for client in clients:
            read_now(client)
        board.advance(10)
        first, second, third = [read_now(client)[0] for client in clients]
    assert first == second == third and len(parsed(first, "GGA")) == 10
    assert_right_fixes(first, 10)
    assert {sentence.msgID for sentence in parsed(first)} == {"GGA", "RMC", "VTG", "GST", "GSA", "GSV"}
    skies = [gsv for gsv in parsed(first, "GSV") if (gsv.talker, gsv.msgNum) == ("GP", 1)]
    assert len(skies) == 2 and 20 < skies[0].cno_01 < 60


def test_gpsd_shows_the_right_place_quality_and_sky(board):
    with board.ticking(speed=10), contextlib.closing(Gpsd(board.nmea_port)) as gpsd:
        deadline = time.monotonic() + 60
        while len(gpsd.of_class("TPV")) < 16 and time.monotonic() < deadline:
            time.sleep(0.1)
    fix = [fix for fix in gpsd.of_class("TPV") if "altHAE" in fix][-1]
    assert (fix["mode"], fix["status"], fix["geoidSep"]) == (3, 3, 19.3)  # status 3 is RTK fixed
    assert error_m(fix["lat"], fix["lon"], fix["altHAE"]) < 0.1
    counts = {int(line.split(",")[7]) for line in board.sentences("GGA")[-30:]}
    assert max(len(sky.get("satellites", ())) for sky in gpsd.of_class("SKY")[-4:]) in counts


def test_a_stalled_client_is_dropped_while_another_misses_nothing(board):
    with board.connect(board.nmea_port, narrow=True) as stalled, board.connect(board.nmea_port) as reader:
        heard = b""
        for _ in range(60):
            board.advance(1)
            heard += read_now(reader)[0]
        assert len(parsed(heard, "GGA")) in (59, 60)
        stalled.settimeout(10)
        assert 0 < len(stalled.makefile("rb").read()) < len(heard) / 2  # which ends only because the board has closed


def test_clients_that_flood_or_vanish_cost_nothing_and_leave_their_places_free(board):
    for _ in range(8):
        with board.connect(board.nmea_port) as client:
            client.send(bytes(range(256)) * 200)
            board.advance(0.7)
    board.advance(2)
    with board.connect(board.nmea_port) as client:
        board.advance(3)
        assert_right_fixes(read_now(client)[0], 2)


def test_corrections_from_a_client_are_passed_over_unless_configured(tmp_path):
    board = PhoneBoard(tmp_path)
    with board.running(streams=(field.stromlo()[0], [])), board.connect(board.nmea_port) as client:
        heard = send_corrections(board, FIXED_BY_S + 15, {client: bytes}, client)
    assert {gga.quality for gga in parsed(heard, "GGA")[-5:]} == {1}


def test_one_client_at_a_time_gives_corrections_and_right_fixes(tmp_path):
    board = PhoneBoard(tmp_path, FROM_PHONE)
    with board.running(), board.connect(board.nmea_port) as second:
        second.sendall(b'?WATCH={"enable":true,"nmea":true,"raw":true};')  # QField's greeting claims nothing
        board.advance(0.3)
        with board.connect(board.nmea_port) as first:
            # The second sends the first half of each burst: mixed in, it would damage frames.
            senders = {first: bytes, second: lambda burst: burst[: len(burst) // 2]}
            board.advance(0.05)
            assert_right_fixes(send_corrections(board, FIXED_BY_S + 10, senders, first), 10)
        board.advance(1)
        heard = send_corrections(board, 10, {second: bytes}, second)
        assert_right_fixes(heard, 10)
        assert parsed(heard, "GGA")[-1].diffAge <= 1
        assert_undisturbed(board)
        with board.connect(board.nmea_port) as third:  # the second is still there, but has fallen silent
            heard = send_corrections(board, 45, {third: bytes}, third)
        assert parsed(heard, "GGA")[10].diffAge > 10 and parsed(heard, "GGA")[-1].diffAge <= 1
    assert "no phone sends corrections" not in board.messages[-10:]


def over_ble(board, start_ms, end_ms):
    return b"".join(bytes.fromhex(data) for at_ms, data in board.happened("ble-notified") if start_ms <= at_ms < end_ms)


@pytest.mark.parametrize("mtu", [23, 185])
def test_a_phone_on_ble_gives_corrections_stalls_leaves_and_comes_back(tmp_path, mtu):
    board = field.Board(tmp_path, field.PICO + FROM_PHONE + "nmea_ble = yes\nname = rover-7\n")
    board.run(70, ble_mtu=mtu, ble_phone=[[0, 58_900], [61_900, 70_000]], ble_stalled=[[45_000, 52_000]])
    assert_right_fixes(over_ble(board, 0, 44_900), 10)
    assert parsed(over_ble(board, 0, 44_900), "GSV")
    assert parsed(over_ble(board, 44_900, 58_900), "GGA")[-1].quality == 4  # whole sentences, and soon the newest
    assert_right_fixes(over_ble(board, 61_900, 69_900), 5)
    assert board.counter("skipped epochs")[-1] == board.counter("faults")[-1] == 0
    assert not board.happened("wifi-on")
    adverts = [bytes.fromhex(advert) for _, advert in board.happened("ble-advert")]
    nordic_uart = bytes.fromhex("6e400001b5a3f393e0a9e50e24dcca9e")[::-1]
    assert len(adverts) == 2 and b"\x08\x09rover-7" in adverts[0] and adverts[0].endswith(b"\x11\x07" + nordic_uart)
