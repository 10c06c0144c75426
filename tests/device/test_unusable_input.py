"""The real main.py names corrections that it cannot use, and tells a network where it is before it has a position."""

import pytest

from fircar.output.nmea import sentence
from tests.support import field
from tests.support.decoding import frames_of
from tests.support.field import PICO, Board
from tests.support.rtcm_edits import is_msm, number, shifted, with_field

OWN_GGA = sentence("GNGGA,235000.00,3518.93,S,14900.60,E,1,12,0.6,780.0,M,19.3,M,,")


def as_msm3(frame):
    return with_field(frame, 0, 12, number(frame) // 10 * 10 + 3) if is_msm(frame) else frame


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda frame: bytes(64 | byte & 63 for byte in frame), "sends RTCM 2"),
        (as_msm3, "sends MSM3"),
        (lambda frame: frame * is_msm(frame, "R"), "sends only GLONASS"),
        (lambda frame: shifted(frame, 14_000) if is_msm(frame, "C") else frame, "BeiDou's time tags are 14 s ahead"),
    ],
    ids=["RTCM 2", "MSM3", "GLONASS", "BeiDou"],
)
def test_the_status_says_what_the_radio_brings(tmp_path, change, words):
    rover, base = field.stromlo()
    bursts = [b"".join(map(change, frames_of(burst))) for burst in base[:20]]
    board = Board(tmp_path).run(17, (rover[:20], bursts))
    assert any(words in message for message in board.messages) and board.counter("faults")[-1] == 0


@pytest.mark.parametrize(("own", "told"), [(OWN_GGA, "3518.93,S"), (b"", "3500.0000000,S")], ids=["own", "given"])
def test_a_network_gets_a_position_while_there_are_no_ephemerides(tmp_path, own, told):
    rover, base = field.stromlo()
    bursts = [own + b"".join(filter(is_msm, frames_of(burst))) for burst in rover[:30]]
    port = field.free_port()
    caster = f"wifi_name = field\nwifi_password = wifi secret\ncorrections = ntrip://127.0.0.1:{port}/BASE\n"
    login = "ntrip_user = user\nntrip_password = caster secret\n" + "ntrip_llh = -35 149 800\n" * (not own)
    board = Board(tmp_path, PICO + caster + login).run(20, (bursts, base[:30]), caster_port=port)
    assert told in board.happened("caster-gga")[0][1]
