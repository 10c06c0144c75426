"""Who is let in, and what a client can cost: the real main.py on the Unix port, with clients on loopback."""

import contextlib
import random
import socket
import struct

import pytest

from fircar.output.records import MarkedPoint
from tests.support import field
from tests.support.phone import FIXED_BY_S, PASSWORD, PhoneBoard, assert_undisturbed, read_now

MARK = {"name": "A", "note": "", "height_um": 0}
RENAME = {"number": 1, "time_ms": 1, "name": "A"}
READS = ("/state", "/settings", "/logs", "/logs/0001-rover.raw")
CHANGES = {"/mark": MARK, "/rename": RENAME, "/settings": {"wifi_name": "x"}, "/cancel": {}, "/logout": {}}
RECORDING = random.Random(1).randbytes(150_000)


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    board = PhoneBoard(tmp_path_factory.mktemp("board"), "point_epochs = 2\n")
    board.install("logs/0001-rover.raw", RECORDING)
    board.install("logs/notes.txt", b"private")
    board.install("secret.fcl", b"private")
    for day in range(1, 31):
        board.install(f"logs/2018-06-{day:02}.fcl", bytes(day))
    with board.running():
        board.advance(FIXED_BY_S)
        yield board


@pytest.fixture
def board(running):
    """Whatever the clients of a test do, it must not disturb positioning."""
    running.log_in()
    yield running
    assert_undisturbed(running)


@contextlib.contextmanager
def nothing_changes(board):
    def facts():
        state = board.ask("/state").json
        return [state[key] for key in ("outcome", "points", "height_um", "marking")]

    before = facts()
    yield
    assert board.advance(3) and facts() == before


def test_nothing_listens_or_transmits_until_it_is_configured(tmp_path):
    port = field.free_port()
    board = field.Board(tmp_path, field.PICO + f"page_port = {port}\nwifi_name = field\nwifi_password = wifi secret\n")
    with board.running():
        board.advance(2)
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(("127.0.0.1", port))
    assert not any(board.happened(kind) for kind in ("wifi-on", "access-point", "ble-advert"))


@pytest.mark.parametrize("kind", ["pico-w", "esp32"])
def test_the_access_point_has_wpa2_with_the_users_own_password(tmp_path, kind):
    config = f"board = {kind}\nreceiver = other\nname = rover-7\nnmea_port = {field.free_port()}\n"
    board = field.Board(tmp_path, config).run(1, board=kind)
    assert "nmea_port needs wifi_name or access_point_password" in board.output and not board.happened("access-point")
    board.install("fircar.conf", config.encode() + b"access_point_password = my own 123")
    board.run(6, board=kind)
    assert [what for _, what in board.happened("access-point")] == ["WPA2 rover-7 my own 123"]
    assert board.happened("hostname")[0][1] == "rover-7"
    assert any(message.startswith("own network rover-7") and "127.0.0.1" in message for message in board.messages)


@pytest.mark.parametrize("authorization", [None, "Bearer ", "Bearer " + "0" * 32, "Bearer " + PASSWORD])
def test_without_a_login_there_is_only_the_empty_page(board, authorization):
    with nothing_changes(board):
        for path, form in [*((path, None) for path in READS), *CHANGES.items()]:
            reply = board.ask(path, form, Authorization=authorization)
            assert (reply.status, reply.json) == (401, {"error": "log in first"})
    assert b"<title>" in board.ask("/", Authorization=authorization).body


def test_guessing_slows_down_to_one_try_a_minute_and_spares_those_logged_in(board):
    looked_at_s, start_ms = [], board.now_ms
    while len(looked_at_s) < 8:
        status = board.ask("/login", {"password": "guess"}).status
        assert status in (401, 429)
        looked_at_s += [(board.now_ms - start_ms) / 1000] * (status == 401)
        board.advance(0.5 if len(looked_at_s) < 4 else 2)
    pauses_s = [later - earlier for earlier, later in zip(looked_at_s, looked_at_s[1:])]
    assert all(least <= pause < least + 3 for pause, least in zip(pauses_s, (1, 2, 4, 8, 16, 32, 60)))
    assert board.ask("/login", {"password": PASSWORD}).status == 429  # or the pause would hide nothing
    assert board.ask("/state").status == 200
    board.advance(60)


def test_a_login_ends_when_asked_or_after_four_newer_ones(board):
    tokens = [board.ask("/login", {"password": PASSWORD}).json["token"] for _ in range(4)]
    assert len(set(tokens)) == 4 and board.ask("/state").status == 401
    board.token = tokens[0]
    assert [board.ask(*request).status for request in (["/state"], ["/logout", {}], ["/state"])] == [200, 200, 401]


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "elsewhere.test"},
        {"Host": "fircar.local.elsewhere.test"},
        {"Host": None},
        {"Origin": "http://elsewhere.test"},
        {"Origin": "http://fircar.local:1"},
        {"Origin": "null"},
    ],
)
def test_another_site_is_refused_even_with_the_token(board, headers):
    with nothing_changes(board):
        for path, form in [("/", None), ("/state", None), ("/login", {"password": PASSWORD}), *CHANGES.items()]:
            reply = board.ask(path, form, **headers)
            assert reply.status == 403 and b"access-control" not in reply.raw.lower()


def test_only_a_post_that_names_its_origin_changes_anything(board):
    with nothing_changes(board):
        for path, form in CHANGES.items():
            assert board.ask(path, form, Origin=None).status == 403
            assert board.ask(path, form, "GET").status == (200 if path == "/settings" else 404)
            assert board.ask(path, form, "OPTIONS").status == board.ask(path, form, "PUT").status == 405


@pytest.mark.parametrize("host", ["fircar", "FirCAR.local", "127.0.0.1:80"])
def test_the_rover_answers_to_its_name_and_address(board, host):
    assert board.ask("/state", Host=host).json["quality"] == "fixed"


def test_a_browser_may_keep_the_page_but_no_position(board):
    script = board.ask("/page.js")
    again = board.ask("/page.js", If_None_Match=script.headers["ETag"])
    assert (again.status, again.body) == (304, b"") and len(again.raw) < 1000
    assert board.ask("/page.js", If_None_Match='"older"').body == script.body
    assert {board.ask(path).headers["Cache-Control"] for path in READS[:3]} == {"no-store"}


def test_only_logs_are_listed_and_given(board):
    logs = board.ask("/logs").json["logs"]
    assert {f"2018-06-{day:02}.fcl": day for day in range(1, 31)}.items() < logs.items() and "notes.txt" not in logs
    assert board.ask("/logs/0001-rover.raw").body == RECORDING
    for path in (
        *("/fircar.conf", "/logs/../fircar.conf", "/logs/../secret.fcl", "/logs/%2e%2e%2fsecret.fcl", "/secret.fcl"),
        *("/logs//flash/secret.fcl", "/logs/..\\secret.fcl", "/logs/notes.txt", "/logs/notes.txt\0.fcl", "/logs/.fcl"),
        *("/logs/a/../../secret.fcl", "/logs/.", "/logsx", "/page.js/../fircar.conf", "/logs/" + "a" * 300 + ".fcl"),
    ):
        assert board.ask(path).status == 404, path


@pytest.mark.parametrize("text", ['<b>=1+1 "Süd"', "\\\"},{'*,$GNGGA", "%s %d {0} 北 🌲", "x" * 64])
def test_names_and_notes_stay_text(board, text):
    assert board.ask("/mark", MARK | {"name": text, "note": text}).status == 200
    assert board.outcome() == f"point {text} stored"
    reply = board.ask("/logs/points.fcl")
    point = field.read_log(reply.body)[-1]
    assert isinstance(point, MarkedPoint) and (point.name, point.note) == (text, text)
    assert text not in str(reply.headers) and all(line.count("$") == 1 for line in board.sentences("TXT"))


@pytest.mark.parametrize(
    "form",
    [
        *(MARK | {"name": name} for name in ("a\r\nSet-Cookie: b", "\0", "ü" * 33, 7, None, ["a"])),
        *(MARK | {"height_um": height} for height in (-1, 20_000_001, 1.8, "1", True, None)),
        MARK | {"note": "x" * 121},
        *(b'{"height_um": 0, "name": "%s"}' % name for name in (b"\xff", b"\xc0\xaf", b"\xed\xa0\x80", b"\\ud800")),
        *(b"", b"[]", b"{", b"[" * 1000, b"{[]: 1}"),
    ],
    ids=lambda form: ascii(form)[:60],
)
def test_a_bad_point_is_refused_with_a_reason(running, form):
    running.log_in()
    reply = running.ask("/mark", form)
    assert reply.status == 400 and " must " in reply.json["error"]
    assert running.ask("/state").json["marking"] is None


def test_a_request_beyond_the_limits_is_refused_at_once(board):
    for status, message in [
        (431, board.message("/", Cookie="x" * 2048)),
        (431, b"x" * 2500),
        (413, board.message("/login", b"", Content_Length=1025)),
        (413, board.message("/login", b"", Content_Length="9" * 400)),
        (400, board.message("/login", b"", Content_Length=-1)),
        (400, board.message("/login", b"", Transfer_Encoding="chunked")),
        (400, board.message("/", host="elsewhere.test")),
        (400, b"hello\r\n\r\n"),
    ]:
        reply = board.exchange(message)
        assert reply.status == status and reply.took_ms < 400


def test_damaged_requests_get_an_answer_or_an_end(board):
    rng = random.Random(13)
    messages = [board.message("/state"), board.message("/logs/2018-06-09.fcl"), board.message("/mark", {"name": "Süd"})]
    for _ in range(150):
        message = bytearray(rng.choice(messages))
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(message))
            message[at : at + rng.randint(0, 3)] = rng.choice([rng.randbytes(2), b"\r\n", b":", b" ", b""])
        with board.connect() as client:
            client.sendall(message)
            client.shutdown(socket.SHUT_WR)
            board.advance(0.08)
            data = read_now(client)[0]
        assert data[:10] in (b"", b"HTTP/1.1 2", b"HTTP/1.1 4")
    assert board.ask("/state").status == 200


def test_a_request_that_trickles_is_served_within_five_seconds_and_cut_off_after(board):
    message = board.message("/login", {"password": PASSWORD})
    with board.connect() as client:
        for start in range(0, len(message), 8):
            client.sendall(message[start : start + 8])
            board.advance(0.1)
        assert board.reply(client).status == 200
    with board.connect() as client:
        start_ms = board.now_ms
        while not read_now(client)[1]:
            client.send(b"G")
            board.advance(0.25)
            assert board.now_ms < start_ms + 6000
    assert board.now_ms > start_ms + 5000


def test_silent_connections_give_way(board):
    with contextlib.ExitStack() as stack:
        silent = [stack.enter_context(board.connect()) for _ in range(3)]
        board.advance(1)
        assert board.ask("/state").status == 200
        assert [read_now(client)[1] for client in silent] == [True, False, False]


def test_stalled_downloads_turn_a_fourth_away_and_are_dropped(board):
    with contextlib.ExitStack() as stack:
        for _ in range(3):
            stack.enter_context(board.connect(narrow=True)).sendall(board.message("/logs/0001-rover.raw"))
        board.advance(2)
        reply = board.ask("/state")
        assert reply.status == 503 and reply.took_ms < 400
        board.advance(12)
        assert board.ask("/state").status == 200


@pytest.mark.parametrize("reset", [False, True])
def test_clients_that_leave_in_mid_download_leave_their_places_free(board, reset):
    for _ in range(5):
        with board.connect() as client:
            client.sendall(board.message("/logs/0001-rover.raw"))
            board.advance(0.3)
            assert 0 < len(read_now(client)[0]) < len(RECORDING)
            client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", reset, 0))
    board.advance(0.3)
    assert board.ask("/state").status == 200


def test_a_slow_download_of_todays_log_is_whole_although_the_log_grows(tmp_path):
    board = PhoneBoard(tmp_path, nmea=False)
    board.install("logs/2018-07-14.fcl", RECORDING[:80_000])
    with board.running():
        board.advance(FIXED_BY_S)
        board.log_in()
        with board.connect(narrow=True) as client:
            client.sendall(board.message("/logs/2018-07-14.fcl"))
            data, closed, start_ms = b"", False, board.now_ms
            client.settimeout(10)
            while not closed:
                board.advance(1)
                piece = client.recv(700)
                data, closed = data + piece, not piece
        assert board.now_ms > start_ms + 90_000
        assert_undisturbed(board)
    body, log = data.partition(b"\r\n\r\n")[2], (tmp_path / "flash/2018-07-14.fcl").read_bytes()
    assert 80_000 < len(body) < len(log) and log.startswith(body) and b"Length: %d\r" % len(body) in data
