"""Real RINEX with one line damaged gives the clean file's values or leaves them out, and never other values."""

import random
import re
import tracemalloc

import hatanaka
import pytest

from fircar.gnss.gpstime import SECOND_NS, gps_seconds
from fircar_host.common.errors import InputError
from fircar_host.reading.events import INVALID_TIME, UNREADABLE_TIME
from fircar_host.reading.lines import Lines
from fircar_host.reading.recording import Recording, RinexSource
from fircar_host.reading.rinex.navigation import read_ephemerides
from fircar_host.reading.rinex.observations import EpochDecoder
from tests.support.needs import data
from tests.support.rinex_text import epoch, fields, first_epochs, header, labelled, plain_bytes, types_line

TRIALS = 120
START_NS = gps_seconds(2024, 5, 14, 9) * SECOND_NS
GPS = types_line("G", "C1C L1C S1C")
ROWS = [f"G{number:02}" + fields(2e7 + number, 105e6 + number, 45.25) for number in (5, 6, 7)]


def start_of(lines, *parts):
    """The header, and the records in about this many lines."""
    head, body = plain_bytes(data(*parts)).replace(b"\r", b"").split(b"END OF HEADER", 1)
    starts = [found.start() for found in re.finditer(rb"\n(?:>|[A-Z]\d\d \d{4}|[ \d]?\d? \d\d [ \d]\d [ \d]\d )", body)]
    kept = next((at for at in starts if body.count(b"\n", 0, at) > lines), len(body) - 1)
    return head + b"END OF HEADER" + body[: kept + 1]


def rinex4_navigation():
    head, *records = plain_bytes(data("rinex", "KMS300DNK_R_20221591000_01H_MN.rnx.gz")).split(b"\n>")
    return b"\n>".join([head, *records[:-1:9]]) + b"\n"


OBSERVATIONS = {
    "2.10": lambda: start_of(100, "gsi-0759-3040", "07590920.05o"),
    "2.11 on several lines": lambda: start_of(200, "hers-hert", "hers0010.18O.gz"),
    "2.11 with blank lines and events": lambda: data("rinex", "14601736.18o").read_bytes().replace(b"\r", b""),
    "3.04": lambda: first_epochs(data("sept-3034-kin", "SEPT265G.21O.gz"), 5),
    "4.00": lambda: (
        b"\n>".join(
            hatanaka.decompress(data("rinex", "KMS300DNK_R_20221591000_01H_30S_MO.crx").read_bytes()).split(b"\n>")[:5]
        )
        + b"\n"
    ),
}
NAVIGATION = {
    "2": lambda: data("rinex", "14601736.18n").read_bytes().replace(b"\r", b""),
    "2 GLONASS": lambda: start_of(60, "rinex", "p1462100.18g"),
    "3": lambda: data("ubx", "GPS1.nav").read_bytes().replace(b"\r", b""),
    "4": rinex4_navigation,
}


def damaged(line, chance):
    """What takes the line's place. A digit changed into another is left out: nothing in RINEX could show it."""
    at = chance.choice([index for index, byte in enumerate(line) if byte != 32] or [0])
    numbers = list(re.finditer(rb"-?\d*\.\d+(?:[DEe][-+]\d\d)?", line))
    number = chance.choice(numbers) if numbers else re.match(b"", line)
    junk = chance.choice((b"x", b"#", b"_", b"\xff", b"\0"))
    inside = number.start() + len(number[0].split(b".")[0]) // 2
    return chance.choice(
        (
            [],
            [line, line],
            [line[:at] + junk + line[at + 1 :]],
            [line[: number.start()] + b"nan".rjust(len(number[0])) + line[number.end() :]],
            [line[:inside] + line[inside + 1 :]],
            [line[:inside] + b"7" + line[inside:]],
            [b" " + line],
            [line[:inside]],
            [line[:inside], line[inside:]],
            [line, b"rubbish"],
            [line, b""],
        )
    )


def recording_of(path):
    recording, epochs = Recording([RinexSource(path)], EpochDecoder()), []
    while recording.upcoming_ns is not None:
        epochs.append(recording.take())
    return recording, epochs


def observations(path):
    recording, epochs = recording_of(path)
    values = {
        (found.time_ns, name, satellite, field): value
        for found in epochs
        for name, table in found.signals.items()
        for satellite, (code_um, excess_um, strength, _, _) in table.items()
        for field, value in enumerate((code_um, excess_um and code_um + excess_um, strength))
        if value
    }
    return values, recording.remarks


def orbits(path):
    with Lines(path) as lines:
        found = {(e.satellite, e.toe_s, e.toc_s, e.healthy, e.fnav, *e.terms): 1 for e in read_ephemerides(lines)}
    return found, lines.damage.remarks("") or lines.unpacker.cut_short


def check_damage(save, content, read, most_lost, seed, trials=TRIALS):
    clean, remarks = read(save(content))
    assert clean and not remarks
    lines, chance = content.split(b"\n")[:-1], random.Random(seed)
    body = next(index for index, line in enumerate(lines) if b"END OF HEADER" in line) + 1
    losses = 0
    for trial in range(trials):
        at = chance.randrange(body if trial % 4 else 1, len(lines) if trial % 4 else body)
        change = damaged(lines[at], chance)
        try:
            found, remarks = read(save(b"\n".join([*lines[:at], *change, *lines[at + 1 :], b""])))
        except InputError:
            assert at < body and b"TYPES" in lines[at] or most_lost > 0.5, (at, lines[at], change)
            continue
        assert not found.items() - clean.items(), (at, lines[at], change)
        if at >= body:
            assert len(found) >= (1 - most_lost) * len(clean), (at, lines[at], change)
        losses += bool(remarks)
    assert losses > trials / 5


@pytest.mark.parametrize("version", OBSERVATIONS)
def test_damaged_observations(save, version):
    content = OBSERVATIONS[version]()
    epochs = len(recording_of(save(content))[1])
    check_damage(save, content, observations, (2.2 if version < "3" else 1.2) / epochs, version)


@pytest.mark.parametrize("version", NAVIGATION)
def test_damaged_navigation(save, version):
    content = NAVIGATION[version]()
    check_damage(save, content, orbits, 1.01 / len(orbits(save(content))[0]), version)


@pytest.mark.parametrize("shift", [-2, -1, 1, 3])
@pytest.mark.parametrize("version", ["2.11 on several lines", "3.04", "4.00"])
def test_labels_out_of_their_column_read_as_the_clean_file(save, version, shift):
    def header_facts(content):
        recording, epochs = recording_of(save(content))
        return recording.announced.position_um, recording.remarks, [vars(found) for found in epochs]

    head, end, body = OBSERVATIONS[version]().partition(b"END OF HEADER")
    lines = [line[:60].rstrip().ljust(60 + shift) + line[60:] for line in head.split(b"\n")]
    assert header_facts(b"\n".join(lines) + end + body) == header_facts(head + end + body)


def whole(*middle):
    return header(GPS) + epoch(0, *ROWS) + "".join(middle) + epoch(2, *ROWS) + epoch(3, *ROWS)


@pytest.mark.parametrize(
    ("middle", "satellites", "remark"),
    [
        (epoch(1, *ROWS).replace(ROWS[1] + "\n", ""), None, "1 epoch, at line 8 .*announces 3 satellites and has 2"),
        (epoch(1, *ROWS).replace(ROWS[1], ROWS[1] + "\n" + ROWS[1]), {5, 6, 7}, "1 line, at line 11 .*twice"),
        (epoch(1, *ROWS).replace("20000006.000", "20000006.0x0"), {5, 7}, "1 value, at line 10 "),
        (epoch(1, *ROWS).replace("20000006.000", "2000006.000"), {5, 7}, "1 row, at line 10 "),
        (epoch(1, *ROWS).replace("G06", "G05"), {7}, "2 rows, .*second time"),
        (epoch(1, *ROWS).replace("05 14", "13 14"), None, "1 epoch, at line 8 .*time of an epoch"),
        (epoch(1, *ROWS).replace("2024", "2034"), None, "left out 1 epochs"),
        (epoch(1, *ROWS).replace("0006.000", "\0" * 50_000), {5, 7}, "1 row, at line 10 "),
    ],
    ids=range(8),
)
def test_what_is_skipped_is_counted_with_its_line(save, middle, satellites, remark):
    recording, epochs = recording_of(save(whole(middle)))
    seen = {(found.time_ns - START_NS) // SECOND_NS: set(found.signals["G1C"]) for found in epochs}
    assert seen == dict.fromkeys((0, 2, 3), {5, 6, 7}) | ({1: satellites} if satellites else {})
    assert re.search(remark, *recording.remarks)


def test_a_lost_and_a_doubled_line_in_one_rinex2_epoch_do_not_shift_the_rows_between(save):
    lines = OBSERVATIONS["2.10"]().split(b"\n")
    at = next(index for index, line in enumerate(lines) if line.startswith(b" 05  4  2  0  0 30")) + 1
    clean, _ = observations(save(b"\n".join(lines)))
    found, remarks = observations(save(b"\n".join(lines[:at] + lines[at + 1 : at + 5] + lines[at + 4 :])))
    assert found.items() < clean.items() and "1 epoch" in remarks[0]


def test_a_lost_row_may_have_held_a_slip(save):
    _, epochs = recording_of(save(whole(epoch(1, *ROWS).replace("20000006.000", "2000006.000"))))
    assert [epochs[0].signals["G1C"][n][3] == epochs[2].signals["G1C"][n][3] for n in (5, 6)] == [True, False]


def test_a_converters_own_spacing_is_no_damage(save):
    rows = [f"G{number:02}{2e7 + number:14.4f}  {105e6 + number:14.2f}  " for number in (5, 6, 7)]
    text = header(GPS) + "".join(f"> 2024 5 14 9 0 {second}.0 0 3\n" + "\n".join(rows) + "\n" for second in range(3))
    recording, epochs = recording_of(save(text))
    assert [found.signals["G1C"][6][0] for found in epochs] == [20_000_006_000_000] * 3 and not recording.remarks


@pytest.mark.parametrize("count", [1, 3])
def test_a_count_out_of_its_column_is_no_damage(save, count):
    text = header(GPS) + "".join(epoch(second, *ROWS) for second in range(count))
    recording, epochs = recording_of(save(text.replace("0  3\n", "0 3\n", 1)))
    assert len(epochs) == count and not recording.remarks


NOTE = labelled("> splice", "COMMENT")


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        (f">{'':30}4  0\n" + NOTE, []),
        (f">{'':30}4  5\n" + NOTE, []),
        (f">{'':31}2\n", []),
        (">  4  1\n" + NOTE, []),
        (NOTE, []),
        (epoch(0.37, flag=5), [(0.37, "")]),
        (epoch(0.37, flag=5).replace("5  0\n", "5\n") + "\n" + epoch(0.5, flag=5), [(0.37, ""), (0.5, "")]),
        (epoch(0.37, *ROWS, flag=5), [(0.37, "")]),
        (epoch(0.37, labelled(" Time mark is not valid", "COMMENT"), flag=5), [(0.37, INVALID_TIME)]),
        (f">{'':30}5  0\n" * 2, [(0, UNREADABLE_TIME)] * 2),
        (epoch(0.37, flag=5).replace("0.37", "0.x7"), [(0, UNREADABLE_TIME)]),
    ],
    ids=range(11),
)
def test_events_as_converters_write_them(save, event, expected):
    recording, epochs = recording_of(save(whole(event)))
    assert len(epochs) == 3 and not recording.remarks
    assert [((time_ns - START_NS) / SECOND_NS, problem) for time_ns, problem in recording.events] == expected


def test_rinex2_events_with_a_blank_line_before_and_a_comment_on_the_same_line(save):
    content = OBSERVATIONS["2.10"]()
    event = b"\n 05  4  2  0  0 10.5000000  5  1" + labelled(" Time mark is not valid", "COMMENT").encode()
    second = b" 05  4  2  0  0 30.0"
    path = save(content.replace(second, event + b" 05  4  2  0  0 20.2500000  5  0\n" + second))
    assert observations(path) == observations(save(content))
    assert [(time_ns % (60 * SECOND_NS), why) for time_ns, why in recording_of(path)[0].events] == [
        (10_500_000_000, INVALID_TIME),
        (20_250_000_000, ""),
    ]


def test_a_garbled_antenna_height_leaves_the_position_unknown(save):
    place = labelled(f"{4e6:14.4f}{1e6:14.4f}{4.8e6:14.4f}", "APPROX POSITION XYZ")
    text = header(GPS, place, labelled(f"{'1.x000':>14}{0:14.4f}{0:14.4f}", "ANTENNA: DELTA H/E/N")) + epoch(0, *ROWS)
    assert recording_of(save(text))[0].announced is None
    assert recording_of(save(text.replace("1.x", "1.5")))[0].antenna_offset_m == (0, 0, 1.5)


ALL_DAMAGE = {
    "rubbish": (header(GPS), "rubbish\n"),
    "epoch lines": (header(GPS), epoch(0, *ROWS * 333).split("\n")[0] + "\n"),
    "rows": (header(GPS) + epoch(0, *ROWS), ROWS[0] + "\n" + ROWS[1] + "\n"),
    "values": (header(GPS), epoch(0, *ROWS).replace("2000", "2x00").replace("5.25", "x.25").replace("105", "1x5")),
    "records": (header(kind="N"), "G01 2024 05 14 10 00 00 rubbish\n    rubbish\n"),
}


@pytest.mark.parametrize("kind", ALL_DAMAGE)
def test_a_file_that_is_all_damage_is_refused_in_steady_memory(save, kind):
    def peak_bytes(kilobytes):
        head, piece = ALL_DAMAGE[kind]
        pieces = [piece.replace(" 0.0000000", f"{n / 100:10.7f}") for n in range(1000 * kilobytes // len(piece))]
        path = save(head + "".join(pieces))
        tracemalloc.start()
        try:
            with pytest.raises(InputError, match=r"line \d+: .*most of the file is unreadable"):
                (orbits if kind == "records" else observations)(path)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(200) < 6_000_000


def test_rinex2_without_types_of_its_own_as_fuzzing_found_it(save):
    first, none = (
        " 24  5 14  9  0  0.0000000  0  1G05\n" + fields(2e7) + "\n",
        labelled("     0", "# / TYPES OF OBSERV"),
    )
    for types in (GPS, GPS + none):
        with pytest.raises(InputError, match="lists no observation types"):
            observations(save(header(types, version=2.11) + first))
    text = header(labelled("     1    C1", "# / TYPES OF OBSERV"), version=2.11) + first
    later = f"{'':28}4  1\n" + none + first.replace(" 0.0", " 1.0")
    assert observations(save(text + later))[0] == observations(save(text))[0] != {}
