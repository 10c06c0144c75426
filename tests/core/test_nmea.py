import datetime
import math
import random

import numpy as np
import pyproj
import pytest
from pynmeagps import NMEAReader

from fircar.gnss.gpstime import gps_seconds
from fircar.output.nmea import NO_POSITION, NmeaFormatter, text_sentence
from fircar.output.nmea_sky import sky_sentences
from fircar.solution import Solution
from tests.support import interpreters

TO_ECEF = pyproj.Transformer.from_crs("EPSG:4979", "EPSG:4978")
NOON_S = gps_seconds(2024, 5, 17, 12, 0, 18)


def solution_at(latitude=-35.3, longitude=149.0, height=800.0, time_s=NOON_S, **fields):
    solution = Solution(round(time_s * 1000) * 10**6)
    solution.position_um = tuple(round(metres * 1e6) for metres in TO_ECEF.transform(latitude, longitude, height))
    vars(solution).update(dict(quality="fixed", satellites=17, hdop=0.8, age_s=1.2, station=23) | fields)
    return solution


def parse(sentences):
    assert sentences.endswith(b"\r\n")
    return [NMEAReader.parse(line) for line in sentences.splitlines(keepends=True)]


def degrees(text, hemisphere):
    whole, minutes = divmod(float(text), 100)
    return (whole + minutes / 60) * (-1 if hemisphere in "SW" else 1)


def test_pynmeagps_reads_every_field():
    solution = solution_at(time_s=NOON_S + 0.25, covariance_m2=(0.003**2, 0.0, 0.0, 0.004**2, 0.0, 0.012**2))
    gga, rmc, vtg, gst = parse(NmeaFormatter().format(solution))
    assert (gga.msgID, rmc.msgID, vtg.msgID, gst.msgID) == ("GGA", "RMC", "VTG", "GST")
    assert gga.time == rmc.time == gst.time == datetime.time(12, 0, 0, 250000)
    assert (gga.lat, gga.lon) == (rmc.lat, rmc.lon) == pytest.approx((-35.3, 149.0), abs=1e-8)
    assert (gga.quality, gga.numSV, gga.HDOP, gga.alt, gga.sep) == (4, 17, 0.8, 800.0, 0.0)
    assert (gga.diffAge, gga.diffStation) == (1.2, 23)
    assert (rmc.date, rmc.status, rmc.posMode) == (datetime.date(2024, 5, 17), "A", "R")
    assert (gst.stdLat, gst.stdLong, gst.stdAlt) == (0.004, 0.003, 0.012)
    assert (gst.stdMajor, gst.stdMinor, gst.orient) == (0.004, 0.003, 0.0)


@pytest.mark.parametrize(("quality", "code", "mode"), [("float", 5, "F"), ("single", 1, "A"), ("none", 0, "N")])
def test_the_other_qualities(quality, code, mode):
    gga, rmc, vtg, gst = parse(NmeaFormatter().format(solution_at(quality=quality, covariance_m2=(1.0,) * 6)))
    assert (gga.quality, rmc.posMode, rmc.status) == (code, mode, "V" if code == 0 else "A")
    assert (gga.diffAge == "") == (quality != "float")
    assert (gga.lat == "") == (gst.stdLat == "") == (quality == "none")
    assert (len(gga.payload), len(rmc.payload), len(vtg.payload), len(gst.payload)) == (14, 13, 9, 8)


def test_the_sentences_for_no_position_are_sound():
    gga, rmc = parse(NO_POSITION)
    assert (gga.quality, rmc.status, len(gga.payload), len(rmc.payload)) == (0, "V", 14, 13)


def test_positions_agree_with_proj_to_a_millimetre_anywhere():
    generator = random.Random(3)
    places = [
        (generator.uniform(-89, 89), generator.uniform(-180, 180), generator.uniform(-400, 9000)) for _ in range(300)
    ]
    for place in [*places, (10.9999999999, -0.0000001, -0.4), (-0.5, 179.9999999999, 0.0)]:
        fields = NmeaFormatter().format(solution_at(*place)).decode().split(",")
        assert (len(fields[2]), len(fields[4])) == (12, 13) and float(fields[2]) % 100 < 60 > float(fields[4]) % 100
        written = TO_ECEF.transform(degrees(*fields[2:4]), degrees(*fields[4:6]), float(fields[9]))
        assert math.dist(written, TO_ECEF.transform(*place)) < 0.001


def test_altitude_plus_separation_is_the_ellipsoidal_height():
    gga = parse(NmeaFormatter(geoid_separation_um=-32_250_000).format(solution_at(height=-33.0)))[0]
    assert (gga.alt, gga.sep) == (-0.75, -32.25)


def test_utc_follows_the_leap_seconds_of_the_data_and_carries_into_the_date():
    new_year_s = gps_seconds(2025, 1, 1, 0, 0, 18)
    rmc = parse(NmeaFormatter().format(solution_at(time_s=new_year_s - 0.001)))[1]
    assert (rmc.date, rmc.time) == (datetime.date(2025, 1, 1), datetime.time(0, 0))
    rmc = parse(NmeaFormatter().format(solution_at(time_s=new_year_s), leap_s=19))[1]
    assert (rmc.date, rmc.time) == (datetime.date(2024, 12, 31), datetime.time(23, 59, 59))


@pytest.mark.parametrize(("longitude", "bearing"), [(149.0, 30), (149.0, 250), (179.999999, 90)])
def test_speed_and_course_come_from_the_step(longitude, bearing):
    formatter = NmeaFormatter()
    assert parse(formatter.format(solution_at(longitude=longitude)))[1].spd == ""
    next_longitude, next_latitude, _ = pyproj.Geod(ellps="WGS84").fwd(longitude, -35.3, bearing, 3.0)
    rmc = parse(formatter.format(solution_at(next_latitude, next_longitude, time_s=NOON_S + 2)))[1]
    assert rmc.spd == pytest.approx(1.5 * 3600 / 1852, rel=0.006)
    assert rmc.cog == pytest.approx(bearing, abs=0.3)
    assert parse(formatter.format(solution_at(time_s=NOON_S + 3, quality="float")))[1].spd == ""


def test_the_error_ellipse_lies_along_the_correlation():
    gst = parse(NmeaFormatter().format(solution_at(covariance_m2=(2.5, -1.5, 0.0, 2.5, 0.0, 1.0))))[3]
    assert (gst.stdMajor, gst.stdMinor, gst.orient) == (2.0, 1.0, 135.0)


def test_a_senders_wrong_leap_seconds_do_not_make_the_time_repeat_or_skip():
    formatter = NmeaFormatter()
    said = [formatter.format(solution_at(time_s=NOON_S + n), leap_s) for n, leap_s in enumerate((18, 19, 17, 0, 18))]
    assert [parse(sentences)[0].time.second for sentences in said] == [0, 1, 2, 3, 4]


def test_gsa_lists_every_satellite_in_use_with_the_dilutions_of_their_places():
    view = [(number, 27.0 * number, 10.0 + 5 * number) for number in range(1, 15)] + [(105, 0, 50), (403, 90, 20)]
    azimuth, elevation = np.radians([entry[1:] for entry in view]).T
    clocks = [[entry[0] // 100 == system for entry in view] for system in (0, 1, 4)]
    level = np.cos(elevation)
    design = np.column_stack([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation), *clocks])
    east, north, up = np.diag(np.linalg.inv(design.T @ design))[:3]
    parsed = parse(sky_sentences(view, solution_at(hdop=math.sqrt(east + north)), {105: 44}))
    assert [sentence.msgID for sentence in parsed] == ["GSA"] * 4 + ["GSV"] * 6
    used = [(int(gsa.systemId), getattr(gsa, f"svid_{at:02}")) for gsa in parsed[:4] for at in range(1, 13)]
    assert [entry for entry in used if entry[1]] == [*((1, number) for number in range(1, 15)), (3, 5), (2, 67)]
    assert np.allclose([parsed[0].PDOP, parsed[0].VDOP], np.sqrt([east + north + up, up]), rtol=0, atol=0.051)
    assert (parsed[-2].talker, parsed[-2].cno_01, parsed[-1].talker, parsed[-1].cno_01) == ("GA", 44, "GL", "")


def test_any_text_stays_one_sentence():
    (message,) = parse(text_sentence("point $a,b*ü\r\n! stored"))
    assert message.text == "point ?a?b?????? stored"


@pytest.mark.parametrize("interpreter", interpreters.STAND_INS)
def test_a_board_writes_the_same_sentences(interpreter):
    positions_um = [solution_at(-35.312345678, 149.0 + 1e-5 * step).position_um for step in range(3)]
    script = f"""
        from fircar.output.nmea import NmeaFormatter, text_sentence
        from fircar.solution import Solution
        formatter = NmeaFormatter(19_300_000)
        for second, position_um in enumerate({positions_um}):
            solution = Solution(({NOON_S} + second) * 10**9)
            solution.quality, solution.position_um = "fixed", position_um
            solution.covariance_m2 = (1e-4, 2e-5, 0.0, 2e-4, 0.0, 9e-4)
            print(formatter.format(solution), text_sentence("S\\u00fcd, 1"))
    """
    assert interpreters.run(interpreter, script) == interpreters.run("cpython", script)
