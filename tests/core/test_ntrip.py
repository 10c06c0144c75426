import base64
import random
import tracemalloc

import pytest

from fircar.ntrip.address import CasterAddress
from fircar.ntrip.client import NtripClient, request
from fircar.ntrip.reply import BAD_CHUNK, BAD_LOGIN, NOT_A_CASTER, UNKNOWN_MOUNTPOINT, NtripError, NtripReply
from fircar.ntrip.table import mountpoints
from tests.support import interpreters

ADDRESS = CasterAddress("ntrip://user:s3cret@caster.example/MOUNT")
GGA = b"$GNGGA,120000.00,3518.0,S,14900.0,E,1,09,1.0,800.0,M,0.0,M,,*00\r\n"
BODY = b"\xd3\x00\x13" + b"\r\n0\r\n\r\n" + bytes(range(256))
CHUNKED = b"HTTP/1.1 200 OK\r\nContent-Type: gnss/data\r\ntransfer-encoding: Chunked\r\n\r\n"
ICY = b"ICY 200 OK\r\n"
REPLIES = {
    "NTRIP 1": ICY + BODY,
    "NTRIP 1 with a blank line": ICY + b"\r\n" + BODY,
    "NTRIP 1 with headers": ICY + b"Server: caster\r\nDate: today\r\n\r\n" + BODY,
    "NTRIP 2": b"HTTP/1.1 200 OK\r\nX-Long: " + b"x" * 500 + b"\r\n\r\n" + BODY,
    "NTRIP 2 in chunks": CHUNKED + b"A;name=value\r\n" + BODY[:10] + b"\r\n100\r\n" + BODY[10:] + b"\r\n0\r\n\r\n",
}


def connected(reply=ICY, **options):
    client = NtripClient(ADDRESS, **options)
    client.begin()
    client.outgoing()
    client.feed(reply)
    return client


def pause_s(client, problem="dropped"):
    client.fail(problem)
    seconds = 0
    while not client.due:
        client.advance(1000)
        seconds += 1
    client.begin()
    return seconds


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("ntrip://host/M", ("host", 2101, "M", b"", b"", False)),
        ("NTRIPS://u:p@host", ("host", 443, "", b"u", b"p", True)),
        ("ntrip://me@mail.org:p@:/#%zz@10.0.0.1:80/M", ("10.0.0.1", 80, "M", b"me@mail.org", b"p@:/#%zz", False)),
        ("ntrip://me%40mail.org:%C3%BC@[::1]:2102/M", ("::1", 2102, "M", b"me@mail.org", "ü".encode(), False)),
    ],
)
def test_addresses(url, expected):
    address = CasterAddress(url)
    assert (address.host, address.port, address.mountpoint, address.user, address.password, address.tls) == expected


@pytest.mark.parametrize(
    "url",
    ["http://u:s3cret@h/M", "ntrip://u:s3cret/M", "ntrip://u:s3cret@/M", "ntrip://h:70000/M", "ntrip://[::1]:²/M",
     "ntrip://h/M\r\nX: s3cret", "ntrip://h/my mount"],
)  # fmt: skip
def test_a_bad_address_is_refused_without_its_password(url):
    with pytest.raises(ValueError, match="^must") as raised:
        CasterAddress(url)
    assert "s3cret" not in str(raised.value) + str(ADDRESS)


def test_requests_of_both_versions():
    login = b"Authorization: Basic " + base64.b64encode(b"user:s3cret")
    first, second = request(ADDRESS, 1, GGA).split(b"\r\n"), request(ADDRESS, 2, GGA).split(b"\r\n")
    assert (first[0], second[0]) == (b"GET /MOUNT HTTP/1.0", b"GET /MOUNT HTTP/1.1")
    for lines in (first, second):
        assert login in lines and b"Host: caster.example:2101" in lines and lines.index(b"") == len(lines) - 2
        assert any(line.startswith(b"User-Agent: NTRIP ") for line in lines)
    assert {b"Ntrip-Version: Ntrip/2.0", b"Ntrip-GGA: " + GGA.strip()} <= set(second) - set(first)
    assert b"Authorization" not in request(CasterAddress("ntrip://host/M"))


def test_a_long_login_with_line_ends_stays_in_its_header():
    address = CasterAddress("ntrip://user:" + "x" * 100 + "%0d%0aX: y@host/M")
    assert request(address).count(b"\n") == request(ADDRESS).count(b"\n")


@pytest.mark.parametrize("reply", REPLIES.values(), ids=REPLIES)
def test_the_body_is_the_same_wherever_the_reply_is_cut(reply):
    for cut in range(len(reply)):
        parser = NtripReply()
        assert parser.feed(reply[:cut]) + parser.feed(reply[cut:]) == BODY
    parser = NtripReply()
    assert b"".join(parser.feed(bytes([byte])) for byte in reply) == BODY


@pytest.mark.parametrize("start", [b"ab", GGA])
def test_ntrip_1_may_start_in_mid_frame_or_with_nmea(start):
    assert NtripReply().feed(ICY + start + BODY) == start + BODY


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (b"HTTP/1.1 401 Unauthorized\r\n", BAD_LOGIN),
        (b"ERROR - Bad Password\r\n", BAD_LOGIN),
        (b"HTTP/1.1 404 Not Found\r\n", UNKNOWN_MOUNTPOINT),
        (b"SOURCETABLE 200 OK\r\n", UNKNOWN_MOUNTPOINT),
        (b"HTTP/1.1 200 OK\r\nContent-Type: gnss/sourcetable\r\n", UNKNOWN_MOUNTPOINT),
        (b"HTTP/1.1 200 OK\r\nContent-Type: text/html; charset=utf-8\r\n", NOT_A_CASTER),
        (b"HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\n\r\nSTR;A;B", UNKNOWN_MOUNTPOINT),
        (CHUNKED + b"2\r\nCA\r\n2\r\nS;\r\n", UNKNOWN_MOUNTPOINT),
        (ICY + b"Server: x\r\nENDSOURCETABLE\r\n", UNKNOWN_MOUNTPOINT),
        (b"HTTP/1.1 301 Moved\r\n\r\n", "the caster redirects, and does not say where"),
        (
            b"HTTP/1.1 307 x\r\nlocation: https://me:s3cret@b.example:443/Mount\x1b?key=s3cret\r\n",
            "the caster redirects to https://b.example:443/Mount_; give that address if you trust it",
        ),
        (
            b"HTTP/1.1 307 x\r\nLocation: http://me:" + b"s3cret" * 30 + b"@b.example\r\n",
            "the caster redirects to http://me; give that address if you trust it",
        ),
        (b"SSH-2.0-OpenSSH\r\n", NOT_A_CASTER),
        (b"HTTP/1.1 200 OK\r\n" + b"X: y\r\n" * 5000, NOT_A_CASTER),
        (b"HTTP/1.1 503 s3cret\r\n", "the caster answered with status 503"),
        (CHUNKED + b"-5\r\n", BAD_CHUNK),
        (CHUNKED + b"2\r\nabXYZ\r\n", BAD_CHUNK),
    ],
    ids=lambda value: str(value)[:40],
)
def test_each_refusal_has_its_message(reply, message):
    with pytest.raises(NtripError) as raised:
        NtripReply().feed(reply)
    assert str(raised.value) == message


@pytest.mark.parametrize("reply", [ICY, CHUNKED])
def test_a_gga_follows_either_reply_and_is_repeated(reply):
    client = connected(reply[:5])
    client.gga = GGA
    assert client.outgoing() == b""
    client.feed(reply[5:])
    sent = []
    for _ in range(21):
        sent.append(client.outgoing())
        client.advance(1000)
    assert sent == ([GGA] + [b""] * 9) * 2 + [GGA]


def test_the_first_gga_goes_out_as_soon_as_there_is_a_position():
    client = connected()
    assert client.outgoing() == b""
    client.gga = GGA
    assert client.outgoing() == GGA


def test_the_position_can_be_kept_from_the_caster():
    client = NtripClient(ADDRESS, gga_interval_s=0)
    client.gga = GGA
    client.begin()
    assert b"GGA" not in client.outgoing() + client.feed(ICY) + client.outgoing()


@pytest.mark.parametrize(
    ("reply", "after_ms", "message"),
    [
        (b"", 20_001, "does not answer"),
        (ICY, 45_001, "may need the rover's position"),
        (CHUNKED + b"0\r\n", 0, "ended"),
    ],
)
def test_a_dead_connection_is_given_up(reply, after_ms, message):
    with pytest.raises(NtripError, match=message):
        connected(reply).advance(after_ms)


def test_retries_back_off_until_a_connection_has_proved_itself():
    client = connected()
    assert [pause_s(client) for _ in range(8)] == [2, 4, 8, 16, 32, 64, 120, 120]
    client.feed(ICY + BODY)
    assert client.problem == "" and pause_s(client) == 120
    client.feed(ICY)
    for _ in range(30):
        client.advance(1000)
        client.feed(BODY)
    assert pause_s(client) == 2
    assert pause_s(client, BAD_LOGIN) == 30 and client.problem == BAD_LOGIN


def test_a_caster_that_keeps_hanging_up_is_taken_to_refuse():
    client = connected(b"")
    assert [pause_s(client) for _ in range(4) if client.outgoing() is not None] == [2, 4, 30, 60]


def test_the_source_table():
    table = (
        b"SOURCETABLE 200 OK\r\nContent-Type: text/plain\r\n\r\nCAS;host;2101\r\n"
        b"STR;VRS3;Z\xfcrich\x1b[2J;RTCM 3.2;1077(1);2;GPS+GAL;NET;CHE;47.37;8.54;1;1;x;none;B;N;9600;\r\n"
        b"STR;SHORT\r\nENDSOURCETABLE\r\n"
    )
    first, second = mountpoints(NtripReply(want_table=True).feed(table))
    assert vars(first) == dict(
        name="VRS3", place="Z?rich?[2J", format="RTCM 3.2", systems="GPS+GAL", country="CHE", latitude="47.37",
        longitude="8.54", needs_position=True,
    )  # fmt: skip
    assert (second.name, second.needs_position) == ("SHORT", False)


def outcome(pieces):
    parser = NtripReply()
    try:
        return b"".join(parser.feed(piece) for piece in pieces)
    except NtripError as error:
        return str(error)


def test_a_mangled_reply_gives_one_outcome_however_it_is_cut():
    generator = random.Random(5)
    for _ in range(2000):
        reply = bytearray(generator.choice(list(REPLIES.values())))
        for _ in range(generator.randint(1, 4)):
            start = generator.randrange(min(len(reply), 120))
            reply[start : start + generator.randrange(3)] = generator.randbytes(generator.randrange(3))
        reply, cut = bytes(reply), generator.randrange(len(reply))
        assert outcome([reply[:cut], reply[cut:]]) == outcome([reply])
        mountpoints(b"STR;" + reply)


@pytest.mark.parametrize("start", [b"", ICY, CHUNKED, CHUNKED + b"7fffffff\r\n"])
def test_an_endless_line_or_chunk_takes_no_memory(start):
    parser = NtripReply()
    tracemalloc.start()
    try:
        for piece in [start] + [b"a" * 1000] * 300:
            parser.feed(piece)
    except NtripError:
        pass
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 50_000


@pytest.mark.parametrize("interpreter", interpreters.STAND_INS)
def test_a_board_speaks_as_the_host_does(interpreter):
    script = f"""
        from fircar.ntrip.client import NtripClient, NtripError
        from fircar.ntrip.address import CasterAddress
        for reply in {[*REPLIES.values(), b"SOURCETABLE 200 OK" + ICY, CHUNKED + b"x" + ICY]}:
            client = NtripClient(CasterAddress("ntrip://me%40mail.org:p@host:80/M"))
            client.gga = {GGA}
            client.begin()
            try:
                print(client.outgoing(), list(client.feed(reply[:20]) + client.feed(reply[20:])), client.outgoing())
            except NtripError as error:
                print(error)
    """
    assert interpreters.run(interpreter, script) == interpreters.run("cpython", script)
