"""The board sets a stand-in u-blox receiver up, and pyubx2 reads what it sends."""

import io

import pytest
from pyubx2 import GET, SET, UBXMessage, UBXReader

from tests.support import needs
from tests.support.field import Board

UBLOX = "board = pico\n"
UBX_ONLY = [("CFG_UART1OUTPROT_UBX", 1), ("CFG_UART1OUTPROT_NMEA", 0)]
RAW = [
    ("CFG_RATE_MEAS", 1000),
    ("CFG_RATE_NAV", 1),
    ("CFG_MSGOUT_UBX_RXM_RAWX_UART1", 1),
    ("CFG_MSGOUT_UBX_RXM_SFRBX_UART1", 1),
]


@pytest.fixture(scope="module")
def streams():
    """A real ZED-F9P's first two minutes, and no base."""
    bursts = [b""]
    with needs.data("ubx", "GPS1.ubx").open("rb") as file:
        for frame, _ in UBXReader(file, parsing=False):
            bursts[-1] += frame if frame[2:4] in (b"\x02\x13", b"\x02\x15") else b""
            bursts += [b""] if frame[2:4] == b"\x02\x15" else []
    return bursts[:120], []


def sent(board):
    """Each write's baud rate and bytes."""
    details = [detail.split() for _, detail in board.happened("to-receiver")]
    return [(int(baud), bytes.fromhex(data)) for baud, data in details]


def valset(items):
    return UBXMessage.config_set(layers=1, transaction=0, cfgData=items).serialize()


def has_position(board):
    return board.sentences("GGA")[-1].split(",")[6] == "1"


def test_the_frames_are_pyubx2s_and_follow_the_baud_rate(tmp_path, streams):
    board = Board(tmp_path, UBLOX).run(100, streams, receiver=["Ublox", 60, 38400])
    assert sent(board) == [
        (230400, valset(UBX_ONLY)),
        (38400, valset(UBX_ONLY)),
        (38400, valset([("CFG_UART1_BAUDRATE", 230400)])),
        (230400, valset(RAW)),
        (230400, valset([("CFG_MSGOUT_UBX_NAV_PVT_UART1", 10)])),
        (230400, valset([("CFG_MSGOUT_UBX_TIM_TM2_UART1", 1)])),
    ]
    assert has_position(board) and board.counter("bad frames")[-1] == 0
    assert next(UBXReader(io.BytesIO(sent(board)[-1][1]), msgmode=SET))[1].ram == 1


@pytest.mark.parametrize("baud", [9600, 19200, 230400, 921600])
def test_the_receiver_is_found_at_any_usual_rate(tmp_path, streams, baud):
    board = Board(tmp_path, UBLOX).run(20, streams, receiver=["Ublox", 60, baud])
    assert sent(board)[-3] == (230400, valset(RAW)) and board.sentences("GGA")


@pytest.mark.parametrize("off_ms", [0, 50_000])
def test_a_receiver_that_gets_power_late_or_loses_it_is_set_up_again(tmp_path, streams, off_ms):
    board = Board(tmp_path, UBLOX).run(
        118, streams, receiver=["Ublox", 60, 38400], receiver_off=[[off_ms, off_ms + 30_000]]
    )
    assert "no data; no u-blox receiver answers" in board.messages
    assert has_position(board) and board.messages[-3].startswith("single")


def test_a_faster_rate_is_set_with_a_faster_line(tmp_path, streams):
    board = Board(tmp_path, UBLOX + "rate_hz = 5").run(8, streams, receiver=["Ublox", 60, 38400, 200])
    assert (460800, valset([("CFG_RATE_MEAS", 200), *RAW[1:]])) in sent(board)


def test_time_marks_reach_the_raw_log(tmp_path, streams):
    mark = UBXMessage("TIM", "TIM-TM2", GET, newRisingEdge=1, count=7, wnR=2200, towMsR=1000).serialize()
    marked = [burst + mark for burst in streams[0]], []
    board = Board(tmp_path, UBLOX + "log = sd\nrecord_raw = yes").run(30, marked, receiver=["Ublox", 60, 38400])
    assert (tmp_path / "card/0001-rover.raw").read_bytes().count(mark) > 15 and not board.counter("bad frames")[-1]


def test_a_refusal_is_told(tmp_path, streams):
    board = Board(tmp_path, UBLOX).run(6, streams, receiver=["Ublox", 60, 38400], receiver_refuses=True)
    assert "no data; the receiver refuses to send raw measurements" in board.messages


def test_another_receiver_gets_the_listed_commands_whole_and_in_order(tmp_path):
    long_line = "CONFIG " + "X" * 400
    commands = f"receiver = other\nreceiver_command = $PAIR432,1\nreceiver_command = {long_line}"
    board = Board(tmp_path, UBLOX + commands).run(60)
    assert {baud for baud, _ in sent(board)} == {115200}
    assert b"".join(data for _, data in sent(board)) == b"$PAIR432,1*22\r\n" + long_line.encode() + b"\r\n"
