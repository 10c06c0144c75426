"""The decoders give the same on MicroPython, with and without viper, and with 32-bit floats."""

import functools
import json
import random

import pytest

from fircar.gnss.signals import LIGHT_M_PER_S, frequency_hz
from tests.support import encoders, interpreters
from tests.support.decoding import real

LOGS = {
    "rtcm/20221213-010900.rtcm": 40_000,
    "rtcm/ublox-zed-f9r.log": 60_000,
    "rtcm/testglo.rtcm3": 8_000,
    "laos-rtcm/base.rtcm3": 20_000,
    "stromlo-rtcm-rollover/week-rollover-STR24.rtcm3": 60_000,
    "ubx/pygpsdata_testobsnavdata.log": 139_000,
    "ubx/gnss_1730.ubx": 380_000,
}
DUMP = """
    import json
    from fircar.streams.decoder import Decoder

    def show(item):
        if hasattr(item, "terms"):
            print(json.dumps([[item.satellite, item.toe_s, item.toc_s, item.healthy, list(item.terms)], []]))
        elif not hasattr(item, "signals"):
            print(json.dumps([[item.number, item.position_um], []]))
        else:
            cells = sorted((name, number, o) for name in item.signals for number, o in item.signals[name].items())
            exact = [(name, n, o[1] is None, o[2], o[3] == arcs.get((name, n)), o[4]) for name, n, o in cells]
            arcs.update({(name, number): o[3] for name, number, o in cells})
            lengths = [length or 0 for _, _, o in cells for length in o[:2]]
            print(json.dumps([[item.time_ns, item.receiver, item.glonass_biases_um, exact], lengths]))

    for index in range(7):
        decoder, arcs = Decoder(show), {}
        with open(str(index), "rb") as stream:
            while chunk := stream.read(777):
                decoder.feed(chunk)
        print(json.dumps([[decoder.frames, decoder.damaged], []]))
"""


@functools.cache
def dump(interpreter):
    files = {str(index): real(path)[:size] for index, (path, size) in enumerate(LOGS.items())}
    return [json.loads(line) for line in interpreters.run(interpreter, DUMP, files).splitlines()]


@pytest.mark.parametrize("interpreter", interpreters.STAND_INS)
def test_real_logs_decode_alike(interpreter):
    assert len(dump("cpython")) > 200
    for (exact, lengths_um), (expected, expected_um) in zip(dump(interpreter), dump("cpython"), strict=True):
        assert exact == expected
        assert all(abs(ours - theirs) <= 3 for ours, theirs in zip(lengths_um, expected_um, strict=True))


def test_viper_kernels_equal_the_plain_ones():
    script = """
        import random, struct
        from fircar.streams import kernels, kernels_plain as plain, kernels_viper as viper
        from fircar.streams.rtcm import cells_plain, cells_viper
        from fircar.streams.ubx import doubles_plain, doubles_viper
        assert kernels.crc24 is viper.crc24
        random.seed(1)
        for _ in range(2000):
            buffer = bytearray(random.choice((0, 128, 255, random.getrandbits(8))) for _ in range(80))
            bit, count = random.randrange(64), random.randrange(20)
            for name, arguments in (("crc24", (count, 80)), ("fletcher", (count, 80))):
                assert getattr(viper, name)(buffer, *arguments) == getattr(plain, name)(buffer, *arguments), name
            buffer[bit : bit + 2] = random.choice((b"\\xd3\\1", b"\\xd3\\4", b"\\xb5b", b"\\xb5\\xd3"))
            assert viper.find_sync(buffer, count, 60) == plain.find_sync(buffer, count, 60)
            assert cells_viper.ones(buffer, bit, 64) == cells_plain.ones(buffer, bit, 64)
            count = len(cells_plain.ones(buffer, bit, 50))
            assert cells_viper.count_ones(buffer, bit, 50) == cells_plain.count_ones(buffer, bit, 50) == count
            value = random.uniform(-1, 1) * 2.0 ** random.randint(-20, 70)
            struct.pack_into("<d", buffer, 0, value)
            for scale in (0, 10, 16, 40):
                assert doubles_viper.double_bits(buffer, 0, scale) == int(abs(value) * 2**scale) % 2**30
                for at in (0, 8 + count):
                    assert doubles_viper.double_bits(buffer, at, scale) == doubles_plain.double_bits(buffer, at, scale)
        print("equal")
    """
    assert interpreters.run("unix", script).strip() == "equal"


def test_packed_cells_equal_the_plain_ones_for_any_bits_and_as_signals_come_and_go():
    script = """
        import random
        from fircar.streams import kernels_plain, locks_packed
        from fircar.streams.rtcm import cells_packed, cells_plain, msm
        random.seed(2)
        kinds = [(cells_packed, locks_packed.Locks(), {}), (cells_plain, kernels_plain.Locks(), {})]
        compared = kept = 0
        for step in range(3000):
            buffer = bytearray(random.choice((0, 255, 255, random.getrandbits(8))) for _ in range(700))
            bit, level = random.randrange(8), random.choice((0, 1) if step // 500 % 2 else (2, 3))
            numbers = [0] + [201 + (step // 100 + 5 * row) % 64 for row in range(11)]
            keys = [-1, level // 2 << 14, level // 2 << 14 | 512, level // 2 << 14 | step // 300 + 2 << 9]
            seen = []
            for module, locks, arcs in kinds:
                locks.advance((604_000_000 + 2000 * step) % 604_800_000)
                tables = module.read_tables(buffer, bit, msm._WIDTHS[level], numbers, keys, locks)
                cells = sorted((key + sat, o) for key, table in zip(keys, tables) if table for sat, o in table.items())
                seen.append([(key, o, arcs.get(key) == o[3]) for key, o in cells])
                arcs.update({key: o[3] for key, o in cells})
            assert len(seen[0]) == len(seen[1])
            for (key, ours, same_arc), (other_key, plain, plain_same_arc) in zip(*seen):
                assert (key, ours[1] is None, ours[2], ours[4]) == (other_key, plain[1] is None, plain[2], plain[4])
                assert abs(ours[0] - plain[0]) <= 3 and abs((ours[1] or 0) - (plain[1] or 0)) <= 3
                assert same_arc == plain_same_arc, (step, key)
                compared, kept = compared + 1, kept + same_arc
        print(compared, kept)
    """
    compared, kept = map(int, interpreters.run("unix", script).split())
    assert compared > 40_000 and 0.1 < kept / compared < 0.9


def test_packed_rawx_equals_the_plain_loop_or_leaves_the_message_to_it():
    rng, messages = random.Random(3), []
    for _ in range(300):
        blocks = []
        for name, number in rng.sample([(n, k) for n in ("G1C", "G5Q", "E7Q", "C2I") for k in (1, 5, 6, 33, 59)], 9):
            code_m = rng.uniform(1.9e7, 4.2e7)
            apart_m = rng.choice([rng.uniform(-950, 950)] * 40 + [1100, -2200, 4295, -2 * code_m])
            cycles = (code_m + apart_m) * frequency_hz(name) / LIGHT_M_PER_S
            marks = (
                rng.choice((0, 64500)),
                rng.choice((7, 7, 7, 15, 3, 1, 0)),
                rng.randrange(60),
                rng.choice((1, 1, 15)),
            )
            blocks.append(encoders.measurement(name, number, code_m, cycles, *marks))
        messages.append(encoders.rawx(2000 * 604800 * 10**9 + len(messages) * 10**9, *blocks))
    files = {str(index): b"" if index else b"".join(messages) for index in range(7)}
    script = DUMP.replace(
        "        else:", "        else:\n            packed.append(dict not in map(type, item.signals.values()))"
    )
    script = f"\n    packed = []{script}    print(sum(packed))"
    (*ours, packed), (*plain, _) = (
        map(json.loads, interpreters.run(name, script, files).splitlines()) for name in ("unix", "cpython")
    )
    assert 100 < packed < 290
    for (exact, lengths_um), (expected, expected_um) in zip(ours, plain, strict=True):
        assert exact == expected
        assert all(abs(one - other) <= 3 for one, other in zip(lengths_um, expected_um, strict=True))


def test_decoding_goes_on_where_there_is_no_room_for_machine_code():
    """As on an ESP32, whose esp_native_code_commit raises MemoryError."""
    for full in ("kernels_viper", "cells_viper", "doubles_viper"):
        refusal = f"""
    import builtins
    def refuse(name, *rest, usual=builtins.__import__):
        if name.endswith("{full}"):
            raise MemoryError
        return usual(name, *rest)
    builtins.__import__ = refuse"""
        files = {str(index): real(path)[: size * (index == 1)] for index, (path, size) in enumerate(LOGS.items())}
        files["2"] = real("ubx/gnss_1730.ubx")[:100_000]
        ours, plain = (interpreters.run(name, refusal * (name == "unix") + DUMP, files) for name in ("unix", "cpython"))
        assert [json.loads(line)[0] for line in ours.splitlines()] == [
            json.loads(line)[0] for line in plain.splitlines()
        ]


def test_the_packed_lock_table_grows_and_keeps_its_arcs():
    script = """
        from fircar.streams.locks_packed import Locks
        locks, arcs = Locks(), {}
        for second in range(12):
            locks.advance(500_000_000 + 1000 * second)
            keys = [(index // 50 << 9) + 1 + index % 50 for index in range(min(40 * second + 9, 300))]
            new = {key: locks.arc(key, 60_000, 1) for key in keys}
            print(sum(new[key] != arcs[key] for key in arcs))
            arcs = new
    """
    assert interpreters.run("unix", script).split() == ["0"] * 12


def test_only_what_a_stream_needs_is_loaded():
    script = """
        import sys
        from fircar.streams.decoder import Decoder
        Decoder(lambda item: None, "GECJ").feed(open("log", "rb").read())
        print(*(part for name in sys.modules for part in name.split(".")))
    """
    for log, other in (("rtcm/20221213-010900.rtcm", "ubx"), ("ubx/pygpsdata_testobsnavdata.log", "rtcm")):
        loaded = set(interpreters.run("unix", script, {"log": real(log)}).split())
        assert "keplerian" in loaded
        assert not loaded & {other, "glonass", "legacy", "kernels_plain", "cells_plain", "doubles_plain"}
