import pytest

from fircar.gnss.gpstime import SECOND_NS, gps_seconds
from fircar_host.common.errors import InputError
from tests.support.rinex_text import epoch, epochs_of, fields, header, labelled, types_line

START_NS = gps_seconds(2024, 5, 14, 9) * SECOND_NS
GPS = types_line("G", "C1C L1C S1C")
CODE_M, PHASE = 20_000_000.125, 105_100_710.25
ROW = "G05" + fields(CODE_M, PHASE, 45.25)


def phase_minus_code_um(hertz):
    return pytest.approx((PHASE * 299792458 / hertz - CODE_M) * 1e6, abs=1)


def rinex2(types, *lines, extra="", name="G05"):
    listed = labelled(
        f"{len(types.split()):6}" + "".join(f"{kind:>6}" for kind in types.split()), "# / TYPES OF OBSERV"
    )
    return header(listed, extra, version=2.11) + f" 24  5 14  9  0  0.0000000  0  1{name}\n" + "\n".join(lines) + "\n"


def test_values_time_and_receiver(save):
    receiver = labelled(f"{'123':20}{'SEPT POLARX5':20}5.4", "REC # / TYPE / VERS")
    [read] = epochs_of(save(header(GPS, receiver) + epoch(59.9990001, ROW)))
    assert read.time_ns == START_NS + 59_999_000_100
    assert read.signals == {"G1C": {5: (20_000_000_125_000, phase_minus_code_um(1575.42e6), 45, 0, False)}}
    assert read.receiver == "SEPT POLARX5"


@pytest.mark.parametrize("unusable", [(CODE_M, (None, 1)), (None, (PHASE, 1)), (CODE_M, (0, 1))])
def test_a_slip_flagged_without_usable_phase_reaches_the_next_phase(save, unusable):
    rows = [ROW, ROW, "G05" + fields(*unusable), ROW, ROW]
    read = epochs_of(save(header(GPS) + "".join(map(epoch, range(5), rows))))
    arcs = [read[index].signals["G1C"][5][3] for index in (0, 1, 3, 4)]
    assert arcs[0] == arcs[1] != arcs[2] == arcs[3]


def test_lock_is_kept_per_signal_and_a_power_failure_ends_all(save):
    rows = ["G05" + fields(CODE_M, PHASE, CODE_M, (PHASE, lock)) for lock in (0, 5, 4)]
    text = (
        header(types_line("G", "C2L L2L C2W L2W")) + epoch(0, rows[0]) + epoch(1, rows[1]) + epoch(2, rows[2], flag=1)
    )
    arcs = [(read.signals["G2L"][5][3], read.signals["G2W"][5][3]) for read in epochs_of(save(text))]
    assert arcs == [(0, 0), (0, 1), (1, 2)]


def test_an_unresolved_half_cycle_is_not_a_slip(save):
    [read] = epochs_of(save(header(GPS) + epoch(0, "G05" + fields(CODE_M, (PHASE, 2)))))
    assert read.signals["G1C"][5][3:] == (0, True)


@pytest.mark.parametrize(
    ("version", "band", "name"), [(3.02, "1I", "C2I"), (3.02, "1X", "C2X"), (3.04, "2I", "C2I"), (3.04, "1X", "C1X")]
)
def test_beidou_band_one_depends_on_the_version(save, version, band, name):
    text = header(types_line("C", f"C{band} L{band}"), version=version) + epoch(0, "C20" + fields(CODE_M, PHASE))
    hertz = 1561.098e6 if name[1] == "2" else 1575.42e6
    assert epochs_of(save(text))[0].signals[name][220][1] == phase_minus_code_um(hertz)


@pytest.mark.parametrize(("system", "lag_s"), [("GPS", 0), ("GAL", 0), ("BDT", 14), ("GLO", 18), ("", 0)])
def test_other_time_systems_become_gps_time(save, system, lag_s):
    text = header(GPS, labelled(f"{'':48}{system}", "TIME OF FIRST OBS")) + epoch(0, ROW)
    assert epochs_of(save(text))[0].time_ns == START_NS + lag_s * SECOND_NS


def test_a_header_may_know_a_newer_leap_second(save):
    text = header(GPS, labelled("    19", "LEAP SECONDS"), system="R") + epoch(0, ROW)
    assert epochs_of(save(text))[0].time_ns == START_NS + 19 * SECOND_NS


def test_glonass_channels_and_biases(save):
    text = header(
        types_line("R", "C1C L1C"),
        labelled("  1 R02 -4", "GLONASS SLOT / FRQ #"),
        labelled(" C1C  -71.940 C1P  -71.940 C2C   19.060 C2P", "GLONASS COD/PHS/BIS"),
    ) + epoch(0, *(name + fields(CODE_M, PHASE) for name in ("R02", "R03", "R04")))
    [read] = epochs_of(save(text), glonass_channels={403: 5})
    phases = [read.signals["R1C"][satellite][1] for satellite in (402, 403, 404)]
    assert phases == [phase_minus_code_um(1602e6 - 4 * 562500), phase_minus_code_um(1602e6 + 5 * 562500), None]
    assert read.glonass_biases_um == {"R1": -71_940_000, "R2": 19_060_000}


def test_scale_factors_are_undone(save):
    scaled = header(GPS, labelled("G   10   2 C1C L1C", "SYS / SCALE FACTOR"))
    scaled += epoch(0, "G05" + fields(10 * CODE_M, 10 * PHASE, 45.25))
    assert epochs_of(save(scaled))[0].signals == epochs_of(save(header(GPS) + epoch(0, ROW)))[0].signals


def test_unwanted_and_unknown_systems_are_passed_over(save):
    text = header(GPS, types_line("E", "C1C"), types_line("S", "C1C"))
    text += epoch(0, ROW, "E01" + fields(CODE_M), "S23" + fields(CODE_M))
    assert list(epochs_of(save(text), systems="E")[0].signals) == ["E1C"]


def test_events_are_skipped_and_may_change_the_types(save):
    text = header(GPS) + epoch(0, ROW) + epoch(0.5, flag=5) + epoch(0, ROW, flag=6)
    text += f">{'':30}4  2\n" + labelled("> not an epoch", "COMMENT") + types_line("G", "S1C D1C L1C C1C")
    first, second = epochs_of(save(text + epoch(1, "G05" + fields(45.25, -800, PHASE, CODE_M))))
    assert first.signals == second.signals


def test_rinex2_codes_are_distinct_signals_that_share_a_phase(save):
    text = rinex2("C1 P1 L1 C2 P2 L2", fields(CODE_M, CODE_M, PHASE, CODE_M, CODE_M), fields(PHASE), name="  5")
    phases = {name: table[5][1] for name, table in epochs_of(save(text))[0].signals.items()}
    first, second = phase_minus_code_um(1575.42e6), phase_minus_code_um(1227.6e6)
    assert phases == {"G1C": first, "G1W": first, "G2X": second, "G2W": second}


def test_rinex2_types_may_change_in_mid_file(save):
    text = rinex2("C1 L1", fields(CODE_M, PHASE)) + f"{'':28}4  1\n"
    text += labelled("     6    D1    D2    S2    S5    L1    C1", "# / TYPES OF OBSERV")
    text += " 24  5 14  9  0  1.0000000  0  1G05\n" + fields(1, 2, 3, 4, PHASE) + "\n" + fields(CODE_M) + "\n"
    first, second = epochs_of(save(text))
    assert first.signals == second.signals


def test_a_squaring_receiver_has_half_cycles(save):
    factors = labelled("     1     2", "WAVELENGTH FACT L1/2")
    [read] = epochs_of(save(rinex2("C1 L1 P2 L2", fields(CODE_M, PHASE, CODE_M, PHASE), extra=factors)))
    assert (read.signals["G1C"][5][4], read.signals["G2W"][5][4]) == (False, True)


def test_d_exponents_and_overflow_stars(save):
    [read] = epochs_of(save(header(GPS) + epoch(0, "G05" + "0.20000001D+08  " + "*" * 14 + "      0.4500d+02")))
    assert read.signals["G1C"][5] == (20_000_001_000_000, None, 45, 0, False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (header(GPS) + epoch(0, ROW).replace("05 14", "13 14"), "line 4: expected the time"),
        (header() + epoch(0, ROW), "no observation types"),
        (header(GPS)[:-80], "ends before END OF HEADER"),
        (header(GPS, version=5), "version 5 is not supported"),
        (header(kind="METEOROLOGICAL DATA"), "holds 'METEOROLOGICAL DATA'"),
        (header(GPS) + "x" * 100_000, "line 4: longer than the limit of 16384"),
    ],
    ids=range(6),
)
def test_damage_is_named_with_its_place(save, text, message):
    with pytest.raises(InputError, match=f"file0: .*{message}"):
        epochs_of(save(text))
