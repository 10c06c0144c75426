"""Which ephemerides are used, by one rule for every format, and QZSS's L1C/B."""

import copy

import pytest

from fircar.orbits.store import EphemerisStore
from fircar_host.reading.rinex.header import Header
from fircar_host.reading.rinex.navigation import make_ephemeris
from fircar_host.reading.timeline import Timeline
from tests.support import encoders
from tests.support.decoding import NOON_NS, NOON_S, WEEK_S, ephemerides_in, epochs_in, frames_of, real
from tests.support.rinex_text import epoch, epochs_of, fields, header, types_line
from tests.support.rtcm_edits import field, number, with_field

# By system: its message, and the first bit and width of its health and accuracy there (RTCM 10403.3)
MESSAGES = {"G": (1019, (480, 6), (28, 4)), "J": (1044, (460, 6), (456, 4)), "E": (1046, (496, 6), (40, 8))}


def first_message(wanted):
    return next(frame for frame in frames_of(real("rtcm/eph.rtcm")) if number(frame) == wanted)


@pytest.mark.parametrize(
    ("system", "health", "accuracy", "accuracy_m", "healthy"),
    [
        ("G", 0, 0, 2.0, True),
        ("G", 0, 15, 8192.0, False),
        ("G", 1, 0, 2.0, False),
        ("J", 1, 0, 2.0, True),
        ("J", 16, 0, 2.0, True),
        ("J", 17, 0, 2.0, False),
        ("J", 48, 0, 2.0, False),
        ("E", 0, 107, 3.12, True),
        ("E", 0, 255, -1.0, False),
        ("E", 2, 107, 3.12, False),
    ],
)
def test_rinex_and_rtcm_agree_on_health(system, health, accuracy, accuracy_m, healthy):
    message, health_at, accuracy_at = MESSAGES[system]
    frame = with_field(with_field(first_message(message), *health_at, health), *accuracy_at, accuracy)
    values = [0.0] * 31
    values[10], values[23], values[24] = 5153.0, accuracy_m, health
    from_rinex = make_ephemeris(system, 1, NOON_S, values, Header(b"     3.04           N"))
    assert ephemerides_in(frame, near_s=None)[0].healthy is from_rinex.healthy is healthy


def test_a_glonass_fault_flag_that_its_twin_denies_is_not_believed():
    logs = [real(f"stromlo-rtcm-rollover/week-rollover-{name}.rtcm3")[:300_000] for name in ("STR17", "STR24")]
    flagged = [frame for log in logs for frame in frames_of(log) if number(frame) == 1020 and field(frame, 230, 1)]
    assert len({orbit.satellite for orbit in ephemerides_in(*flagged) if orbit.healthy}) == 5
    assert not any(orbit.healthy for orbit in ephemerides_in(*[with_field(frame, 352, 1, 1) for frame in flagged]))


@pytest.mark.parametrize("order", [1, -1])
def test_a_newer_upload_wins_with_its_earlier_toe(order):
    (old,) = ephemerides_in(first_message(1019), near_s=None)
    old.toe_s = old.toc_s = 2400 * WEEK_S + 7200
    upload = copy.copy(old)
    upload.toe_s = upload.toc_s = old.toe_s - 16
    store, timeline = EphemerisStore(), Timeline()
    for ephemeris in (old, upload)[::order]:
        store.add(ephemeris)
        timeline.add(ephemeris)
    assert store.get(old.satellite, old.toe_s).toe_s == upload.toe_s and timeline.due(old.toe_s) == [upload]


def test_l1cb_is_read_from_every_format(tmp_path):
    in_msm = with_field(encoders.msm(NOON_NS, {"J1C": {304: (38 * 10**12, 0, 45, 60000, False)}}), 137, 3, 1)
    block = bytearray(encoders.measurement("J1C", 4, 38e6))
    block[22] = 12
    path = tmp_path / "obs"
    path.write_text(header(types_line("J", "C1E L1E"), version=4.01) + epoch(0, "J04" + fields(38e6, 2e8)))
    for (found,) in (epochs_in(in_msm), epochs_in(encoders.rawx(NOON_NS, bytes(block))), epochs_of(path)):
        assert found.signals["J1E"][304][0] == pytest.approx(38 * 10**12, abs=1000)
