"""Zips, folders and patterns stand for their files, and camera events are read from RINEX and UBX."""

import gzip
import io
import json
import struct
import zipfile

import pytest

from fircar_host.cli import main
from fircar_host.common.errors import InputError
from fircar_host.reading.events import INVALID_TIME, MISSED
from fircar_host.reading.filetypes import FileType, find_data
from fircar_host.reading.streamlog import StreamLog
from tests.support import encoders
from tests.support.decoding import NOON_NS, SECOND_NS, WEEK_S
from tests.support.needs import data

ROVER, BASE, NAV = "07590920.05o", "30400920.05o", "07590920.05n"


def content(name):
    return data("gsi-0759-3040", name).read_bytes()


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return stream.getvalue()


@pytest.fixture
def replay(tmp_path, capsys):
    def run(base, *options):
        rover, output = data("gsi-0759-3040", ROVER), tmp_path / "out.pos"
        arguments = ["--rover", rover, "--base", base, *options, "--end", "2005-04-02T00:05:00", "-o", output]
        assert main(["replay", *map(str, arguments)]) == 0
        return [line for line in output.read_text().splitlines() if line[0] != "%"], capsys.readouterr().out

    return run


def test_a_networks_zip_a_folder_and_a_pattern_give_what_their_files_give(replay, tmp_path, save):
    expected, _ = replay(data("gsi-0759-3040", BASE), "--nav", data("gsi-0759-3040", NAV))
    members = {"../day/base.gz": gzip.compress(content(BASE)), "orbits": content(NAV), "README.txt": b"Thank you.\n"}
    rows, summary = replay(save(zipped(members | {"__MACOSX/._orbits": b"\0\5"})))
    assert rows == expected != [] and "passed over, as no GNSS data: README.txt\n" in summary
    assert replay(save(zipped({"092.zip": zipped(members)})))[0] == expected
    assert sorted(path.name for path in tmp_path.iterdir()) == ["file0", "file1", "out.pos"]
    folder = tmp_path / "network [2005]" / "092"
    folder.mkdir(parents=True)
    for name in (BASE, NAV):
        (folder / name).write_bytes(content(name))
    assert replay(folder.parent)[0] == replay(tmp_path / "net*" / "*" / "*.05?")[0] == expected


@pytest.mark.parametrize(
    ("archive", "message"),
    [
        (zipped({"a": bytes(30 << 20)}), "unpacks to over 200 times its size"),
        (zipped({"a": b"x" * 1000})[:-30], "the zip is damaged or cut short"),
        (zipped({"a": b"x"}).replace(b"PK\1\2\x14\3\x14\0\0", b"PK\1\2\x14\3\x14\0\1"), "needs a password"),
        (zipped({"a": b"x"})[:-6] + b"\0\0\1\0\0\0", "the zip is damaged"),  # found by fuzzing
    ],
    ids=range(4),
)
def test_a_zip_that_cannot_be_read(save, archive, message):
    with pytest.raises(InputError, match=message):
        find_data(save(archive))


def test_a_member_without_a_name_as_fuzzing_found_it(save):
    ((_, kind),) = find_data(save(zipped({"orbits": content(NAV)}).replace(b"orbits", b"\0rbits")))
    assert kind is FileType.NAVIGATION


def test_info_takes_several_files_and_shows_the_antenna(capsys, save):
    acor = data("rinex", "ACOR00ESP_R_20213550000_01D_30S_MO.crx")
    assert main(["info", "--json", str(acor), str(save(zipped({"orbits": content(NAV)})))]) == 0
    first, second = json.loads(capsys.readouterr().out)
    assert (first["antenna_type"], first["antenna_height_m"]) == ("LEIAT504        LEIS", 3.046)
    assert second["file"].endswith("file0/orbits") and second["ephemerides"]["G"] > 100


def time_mark(count, rise_ms, fall_ms, flags=0xC4 | 1 << 3):
    """By default a new rising and falling edge, with a valid GPS time. The times count from noon."""
    week, noon_ms = divmod(NOON_NS // 10**6, 1000 * WEEK_S)
    times = noon_ms + rise_ms, 250, noon_ms + fall_ms, 250
    return encoders.ubx_frame(0x0D03, struct.pack("<BBHHHIIII4x", 0, flags, count, week, week, *times))


@pytest.mark.parametrize(
    ("marks", "expected"),
    [
        ([time_mark(1, 370, 375), time_mark(2, 1370, 1375)], [(370, ""), (1370, "")]),
        ([time_mark(1, 375, 370), time_mark(2, 1375, 1370)], [(370, ""), (1370, "")]),
        ([time_mark(1, 370, 375)] * 2, [(370, "")]),
        ([time_mark(1, -17_630, -17_625, 0xC4 | 2 << 3)], [(370, "")]),
        ([time_mark(1, 370, 375), time_mark(3, 1370, 1375)], [(370, ""), (1370, MISSED), (1370, "")]),
        ([time_mark(1, 370, 375, 0x84)], [(0, INVALID_TIME)]),
    ],
    ids=["rising", "falling", "repeated", "UTC", "missed", "invalid"],
)
def test_time_marks_are_events(save, capsys, marks, expected):
    epochs = [encoders.rawx(NOON_NS + second * SECOND_NS, encoders.measurement()) for second in (0, 2)]
    log = StreamLog(save(b"".join([epochs[0], *marks, epochs[1]])))
    list(log.items())
    assert [((time_ns - NOON_NS) // 10**6, problem) for time_ns, problem in log.events] == expected
    assert main(["info", str(log.path)]) == 0 and f"events          {len(expected)}\n" in capsys.readouterr().out
