"""Each parser behind a function of bytes, with real input to start from. Anything that one raises is a fault."""

import io
import struct
import tempfile
import zipfile
from binascii import crc32
from contextlib import suppress
from datetime import date
from pathlib import Path

from fircar import Rover
from fircar.config import ConfigError, parse_config
from fircar.ntrip.address import CasterAddress
from fircar.ntrip.reply import NtripError, NtripReply
from fircar.ntrip.table import mountpoints
from fircar.orbits.store import EphemerisStore
from fircar.output import records
from fircar.output.first_gga import first_gga
from fircar.output.log_reader import LogReader
from fircar.output.nmea import NmeaFormatter, sentence
from fircar.solution import Solution
from fircar.streams.kernels import crc24, fletcher
from fircar_host.common.errors import InputError
from fircar_host.reading.events import TimeMarks
from fircar_host.reading.filetypes import FileType, find_data
from fircar_host.reading.inventory import take_inventory
from fircar_host.reading.lines import Lines
from fircar_host.reading.recording import Recording, RinexSource
from fircar_host.reading.rinex.navigation import read_ephemerides
from fircar_host.reading.rinex.observations import EpochDecoder
from fircar_host.reading.timeline import Timeline
from tests.support import needs
from tests.support.decoding import frames_of, real

# Frames are given without their length and checksum, which a fuzzer would never get right, with this between them.
BETWEEN = b"\xa5\x5a\xa5"
UNFRAMED = b"~"  # starts a piece that goes in as it is


def _framed(data, frame):
    return [piece[1:] if piece.startswith(UNFRAMED) else frame(piece) for piece in data.split(BETWEEN)]


def _rtcm_frame(payload):
    start = bytearray(b"\xd3" + len(payload[:1023]).to_bytes(2, "big") + payload[:1023])
    return bytes(start) + crc24(start, 0, len(start)).to_bytes(3, "big")


def _ubx_frame(piece):
    body = bytearray(piece[:2].ljust(2, b"\0") + len(piece[2:9000]).to_bytes(2, "little") + piece[2:9000])
    return b"\xb5\x62" + bytes(body) + fletcher(body, 0, len(body)).to_bytes(2, "little")


def _record(piece):
    start = records.SYNC + piece[:1] + bytes([len(piece[1:256])]) + piece[1:256]
    return start + struct.pack("<I", crc32(start))


def _play(frames):
    rover, nmea = Rover(systems="GECJR"), NmeaFormatter()
    rover.receiver.problem()
    for frame in frames:
        rover.feed_corrections(frame)
        rover.feed_receiver(frame)
        for solution in iter(rover.solve, None):
            nmea.format(solution, rover.leap_s)
    rover.receiver.finish()
    rover.receiver.problem()
    first_gga(rover.receiver).decode("ascii")


def rtcm(data):
    _play(_framed(data, _rtcm_frame))


def ubx(data):
    _play(_framed(data, _ubx_frame))
    marks = TimeMarks()
    for piece in data.split(BETWEEN):
        marks.add(piece[2:], 18, 0)
    assert marks.events == sorted(marks.events, key=lambda event: event.time_ns)


def rinex(data):
    """Any file, as `info` and a replay read it."""
    with tempfile.NamedTemporaryFile() as stream, suppress(InputError):
        stream.write(data)
        stream.flush()
        for file, kind in find_data(Path(stream.name)):
            if isinstance(kind, FileType):
                take_inventory(file, kind, date(2024, 5, 14))
            if kind is FileType.OBSERVATION:
                recording = Recording([RinexSource(file)], EpochDecoder())
                while recording.upcoming_ns is not None:
                    recording.take()
                assert all(remark.isprintable() for remark in recording.remarks)
            elif kind is FileType.NAVIGATION:
                _use_orbits(file)


def _use_orbits(file):
    timeline, store = Timeline(), EphemerisStore()
    with Lines(file) as lines:
        for ephemeris in read_ephemerides(lines):
            timeline.add(ephemeris)
    for time_s in timeline.span_s or ():
        for ephemeris in timeline.due(time_s):
            store.add(ephemeris)


def ntrip(data):
    """The outcome may not depend on where the reply is cut."""
    for want_table in (False, True):
        whole, cut = (_outcome(data, size, want_table) for size in (len(data) + 1, 1 + len(data) % 7))
        assert whole == cut and (isinstance(whole, bytes) or whole.isprintable())
    assert all(entry.name.isprintable() for entry in mountpoints(data))
    with suppress(ValueError):
        assert str(CasterAddress(data.decode())).isprintable()


def _outcome(data, size, want_table):
    reply = NtripReply(want_table)
    try:
        return b"".join([reply.feed(data[at : at + size]) for at in range(0, len(data), size)])
    except NtripError as error:
        return str(error)


def log(data):
    nmea = NmeaFormatter()
    for item in LogReader(io.BytesIO(b"".join(_framed(data, _record))).read):
        if isinstance(item, Solution):
            nmea.format(item)


def configuration(data):
    with suppress(ConfigError):
        parse_config(data)


def _pieces(frames):
    return BETWEEN.join(frame[3:-3] if frame[0] == 0xD3 else frame[2:4] + frame[6:-2] for frame in frames)


def _runs(log_name, sync, size):
    frames = [frame for frame in frames_of(real(log_name)[:60_000]) if frame[0] == sync]
    return [_pieces(frames[at : at + size]) for at in range(0, min(len(frames), 12 * size), size)]


def _rtcm_seeds():
    names = ("pygpsdata-NTRIP-USCL00CHL0.log", "20221213-010900.rtcm", "testglo.rtcm3", "eph.rtcm")
    frames = frames_of(real("stromlo-rtcm-rollover/week-rollover-STR24.rtcm3")[:200_000])
    kinds = [frame[3] << 4 | frame[4] >> 4 for frame in frames]
    orbits = dict.fromkeys(frame for frame, kind in zip(frames, kinds) if kind in (1006, 1019))
    epochs = [frame for frame, kind in zip(frames, kinds) if 1070 < kind < 1078][:3]
    return [_pieces([*orbits, *epochs]), *(run for name in names for run in _runs(f"rtcm/{name}", 0xD3, 6))]


def _ubx_seeds():
    mark = b"\x0d\x03" + struct.pack("<BBHHHIIII4x", 0, 0xCC, 1, 2400, 2400, 1000, 0, 1010, 0)
    gga = sentence("GNGGA,120000.00,4722.2,N,00832.4,E,1,12,0.6,410.0,M,47.3,M,,")
    names = ("pygpsdata_testobsnavdata.log", "gnss_1730.ubx", "ublox-x20p.log")
    words = [frame for frame in frames_of(real("ubx", names[0])) if frame[2:4] == b"\x02\x13"]
    by_satellite = {frame[6]: [other for other in words if other[6:9] == frame[6:9]] for frame in words[:80]}
    return [
        BETWEEN.join([mark, mark, UNFRAMED + gga, UNFRAMED + gga]),
        *map(_pieces, by_satellite.values()),
        *(run for name in names for run in _runs(f"ubx/{name}", 0xB5, 4)),
    ]


def _rinex_seeds():
    def start(name, lines):
        head, end, body = real(*name.split("/")).partition(b"END OF HEADER")
        kept = [line for line in head.splitlines(True) if b"COMMENT" not in line and b"PHASE SHIFT" not in line]
        return b"".join(kept) + end + b"".join(body.splitlines(True)[:lines])

    seeds = [
        start("rinex/14601736.18o", 60),
        start("gsi-0759-3040/07590920.05o", 30),
        start("hk-klt-f9p-car/20210610.klt1.ublox.f9p.obs.gz", 50),
        start("rinex/14601736.18n", 17),
        start("rinex/p1462100.18g", 9),
        start("ubx/GPS1.nav", 25),
        start("rinex/KMS300DNK_R_20221591000_01H_MN.rnx.gz", 28),
    ]
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr("day/orbits", seeds[4])
    return [*seeds, archive.getvalue()]


def _ntrip_seeds():
    table = b"STR;VRS3;Zurich;RTCM 3.2;1077;2;GPS+GAL;NET;CHE;47.37;8.54;1\r\nENDSOURCETABLE\r\n"
    return [
        b"ICY 200 OK\r\nServer: x\r\n\r\n\xd3\x00\x00\x47\xea\x4b",
        b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n3;x\r\n\xd3\x00\x00\r\n0\r\n\r\n",
        b"HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\n\r\n" + table,
        b"SOURCETABLE 200 OK\r\n\r\n" + table,
        b"HTTP/1.1 302 Found\r\nLocation: http://user:secret@caster.example:2101/A?b\r\n\r\n",
        b"ntrips://user:p%40ss@[::1]:2101/MOUNT",
    ]


def _log_seeds():
    content, pieces = (needs.ROOT / "tests/device/release_0_1_0/2024-05-14.fcl").read_bytes(), []
    while content.startswith(records.SYNC):
        pieces.append(content[2:3] + content[4 : 4 + content[3]])
        content = content[8 + content[3] :]
    kinds = [bytes([pieces[0][0] & 0xF0 | kind]) + pieces[0][1:] for kind in range(16)]
    return [BETWEEN.join(pieces[-8:]), *kinds]


def _configuration_seeds():
    lines = (needs.ROOT / "device/fircar.conf").read_text().splitlines()
    given = [line.lstrip("# ") for line in lines if "=" in line]
    old = (needs.ROOT / "tests/device/release_0_1_0/fircar.conf").read_text().splitlines()
    given += [line.lstrip("# ") for line in old if "=" in line]
    return [*(line.encode() for line in given), "\n".join(given[:6]).encode("utf-16"), "\n".join(lines).encode()]


# By name: the function, and what makes its first inputs
TARGETS = {
    "rinex": (rinex, _rinex_seeds),
    "ubx": (ubx, _ubx_seeds),
    "rtcm": (rtcm, _rtcm_seeds),
    "ntrip": (ntrip, _ntrip_seeds),
    "log": (log, _log_seeds),
    "configuration": (configuration, _configuration_seeds),
}
