import re
import signal
import socket
import ssl
import subprocess
import threading
from contextlib import ExitStack

import pytest
from pynmeagps import NMEAReader

from fircar.gnss.geodesy import to_geodetic
from fircar.output.nmea import sentence
from fircar.rtk.engine import Engine
from fircar_host.cli import main
from fircar_host.common.progress import StatusLine
from fircar_host.common.times import utc_text
from fircar_host.coordinates.description import ANNOUNCED
from fircar_host.formats.posfile import read_description, read_pos
from fircar_host.live.nmea_server import MAX_CLIENTS, NmeaServer, server_address
from tests.support import encoders, field, needs, wires
from tests.support.gpsd import Gpsd

ICY = b"ICY 200 OK\r\n"
CHUNKED = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"
TABLE = b"STR;VRS3;Zurich;RTCM 3.2;1077;2;GPS+GAL;NET;CHE;47.37;8.54;1\r\nENDSOURCETABLE\r\n"
EPOCHS = 50  # the orbits of this recording take half of them to arrive


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack.callback


@pytest.fixture
def cable(tmp_path, cleanup):
    def make(name):
        made = wires.Cable(tmp_path / name)
        cleanup(made.unplug)
        return made

    return make


@pytest.fixture
def rover(cable):
    return cable("rover")


@pytest.fixture
def server(cleanup):
    def make(*arguments):
        made = wires.Server(*arguments)
        cleanup(made.close)
        return made

    return make


@pytest.fixture
def start(tmp_path, rover, cleanup):
    def make(base, *options, **environment):
        live = wires.Live(tmp_path, "--rover", rover.path, "--base", base, *options, **environment)
        cleanup(live.process.wait)
        cleanup(live.process.kill)
        return live

    return make


@pytest.fixture
def str2str(cleanup):
    """RTKLIB's caster, fed through its standard input."""

    def make(port):
        command = [needs.program("str2str"), "-out", f"ntripc://user:s3cret@:{port}/BASE"]
        caster = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL, bufsize=0)
        cleanup(caster.wait)
        cleanup(caster.kill)
        wires.wait_for(lambda: is_listening(port))
        return caster

    return make


@pytest.fixture
def tls(tmp_path):
    certificate, key = wires.make_certificate(tmp_path, needs.program("openssl"))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    return context, certificate


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def play(live, rover, send_base, first=0, last=EPOCHS):
    for from_rover, from_base in list(zip(*field.stromlo()))[first:last]:
        live.deliver("base", send_base, from_base)
        live.deliver("rover", rover.write, from_rover)


def assert_ends_fixed(live):
    solutions = list(read_pos(live.folder / "out.pos"))
    assert all(solution.fixed for solution in solutions[-5:])
    assert all(field.is_right(solution.position_um) for solution in solutions if solution.fixed)
    return solutions


def refusal(capsys, *arguments):
    assert main(["live", "--duration", "30", *map(str, arguments)]) == 1
    message = capsys.readouterr().err
    assert "s3cret" not in message
    return message


def test_two_serial_ports_give_positions_nmea_and_recordings(tmp_path, start, rover, cable):
    radio = cable("radio")
    live = start(radio.path, "--nmea", "out.nmea", "--antenna-height", "0.02")
    play(live, rover, radio.write)
    live.stop()
    solutions = assert_ends_fixed(live)
    with (tmp_path / "out.nmea").open("rb") as stream:
        sentences = [parsed for _, parsed in NMEAReader(stream, quitonerror=2)]
    epoch = [parsed.msgID for parsed in sentences][-[parsed.msgID for parsed in sentences][::-1].index("GGA") - 1 :]
    assert list(dict.fromkeys(epoch)) == ["GGA", "RMC", "VTG", "GST", "GSA", "GSV"]
    assert [parsed.msgID for parsed in sentences].count("GGA") == EPOCHS
    gga, views = sentences[-len(epoch)], [parsed for parsed in sentences[-len(epoch) :] if parsed.msgID == "GSV"]
    assert all(20 < view.cno_01 < 60 for view in views)
    latitude, longitude, height_um = to_geodetic(solutions[-1].position_um)
    assert (gga.lat, gga.lon) == pytest.approx((latitude / 1e9, longitude / 1e9), abs=1e-8)
    assert (gga.quality, gga.alt) == (4, pytest.approx(height_um / 1e6 + 0.02, abs=0.001))
    assert [live.recorded(role) for role in ("rover", "base")] == [b"".join(s[:EPOCHS]) for s in field.stromlo()]
    assert "\nfixed " in live.errors and f"{len(solutions)} epochs" in live.errors


def test_an_unplugged_port_and_a_dropped_tcp_link_are_survived(start, rover, server, cable):
    base, plotter = server(), cable("plotter")
    live = start(f"tcp://127.0.0.1:{base.port}", "--nmea-port", plotter.path)
    live.wait_until(lambda: base.connections == 1)
    play(live, rover, base.send, 0, 30)
    assert b"$GNGGA" in plotter.read()
    rover.unplug()
    plotter.unplug()
    base.drop()
    live.wait_until(lambda: "the port is unplugged" in live.errors and base.connections == 2)
    assert "the server closed the connection" in live.errors
    rover.plug()
    live.wait_until(lambda: "unplugged" not in live.errors.splitlines()[-1])
    play(live, rover, base.send, 30)
    live.stop(signal.SIGTERM)
    assert_ends_fixed(live)


@pytest.mark.parametrize("version", [1, 2])
def test_rtklib_as_the_caster_and_its_restart(start, rover, str2str, version):
    def join(caster):
        marker = b"$GPTXT,%d\r\n" % caster.pid
        live.wait_until(lambda: caster.stdin.write(marker) and marker in live.recorded("base"))

    port = field.free_port()
    caster = str2str(port)
    live = start(f"ntrip://user@127.0.0.1:{port}/BASE", "--ntrip-version", version, FIRCAR_NTRIP_PASSWORD="s3cret")
    join(caster)
    play(live, rover, caster.stdin.write, 0, 30)
    caster.kill()
    live.wait_until(lambda: f"{port}/BASE: " in live.errors)
    caster = str2str(port)
    join(caster)
    play(live, rover, caster.stdin.write, 30)
    live.stop()
    assert_ends_fixed(live)
    assert "s3cret" not in live.errors + (live.folder / "out.pos").read_text()


def test_rtklib_refuses_a_password_and_a_mountpoint_in_different_words(capsys, rover, str2str):
    port = field.free_port()
    str2str(port)
    base = ["--rover", rover.path, "--base"]
    assert "refused the user name or password" in refusal(capsys, *base, f"ntrip://user:s3cret2@127.0.0.1:{port}/BASE")
    assert "does not have this mountpoint" in refusal(capsys, *base, f"ntrip://user:s3cret@127.0.0.1:{port}/OTHER")


def test_a_chunking_caster_is_told_the_position(start, rover, server):
    caster = server(CHUNKED)
    live = start(f"ntrip://127.0.0.1:{caster.port}/VRS", "--gga-interval", 1)
    live.wait_until(lambda: caster.connections)
    play(live, rover, lambda data: caster.send(b"7\r\n%s\r\n%x\r\n%s\r\n" % (data[:7], len(data) - 7, data[7:])))
    live.wait_until(lambda: caster.heard.count(b"$GNGGA") >= 2)
    live.stop()
    assert_ends_fixed(live)
    assert NMEAReader.parse(caster.heard.splitlines(keepends=True)[-1]).lat == pytest.approx(-35.3155, abs=1e-3)


def test_tls_with_a_trusted_certificate(start, rover, server, tls):
    caster = server(ICY, tls[0])
    live = start(f"ntrips://user:s3cret@localhost:{caster.port}/BASE", "--ca-file", tls[1])
    live.wait_until(lambda: caster.connections)
    play(live, rover, caster.send)
    live.stop()
    assert_ends_fixed(live)


@pytest.mark.parametrize("host", ["localhost", "127.0.0.1"], ids=["unknown authority", "wrong name"])
def test_tls_sends_no_password_to_an_untrusted_caster(capsys, rover, server, tls, host):
    caster = server(ICY, tls[0])
    options = ["--ca-file", tls[1]] if host != "localhost" else []
    message = refusal(capsys, "--rover", rover.path, "--base", f"ntrips://u:s3cret@{host}:{caster.port}/M", *options)
    assert "certificate is not trusted" in message and caster.heard == b""


@pytest.mark.parametrize("reply", [b"SOURCETABLE 200 OK\r\n\r\n" + TABLE, CHUNKED + b"%x\r\n" % len(TABLE) + TABLE])
def test_an_address_without_a_mountpoint_lists_them(capsys, server, reply):
    assert main(["live", "--base", f"ntrip://127.0.0.1:{server(reply).port}"]) == 0
    assert capsys.readouterr().out.splitlines()[1] == (
        "VRS3                 RTCM 3.2      47.37      8.54  yes        Zurich CHE GPS+GAL"
    )


@pytest.mark.parametrize(
    ("base", "message"),
    [
        ("no-such-port", "no-such-port: cannot be opened as a serial port: No such file"),
        ("user:s3cret@host/M", "must be a serial port, or start with"),
        ("http://user:s3cret@host/M", "must be a serial port, or start with"),
        ("ntrip://user:s3cret/M", "must have a port"),
        ("tcp://127.0.0.1", "tcp://host:port"),
    ],
)
def test_a_bad_source_is_named(capsys, rover, base, message):
    assert message in refusal(capsys, "--rover", rover.path, "--base", base)


def test_an_earlier_session_is_never_replaced(capsys, tmp_path, rover, cable):
    earlier = tmp_path / "out.pos"
    earlier.write_text("yesterday\n")
    arguments = ["--rover", rover.path, "--base", cable("radio").path, "-o", earlier]
    assert "exists; name another file, or give --append" in refusal(capsys, *arguments)
    assert "is named for two outputs" in refusal(capsys, *arguments, "--append", "--nmea", earlier)
    assert "no epoch gave a position: no observations" in refusal(capsys, *arguments, "--append", "--duration", 0.1)
    assert earlier.read_text() == "yesterday\n"


def test_on_a_terminal_the_status_is_one_line_redrawn(capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    status = StatusLine()
    status.show("float", "12 satellites")
    status.show("fixed", "9")
    assert capsys.readouterr().err == "\rfloat  12 satellites\rfixed  9" + " " * 12


OWN_GGA = sentence("GNGGA,235000.00,3518.93000,S,14900.60000,E,1,12,0.7,780.2,M,19.3,M,,")


@pytest.mark.parametrize(("options", "separation_m"), [((), 19.3), (("--geoid-separation", 20.5), 20.5)])
def test_a_session_says_what_its_coordinates_rest_on(tmp_path, start, rover, cable, options, separation_m):
    radio, antex = cable("radio"), needs.data("antex", "igs20_pasa_scoa_gps.atx.gz")
    antennas = "--antex", antex, "--rover-antenna", "TRM55971.00", "--base-antenna", "TRM55971.00"
    live = start(radio.path, "--nmea", "out.nmea", "--antenna-height", 180, *antennas, *options)
    live.deliver("rover", rover.write, OWN_GGA)
    play(live, rover, radio.write, last=35)
    live.stop()
    said = read_description(tmp_path / "out.pos")
    assert (said.antenna_height_m, said.base_source, said.calibration) == (180, ANNOUNCED, antex.name)
    assert said.base_um == list(read_pos(tmp_path / "out.pos"))[-1].base_um and bool(said.geoid) == bool(options)
    assert "give 1.8 m" in live.errors and "base position: latitude -35.3" in live.errors
    ggas = [line for line in (tmp_path / "out.nmea").read_bytes().splitlines(True) if b"GGA" in line]
    assert NMEAReader.parse(ggas[-1]).sep == separation_m
    assert any(re.match(rb"\$GNGGA,[\d.]{9},,,,,0,", line) for line in ggas)  # dated, but short of orbits


def test_a_network_is_told_the_given_place_and_then_the_receivers_own(start, rover, server):
    caster = server(ICY)
    live = start(f"ntrip://127.0.0.1:{caster.port}/VRS", "--gga-interval", 1, "--gga-position", -35.5, 149.25, 600)
    live.wait_until(lambda: b"\n$GPGGA" in caster.heard and caster.heard.endswith(b"\r\n"))
    given = NMEAReader.parse(caster.heard.splitlines(keepends=True)[-1])
    assert (given.lat, given.lon, given.quality) == (-35.5, 149.25, 1)
    rover.write(OWN_GGA * 2)
    live.wait_until(lambda: OWN_GGA in caster.heard)


def test_an_offline_base_is_waited_for_only_on_request(capsys, start, rover, server):
    address = f"ntrip://127.0.0.1:{server(b'HTTP/1.1 200 OK' + 2 * bytes([13, 10]) + TABLE).port}/M"
    assert "--wait" in refusal(capsys, "--rover", rover.path, "--base", address)
    live = start(address, "--wait")
    live.wait_until(lambda: "does not have this mountpoint" in live.errors)
    assert live.process.poll() is None


def test_a_redirect_is_named_and_not_followed(capsys, rover, server):
    other = server(ICY)
    caster = server(b"HTTP/1.1 302 Found\r\nLocation: http://u:s3cret@localhost:%d/New\r\n\r\n" % other.port)
    message = refusal(capsys, "--rover", rover.path, "--base", f"ntrip://u:s3cret@127.0.0.1:{caster.port}/M")
    assert f"redirects to http://localhost:{other.port}/New" in message and not other.heard


def test_a_mountpoint_that_sends_only_a_system_turned_off_is_named(start, server):
    caster = server(ICY)
    live = start(f"ntrip://127.0.0.1:{caster.port}/M", "--systems", "GE")
    live.wait_until(lambda: caster.connections)
    caster.send(encoders.msm(10**18, {"R1C": {405: (21 * 10**12, 0, 45, 9000, False)}}) * 4)
    live.wait_until(lambda: "/M: sends only GLONASS; add R" in live.errors)


def test_an_engine_that_fails_is_restarted_and_says_so_once(tmp_path, capsys, monkeypatch, server):
    solve, calls = Engine.solve, []

    def failing(engine, epoch):
        calls.append(epoch)
        return solve(engine, epoch) if len(calls) not in (30, 32) else [][0]

    def send():
        wires.wait_for(lambda: ends[0].connections and ends[1].connections)
        for bursts in list(zip(*field.stromlo()))[:EPOCHS]:
            for end, burst, role in zip(ends[::-1], bursts[::-1], ("base", "rover")):
                end.send(burst)
                wires.wait_for(
                    lambda role=role, burst=burst: (tmp_path / f"in-{role}.raw").read_bytes().endswith(burst)
                )
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Engine, "solve", failing)
    ends = server(), server()
    threading.Thread(target=send, daemon=True).start()
    sources = ["--rover", f"tcp://127.0.0.1:{ends[0].port}", "--base", f"tcp://127.0.0.1:{ends[1].port}"]
    assert (
        main(["live", *sources, "--duration", "60", "--record", str(tmp_path / "in"), "-o", str(tmp_path / "out.pos")])
        == 0
    )
    errors = capsys.readouterr().err
    assert errors.count("was restarted at") == errors.count("was restarted 2 times") == 1
    solutions = list(read_pos(tmp_path / "out.pos"))
    assert solutions[-1].fixed and field.is_right(solutions[-1].position_um)


def test_nmea_is_served_to_two_clients(start, rover, cable, cleanup):
    radio, port = cable("radio"), field.free_port()
    live = start(radio.path, "--nmea-server", port, "--nmea", "out.nmea")
    clients = [socket.create_connection(("127.0.0.1", port), wires.PATIENCE_S) for _ in range(2)]
    streams = [client.makefile("rb") for client in clients]
    heard = []
    readers = [threading.Thread(target=lambda stream=stream: heard.append(stream.read())) for stream in streams]
    for reader, client, stream in zip(readers, clients, streams):
        reader.start()
        cleanup(client.close)
        cleanup(stream.close)
    play(live, rover, radio.write)
    live.stop()
    for reader in readers:
        reader.join()
    assert heard == [(live.folder / "out.nmea").read_bytes()] * 2 and b",4," in heard[0]


def test_gpsd_shows_the_place_quality_and_sky(start, rover, cable, cleanup):
    radio, port = cable("radio"), field.free_port()
    live = start(radio.path, "--nmea-server", port, "--geoid-separation", "19.5")
    gpsd = Gpsd(port)
    cleanup(gpsd.close)
    play(live, rover, radio.write)
    wires.wait_for(lambda: sum(report.get("status") == 3 for report in gpsd.of_class("TPV")) > 5)  # RTK fixed
    live.stop()
    solutions = {utc_text(solution.time_ns): solution for solution in assert_ends_fixed(live)}
    place = [report for report in gpsd.of_class("TPV") if report.get("status") == 3][-1]
    solution = solutions[place["time"]]
    latitude, longitude, height_um = to_geodetic(solution.position_um)
    assert (place["lat"], place["lon"]) == pytest.approx((latitude / 1e9, longitude / 1e9), abs=1e-8)
    assert (place["altHAE"], place["geoidSep"]) == pytest.approx((height_um / 1e6, 19.5), abs=0.002)
    sky = [report for report in gpsd.of_class("SKY") if "satellites" in report][-1]
    assert len({(seen["gnssid"], seen["svid"]) for seen in sky["satellites"]}) == solution.satellites
    # gpsd 3.22 reads no system from GSA, from a u-blox's either, and so knows only GPS and GLONASS to be in use.
    assert {seen["used"] for seen in sky["satellites"] if seen["gnssid"] == 0} == {True} and sky["vdop"] > 0


def test_the_nmea_server_is_on_loopback_and_sheds_stalled_and_surplus_clients(cleanup):
    address = server_address(str(field.free_port()))
    assert address.host == "127.0.0.1"
    nmea = NmeaServer(address)
    cleanup(nmea.close)
    clients = [socket.create_connection(address, wires.PATIENCE_S) for _ in range(MAX_CLIENTS + 1)]
    for client in clients:
        cleanup(client.close)
    clients[1].close()
    for _ in range(3000):
        nmea.write(b"x" * 1000)
        assert clients[0].recv(1000, socket.MSG_WAITALL)
    assert clients[-1].recv(1) == b""
    assert len(b"".join(iter(lambda: clients[2].recv(1 << 16), b""))) < 3_000_000
