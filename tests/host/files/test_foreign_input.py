"""What we cannot use is named, with what to do instead: in a file, and in a running stream."""

import binascii
import random
import re
import struct

import pytest

from fircar.output.nmea import sentence
from fircar.streams.decoder import Decoder
from fircar_host.cli import main
from fircar_host.common.errors import InputError
from fircar_host.reading.filetypes import FileType, file_type
from tests.support import encoders
from tests.support.decoding import NOON_NS, SECOND_NS
from tests.support.needs import data
from tests.support.rtcm_edits import with_field

NOISE = random.Random(0)


def sbf(content=b""):
    body = struct.pack("<HH", 4027, 208) + content + NOISE.randbytes(200 - len(content))
    return b"$@" + struct.pack("<H", binascii.crc_hqx(body, 0)) + body


def cmr():
    body = bytes([0, 0, 120]) + NOISE.randbytes(120)
    return b"\x02" + body + bytes([sum(body) % 256, 3])


def msm(name, second, level=4):
    satellite = 100 * "GECJR".index(name[0]) + 5
    frame = encoders.msm(NOON_NS + second * SECOND_NS, {name: {satellite: (21 * 10**12, 0, 45, 60000, False)}}, 4)
    return with_field(frame, 0, 12, {"G": 1070, "R": 1080}[name[0]] + level)


STREAMS = {
    "SBF": b"".join(sbf() for _ in range(40)),
    "CMR": b"".join(cmr() for _ in range(40)),
    "NovAtel": b"".join(b"\xaa\x44\x12\x1c\x8c\x00" + NOISE.randbytes(300) for _ in range(20)),
    "RTCM 2": b"<OK\r\n[USB1]\r\n"
    + b"".join(b"f" + bytes(64 | NOISE.getrandbits(6) for _ in range(99)) + b"\r\n" for _ in range(40)),
    "only NMEA": sentence("GNGGA,120000.00,4722.2,N,00832.4,E,1,12,0.6,410.0,M,47.3,M,,") * 60,
    "error page": b"<!DOCTYPE html>\n<html><head><title>401 Unauthorized</title></head></html>\n",
    "source table": b"SOURCETABLE 200 OK\r\n\r\nSTR;A;Zurich;RTCM 3.2\r\nENDSOURCETABLE\r\n",
    **{f"MSM{level}": b"".join(msm("G1C", second, level) for second in range(9)) for level in (1, 2, 3)},
}
FILES = {
    "SP3": b"#dP2024  5 14  0  0  0.00000000     289 ORBIT IGS20 FIT  COD\n## 2314 172800.00000000\n",
    "Android": b"# \n# Header Description:\n# Version: v3.0.6.4 Platform: 14\n# Raw,utcTimeMillis,TimeNanos\nRaw,1,2\n",
    "Javad": b"JP055RLOGF JPS DELTA Receiver Log File".ljust(90) + b"\r\nMF009JP010109F\r\n",
    "Hemisphere": b"".join(b"$BIN\x60\0\x2c\1" + NOISE.randbytes(99) + b"\r\n" for _ in range(9)),
    "RXM-RAW": encoders.ubx_frame(0x0210, bytes(32)),
    "SSR": encoders.rtcm((1060, 12), (0, 60)),
    "T02": b"\x00\x00\x00\x0d" + NOISE.randbytes(17) + b"BZh91AY&SY" + NOISE.randbytes(2000),
}
ADVICE = r"convert|MSM4 to MSM7|check the|instead|needs"


@pytest.mark.parametrize("name", STREAMS | FILES)
def test_a_file_is_named(name, save, capsys, tmp_path):
    rover, path = data("gsi-0759-3040", "07590920.05o"), save((STREAMS | FILES)[name])
    assert main(["replay", "--rover", str(rover), "--base", str(path), "-o", str(tmp_path / "out.pos")]) == 1
    assert re.search(f"file0: .*{name}.*({ADVICE})", capsys.readouterr().err)


def test_rtcm_counts_beside_sbf_blocks_and_their_chance_marks_but_not_within_them(save):
    frame = msm("G1C", 0)
    with pytest.raises(InputError, match="SBF"):
        file_type(save(sbf(frame)))
    assert file_type(save(sbf() + frame + sbf())) is file_type(save(b"$@" + b"\xfc" * 6 + frame * 99)) is FileType.LOG


def problem_of(stream, systems="GECJ"):
    decoder = Decoder(lambda _: None, systems)
    assert not decoder.problem()
    for at in range(0, len(stream), 100):
        decoder.feed(stream[at : at + 100])
    return decoder.problem()


@pytest.mark.parametrize("name", STREAMS)
def test_a_stream_is_named_wherever_it_is_joined(name):
    start = 37 * (len(STREAMS[name]) > 1000)
    assert re.search(f"sends .*{name}.*({ADVICE})", problem_of(STREAMS[name][start:]))


def test_a_stream_of_a_system_that_is_turned_off_or_of_noise():
    glonass = b"".join(msm("R1C", second) for second in range(9))
    assert problem_of(glonass) == "sends only GLONASS; add R to the systems in use" and not problem_of(glonass, "GR")
    assert all("baud rate" in problem_of(random.Random(seed).randbytes(5000)) for seed in range(30))
