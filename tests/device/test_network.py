"""The board's name look-up and TLS on MicroPython's Unix port, against loopback servers."""

import socket
import ssl
import struct
import threading

import pytest

from tests.support import field, interpreters, needs, wires

LOOK_UP = """
    import time
    from fircar_device.dns import NtripError, resolve
    task = resolve("caster.example", "127.0.0.1", {port})
    try:
        while True:
            next(task)
            time.sleep_ms(1)
    except (StopIteration, NtripError) as end:
        print(end.args[0])
"""
QUESTION = b"\x06caster\x07example\x00\x00\x01\x00\x01"


def record(name, kind, data):
    return name + struct.pack(">HHIH", kind, 1, 60, len(data)) + data


@pytest.mark.parametrize(
    ("records", "expected"),
    [
        (record(b"\xc0\x0c", 1, bytes([192, 0, 2, 7])), "192.0.2.7"),
        (
            record(b"\xc0\x0c", 5, b"\x01a\xc0\x13") + record(b"\x01a\x07example\0", 1, bytes([192, 0, 2, 8])),
            "192.0.2.8",
        ),
        (record(b"\xc0\x13", 6, bytes(30)), "the caster's host name is unknown"),
        (record(b"\xc0\x0c", 1, bytes(4))[:-1], "the caster's host name is unknown"),
    ],
    ids=["plain", "through an alias", "no such name", "cut short"],
)
def test_a_name_is_looked_up(records, expected):
    questions = []

    def answer():
        query, client = server.recvfrom(512)
        questions.append(query[2:])
        stray = bytes([query[0] ^ 1]) + query[1:] + record(b"\xc0\x0c", 1, bytes(4))
        server.sendto(stray, client)
        server.sendto(query + records, client)

    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        threading.Thread(target=answer, daemon=True).start()
        assert interpreters.run("unix", LOOK_UP.format(port=server.getsockname()[1]), timeout_s=60).strip() == expected
    assert questions == [struct.pack(">5H", 0x100, 1, 0, 0, 0) + QUESTION]


OVER_TLS = """
    import sys, time
    from fircar import Rover
    from fircar.output.nmea import NmeaFormatter
    from fircar.config import parse_config

    class Hardware:
        def __getattr__(self, name):
            return self
        def __call__(self, *arguments):
            return self
        def ifconfig(self):
            return ("127.0.0.1",) * 4

    sys.modules["machine"] = Hardware()
    from fircar_device import caster, tls

    def loopback(host, server):
        yield
        return server

    caster.resolve = loopback
    config = parse_config(b"wifi_name=a\\nntrip_certificate=a\\ncorrections=ntrips://user:s3cret@{host}:{port}/M")
    heard, security = [], tls.Tls({certificate})
    link = caster.CasterLink(config, Hardware(), security, Rover().receiver, NmeaFormatter(), heard.append)
    security.set_date(1_400_000_000)
    while not link.status() and b"".join(heard) != b"\\xd3corrections":
        link.advance(1)
        time.sleep_ms(1)
    print(link.status() or "delivered")
"""


def test_a_local_name_is_asked_of_the_group_and_a_lost_question_is_repeated():
    """A loopback socket stands in for the multicast group. The answer is as bare as RFC 6762 allows."""

    def answer():
        server.recvfrom(512)
        query, client = server.recvfrom(512)
        found = b"\x04base\x05local\0" + struct.pack(">HHIH", 1, 0x8001, 10, 4) + bytes([192, 0, 2, 9])
        server.sendto(query[:2] + struct.pack(">5H", 0x8400, 0, 1, 0, 0) + found, client)

    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        threading.Thread(target=answer, daemon=True).start()
        setup = f"\n    from fircar_device import dns; dns.MULTICAST = {server.getsockname()}"
        script = setup + LOOK_UP.format(port=field.free_port()).replace("caster.example", "base.local")
        assert interpreters.run("unix", script, timeout_s=60).strip() == "192.0.2.9"


@pytest.mark.parametrize(
    ("host", "trusted", "expected"),
    [
        ("localhost", "own", "delivered"),
        ("another.example", None, "delivered"),
        ("another.example", "own", "the caster's certificate does not match ntrip_certificate"),
        ("localhost", "other", "the caster's certificate does not match ntrip_certificate"),
    ],
)
def test_tls(tmp_path, host, trusted, expected):
    paths = {}
    for name in ("own", "other"):
        (tmp_path / name).mkdir()
        paths[name] = wires.make_certificate(tmp_path / name, needs.program("openssl"))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(*paths["own"])
    server = wires.Server(b"ICY 200 OK\r\n\xd3corrections", context)
    certificate = trusted and ssl.PEM_cert_to_DER_cert(paths[trusted][0].read_text())
    try:
        script = OVER_TLS.format(host=host, port=server.port, certificate=certificate)
        assert interpreters.run("unix", script, timeout_s=60).strip() == expected
    finally:
        server.close()
    assert (b"Authorization" in server.heard) == (expected == "delivered")
