import io
import random
import struct
import zlib

import pytest

from fircar import solution as words
from fircar.output import records
from fircar.output.log_reader import LogReader, is_log
from fircar.settings import Settings
from fircar.solution import Solution
from tests.support import interpreters

PLACE_UM = (-4467102_274900, 2683039_508700, -3666949_960300)
TIME_NS = 1215647418_250_000_000


def track(second=0, **fields):
    solution = Solution(TIME_NS + second * 10**9)
    usual = dict(quality="fixed", method="held", position_um=PLACE_UM, satellites=17, hdop=0.8, age_s=1.25, station=7)
    vars(solution).update(usual, covariance_m2=(0.004**2, 0.0, 0.0, 0.005**2, 0.0, 0.012**2), **fields)
    return solution


def point(name="P3"):
    return records.MarkedPoint(3, name, TIME_NS, PLACE_UM, (0.0021, 0.0032, 0.0075), 10, 1_802_000, 7)


def read(data):
    return list(LogReader(io.BytesIO(data).read))


def seconds(items):
    return [(item.time_ns - TIME_NS) // 10**9 for item in items]


def with_check(record):
    return record + struct.pack("<I", zlib.crc32(record))


def test_a_track_record_reads_back():
    (solution,) = read(records.encode_track(track()))
    assert vars(solution) == vars(track()) | {"covariance_m2": pytest.approx(track().covariance_m2)}


@pytest.mark.parametrize("name", ["P3", "", "=1+1 <b>&", "Grenzstein Süd 界"])
def test_a_point_reads_back(name):
    (marked,) = read(records.encode_point(point(name)))
    assert vars(marked) == vars(point(name))


def test_a_note_is_there_as_soon_as_its_point_is():
    marked = point()
    marked.note = "界" * 100
    assert next(iter(LogReader(io.BytesIO(records.encode_point(marked)).read))).note == "界" * 40


def test_the_last_label_names_the_point_of_its_number_and_time_only():
    labels = [(3, TIME_NS, "first", "a"), (3, TIME_NS, "Süd", ""), (4, TIME_NS, "no", ""), (3, 0, "no", "")]
    (marked,) = read(records.encode_point(point()) + b"".join(records.encode_label(*label) for label in labels))
    assert (marked.name, marked.note) == ("Süd", "")


def test_records_rest_on_the_base_before_them_until_damage():
    near, far = (10**12, 0, 100), (10**12, 0, 200)
    given = Settings(base_position_um=far, rover_antenna=[(1575, 0, 0, 60)], systems="GE")
    fixed = records.encode_track(track())
    log = [
        fixed + records.encode_base(TIME_NS, near, 7, Settings()) + fixed,
        records.encode_track(track(quality="single")) + records.encode_track(track(station=8)),
        records.encode_base(TIME_NS, far, 7, given) + records.encode_point(point()),
        records.encode_base(TIME_NS, near, 7, Settings())[:-1] + fixed,
    ]
    reader = LogReader(io.BytesIO(b"".join(log)).read)
    assert [item.base_um for item in reader] == [None, near, None, None, far, None]
    assert reader.base_given and reader.calibrated and "systems=GE " in reader.settings


def test_a_long_name_is_cut_between_letters():
    assert read(records.encode_point(point("界" * 100)))[0].name == "界" * 21


def test_the_bytes_are_those_that_the_format_page_describes():
    place = b""
    for value, size in ((TIME_NS // 10**6, 2), *((um // 100, 1) for um in PLACE_UM)):
        place += (value >> 32).to_bytes(size, "little", signed=True) + (value & 0xFFFFFFFF).to_bytes(4, "little")
    details = bytes.fromhex("33 00 11 08 05 0700 0400 0500 0c00")
    assert records.encode_track(track()) == with_check(b"\xf1\xca\x11\x22" + place + details)
    details = bytes.fromhex("03000000 0a00 1500 2000 4b00 107f1b00 0700") + b"P3"
    assert records.encode_point(point()) == with_check(b"\xf1\xca\x12\x29" + place + details)


@pytest.mark.parametrize("reason", [words.AMBIGUOUS, words.NO_CORRECTIONS, "a reason from a later version"])
def test_the_reason_is_kept(reason):
    assert read(records.encode_track(track(quality="float", method="", reason=reason)))[0].reason == reason


def test_values_beyond_a_field_are_stored_as_its_largest():
    solution = track(hdop=99.0, age_s=float("inf"), satellites=300)
    solution.covariance_m2 = (1e12, 0.0, 0.0, float("nan"), 0.0, 0.0)
    (stored,) = read(records.encode_track(solution))
    assert (stored.hdop, stored.age_s, stored.satellites) == (25.5, 63.75, 255)
    assert stored.sigma_m == pytest.approx((65.535, 65.535, 0))


def test_positions_anywhere_keep_a_twentieth_of_a_millimetre():
    generator = random.Random(1)
    for _ in range(500):
        position_um = tuple(generator.randrange(-7 * 10**12, 7 * 10**12) for _ in range(3))
        (stored,) = read(records.encode_track(track(position_um=position_um)))
        assert max(abs(a - b) for a, b in zip(stored.position_um, position_um)) <= 50


def test_a_cut_at_any_byte_keeps_the_earlier_records_and_those_appended_later():
    pieces = [records.encode_track(track(0)), records.encode_point(point()), records.encode_track(track(1))]
    log, later = b"".join(pieces), records.encode_track(track(8)) + records.encode_track(track(9))
    for cut in range(len(log) + 1):
        whole = sum(len(b"".join(pieces[: count + 1])) <= cut for count in range(3))
        assert seconds(read(log[:cut])) == [0, 0, 1][:whole]
        assert seconds(read(log[:cut] + later)) == [0, 0, 1][:whole] + [8, 9]


def test_a_flipped_bit_costs_only_its_own_record():
    log = b"".join(records.encode_track(track(second)) for second in range(3))
    size = len(log) // 3
    for bit in range(8 * size):
        damaged = bytearray(log)
        damaged[size + bit // 8] ^= 1 << bit % 8
        reader = LogReader(io.BytesIO(damaged).read)
        assert seconds(reader) == [0, 2]
        assert reader.damaged_bytes == size


def test_records_of_a_later_version_are_counted_and_passed_over():
    reader = LogReader(io.BytesIO(with_check(b"\xf1\xca\x21\x03abc") + records.encode_track(track())).read)
    assert (seconds(reader), reader.unknown_records, reader.damaged_bytes) == ([0], 1, 0)


def test_a_log_is_told_by_a_whole_record():
    record = records.encode_track(track())
    assert is_log(record[:9] + record)
    assert not is_log(record[:-1]) and not is_log(b"") and not is_log(b"% program : RTKLIB\n")


@pytest.mark.parametrize("seed", range(20))
def test_good_records_are_found_among_any_rubbish_however_it_is_read(seed):
    generator, log = random.Random(seed), b""
    for second in range(30):
        body = generator.randbytes(generator.randrange(20))  # too short for either kind
        false_record = with_check(b"\xf1\xca" + bytes([generator.choice([0x11, 0x12]), len(body)]) + body)
        rubbish = [generator.randbytes(generator.randrange(600)), b"\xf1\xca" * 200, b"\xff" * 2000, false_record]
        log += generator.choice(rubbish) + records.encode_track(track(second))
    stream = io.BytesIO(log)
    assert seconds(LogReader(lambda most: stream.read(generator.randint(1, most)))) == list(range(30))


def test_any_content_under_a_good_check_is_read_or_counted():
    generator = random.Random(2)
    bodies = [generator.randbytes(generator.choice([34, 39, generator.randrange(256)])) for _ in range(2000)]
    log = b"".join(with_check(b"\xf1\xca" + bytes([generator.choice([0x11, 0x12]), len(b)]) + b) for b in bodies)
    reader = LogReader(io.BytesIO(log).read)
    assert len(list(reader)) + reader.unknown_records == len(bodies)


@pytest.mark.parametrize("interpreter", interpreters.STAND_INS)
def test_a_board_reads_and_writes_the_same_bytes(interpreter):
    script = """
        from binascii import hexlify
        from fircar.output import log_reader, records
        solution, point = log_reader.LogReader(open("log", "rb").read)
        print(hexlify(records.encode_track(solution) + records.encode_point(point)).decode())
    """
    log = records.encode_track(track()) + records.encode_point(point("Süd"))
    assert interpreters.run(interpreter, script, {"log": b"\xf1\xca" + log}).strip() == log.hex()
