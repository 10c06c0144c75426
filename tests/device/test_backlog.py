"""A receiver at 5 Hz, against a base at 1 Hz and solves that take far longer than an epoch."""

from tests.benchmarks import seconds
from tests.support import field

CONFIG = field.PICO + "rate_hz = 5\nreceiver_baud = 460800\nradio_baud = 115200\nlog = off"


def test_no_input_is_lost_during_long_solves_and_the_newest_epoch_is_solved(tmp_path):
    primer, received = seconds.load(seconds.SIMULATED, 100, rate_hz=5)
    bases = [one.base for one in received[::5]]
    streams = [one.rover for one in received], [primer + bases[0], *bases[1:]]
    lines = {"receiver": ["Recording", 60, 460800, 200], "radio": ["Recording", 0, 115200]}
    board = field.Board(tmp_path, CONFIG).run(21, streams, solve_ms=100, slow=[[3000, 8000]], **lines)
    assert board.counter("lost bytes")[-1] == board.counter("overruns")[-1] == board.counter("faults")[-1] == 0
    skipped = board.counter("skipped epochs")[-1]
    assert 15 < skipped < 40 and len(board.sentences("GGA")) + skipped >= 95
    assert any("cannot keep up" in message for message in board.messages)
    assert all(line.split(",")[6] == "4" for line in board.sentences("GGA")[-40:])
