"""Every message that we decode in data/rtcm, field by field against pyrtcm."""

import io

import pytest
from pyrtcm import RTCM_DATA_FIELDS, RTCMReader
from pyrtcm.rtcmtypes_get import RTCM_PAYLOADS_GET

from fircar.gnss.gpstime import gps_seconds, leap_seconds
from fircar.gnss.signals import SYSTEMS
from tests.support import encoders
from tests.support.decoding import WEEK_S, decode, frames_of, real

LIGHT_MS_M = 299792.458
# The day of each file, and how many of its messages are of a type that we decode.
FILES = {
    "20221213-010900.rtcm": ((2022, 12, 13), 706),
    "eph.rtcm": ((2018, 8, 3), 1712),
    "pygpsdata-NTRIP-USCL00CHL0.log": ((2024, 3, 13), 21),
    "pygpsdata-rtcm3.log": ((2022, 2, 8), 948),
    "switch-legacy-msm-legacy-msm.rtcm": ((2018, 5, 23), 1413),
    "testglo.rtcm3": ((2009, 12, 18), 429),
    "ublox-zed-f9r.log": ((2025, 4, 11), 218),
}
MSM_LETTERS = {107: "G", 108: "R", 109: "E", 111: "J", 112: "C"}
# The data field of each term of an Ephemeris, then of toe, toc and the week, then those that must be zero in health.
KEPLER_FIELDS = {
    1019: ("G", (92, 90, 88, 99, 95, 97, 87, 100, 79, 89, 91, 94, 96, 98, 86, 84, 83, 82, 101), (93, 81, 76), (102,)),
    1042: ("C", (504, 502, 500, 511, 507, 509, 499, 512, 491, 501, 503, 506, 508, 510, 498, 496, 495, 494, 513),
           (505, 493, 489), (515,)),
    1044: ("J", (441, 439, 437, 448, 444, 446, 436, 449, 450, 438, 440, 443, 445, 447, 435, 433, 432, 431, 455),
           (442, 430, 452), (454,)),
    1045: ("E", (303, 301, 299, 310, 306, 308, 298, 311, 292, 300, 302, 305, 307, 309, 297, 296, 295, 294, 312),
           (304, 293, 289), (314, 315)),
    1046: ("E", (303, 301, 299, 310, 306, 308, 298, 311, 292, 300, 302, 305, 307, 309, 297, 296, 295, 294, 313),
           (304, 293, 289), (316, 317, 287, 288)),
}  # fmt: skip
TERM_EXPONENTS = (19, 33, 31, 31, 31, 31, 43, 43, 43, 31, 31, 31, 31, 6, 6, 34, 50, 66)


def field(message, number, index=None):
    return getattr(message, f"DF{number:03d}" + (f"_{index:02d}" if index else ""))


def is_lowest(message, number, index):
    _, width, step, _ = RTCM_DATA_FIELDS[f"DF{number:03d}"]
    return round(field(message, number, index) / step) == -(2 ** (width - 1))


def satellite(letter, number):
    return 100 * SYSTEMS.index(letter) + int(number) % 192


def msm_cells(message, letter):
    rows = {getattr(message, f"PRN_{row:02d}"): row for row in range(1, message.NSat + 1)}
    last_number = 65 - (message.DF394 & -message.DF394).bit_length()  # pyrtcm has no name for GLONASS slot 26
    code, phase, strength = (405, 406, 408) if message.DF002 % 10 >= 6 else (400, 401, 403)
    for cell in range(1, message.NCell + 1):
        number, name = getattr(message, f"CELLPRN_{cell:02d}"), letter + getattr(message, f"CELLSIG_{cell:02d}")
        whole_ms = field(message, 397, rows[number])
        if whole_ms != 255 and not is_lowest(message, code, cell) and name not in ("JN/A", "J1Z", "RN/A"):
            fine_ms = field(message, code, cell)
            excess_ms = None if is_lowest(message, phase, cell) else field(message, phase, cell) - fine_ms
            code_m = (whole_ms + field(message, 398, rows[number]) + fine_ms) * LIGHT_MS_M
            values = code_m, excess_ms and excess_ms * LIGHT_MS_M, field(message, strength, cell)
            yield (
                (name, satellite(letter, last_number if number == "N/A" else number)),
                (*values, field(message, 420, cell)),
            )


def legacy_cells(message):
    gps = message.DF002 == 1004
    numbers = (9, 10, 11, 12, 14, 15, 16, 17, 18, 20) if gps else (38, 39, 41, 42, 44, 45, 46, 47, 48, 50)
    for row in range(1, field(message, 6 if gps else 35) + 1):
        number, kind, code, phase, spans, strength, kind2, code2, phase2, strength2 = (
            field(message, number, row) for number in numbers
        )
        if number > 32:
            continue
        letter, code = "G" if gps else "R", code + spans * LIGHT_MS_M * (1 if gps else 2)
        phase = None if is_lowest(message, numbers[3], row) else phase
        yield (letter + "1" + "CP"[kind], satellite(letter, number)), (code, phase, strength, False)
        if not is_lowest(message, numbers[7], row):
            phase2 = None if is_lowest(message, numbers[8], row) else phase2 - code2
            name = letter + "2" + ("XPDW" if gps else "CP")[kind2]
            yield (name, satellite(letter, number)), (code + code2, phase2, strength2, False)


def check_observations(message, items, leap_s):
    letter = MSM_LETTERS.get(message.DF002 // 10) or "GR"[message.DF002 == 1012]
    theirs = dict(msm_cells(message, letter) if message.DF002 > 1070 else legacy_cells(message))
    ours = {(name, sat): o for epoch in items for name, table in epoch.signals.items() for sat, o in table.items()}
    assert ours.keys() == theirs.keys()
    for key, (code_m, excess_m, strength, half_cycle) in theirs.items():
        assert abs(ours[key][0] / 1e6 - code_m) < 3e-6
        assert ours[key][1] is None if excess_m is None else abs(ours[key][1] / 1e6 - excess_m) < 3e-6
        assert abs(ours[key][2] - strength) <= 0.5 and ours[key][4] == half_cycle
    for epoch in items:
        tag_ms = field(message, {"G": 4, "E": 248, "C": 427, "J": 428, "R": 34}[letter])
        tag_ms += {"C": 14000, "R": 1000 * (leap_s - 10800)}.get(letter, 0)
        assert (epoch.time_ns - tag_ms * 10**6) % ((86400 if letter == "R" else WEEK_S) * 10**9) == 0
        assert epoch.station == message.DF003


def check_keplerian(message, ephemeris):
    letter, terms, times, health = KEPLER_FIELDS[message.DF002]
    assert ephemeris.satellite == satellite(letter, getattr(message, list(RTCM_PAYLOADS_GET[message.identity])[1]))
    theirs = [field(message, number) * 2**exponent for number, exponent in zip(terms, TERM_EXPONENTS)]
    assert list(ephemeris.terms) == [*theirs, round(field(message, terms[18]) * (10 if letter == "C" else 1e10))]
    toe_s, toc_s, week = (field(message, number) for number in times)
    lag_s, first_week = {"C": (14, 1356), "E": (0, 1024)}.get(letter, (0, 0))
    assert ((first_week + week) * WEEK_S + toe_s + lag_s - ephemeris.toe_s) % (1024 * WEEK_S) == 0
    assert ephemeris.toc_s - ephemeris.toe_s == toc_s - toe_s
    faults = [field(message, number) & (46 if letter == "J" else 63) for number in health]
    no_accuracy = 255 in (getattr(message, "DF291", 0), getattr(message, "DF286", 0))
    assert (ephemeris.healthy, ephemeris.fnav) == (not any(faults) and not no_accuracy, message.DF002 == 1045)


def check_glonass(message, ephemeris, leap_s):
    scaled = zip((112, 115, 118, 111, 114, 117, 113, 116, 119), [11] * 3 + [20] * 3 + [30] * 3)
    theirs = [field(message, number) * 2**exponent for number, exponent in scaled]
    assert list(ephemeris.terms) == [*theirs, message.DF124, message.DF121, message.DF040 - 7]
    assert (ephemeris.toe_s - leap_s + 10800) % 86400 == message.DF110 * 900
    sick = message.DF108 or message.DF123 and (message.DF136 or not message.DF131)
    assert (ephemeris.satellite, ephemeris.healthy) == (400 + message.DF038, not sick)


def check_description(message, epoch):
    if message.DF002 == 1033:
        assert epoch.receiver == "".join(field(message, 228, index + 1) for index in range(message.DF227))
    elif message.DF421:
        assert epoch.glonass_biases_um == {"R1": 0, "R2": 0}
    else:
        second_m = message.DF425 if message.DF422_3 else message.DF426
        assert epoch.glonass_biases_um == {"R1": round(message.DF423 * 1e6), "R2": round(second_m * 1e6)}


def check(frame, near_s):
    """False for a type that we skip."""
    kind = frame[3] << 4 | frame[4] >> 4
    observed = kind // 10 in MSM_LETTERS or kind in (1004, 1012)
    if not observed and kind not in (*KEPLER_FIELDS, 1020, 1005, 1006, 1033, 1230):
        return False
    message = RTCMReader.parse(frame)
    items, decoder = decode(frame, near_s=near_s)
    decoder.finish()
    assert not decoder.damaged
    if observed:
        check_observations(message, items, leap_seconds(near_s))
    elif kind in KEPLER_FIELDS:
        check_keplerian(message, *items)
    elif kind == 1020:
        check_glonass(message, *items, leap_seconds(near_s))
    elif kind < 1007:
        position_um = tuple(round(axis * 1e6) for axis in (message.DF025, message.DF026, message.DF027))
        assert (items[0].number, items[0].position_um) == (message.DF003, position_um)
    else:
        decoder.feed(encoders.legacy_gps(0, 0, station=message.DF003))
        check_description(message, *items)
    return True


@pytest.mark.parametrize("name", FILES)
def test_fields_agree(name):
    day, count = FILES[name]
    frames = [frame for frame in frames_of(real("rtcm", name)) if frame[0] == 0xD3]
    assert frames == [frame for frame, _ in RTCMReader(io.BytesIO(real("rtcm", name)), quitonerror=0, parsed=0)]
    checked = {frame: check(frame, gps_seconds(*day, 12)) for frame in dict.fromkeys(frames)}
    assert sum(checked[frame] for frame in frames) == count
