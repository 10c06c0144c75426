"""NMEA to map programs and corrections from them: the real main.py on the Unix port, with clients on loopback."""

import socket

from pynmeagps import NMEAReader

from tests.support import field


def test_two_clients_get_every_epoch_and_the_sky_now_and_then(tmp_path):
    port, page_port = field.free_port(), field.free_port()
    config = f"nmea_port = {port}\npage_port = {page_port}\npage_password = open sesame\nnmea_ble = yes\n"
    with field.Board(tmp_path, field.PICO + config).running() as board:
        board.advance(50)
        with socket.create_connection(("127.0.0.1", port)) as one, socket.create_connection(("127.0.0.1", port)) as two:
            board.advance(10)
            heard = [client.recv(100_000) for client in (one, two)]
    assert heard[0] == heard[1]
    sentences = [NMEAReader.parse(line) for line in heard[0].splitlines(keepends=True)]
    assert [sentence.quality for sentence in sentences if sentence.msgID == "GGA"] == [4] * 10
    assert {sentence.msgID for sentence in sentences} == {"GGA", "RMC", "VTG", "GST", "GSA", "GSV"}
    firsts = [sentence for sentence in sentences if sentence.identity == "GPGSV" and sentence.msgNum == 1]
    assert len(firsts) == 2 and 20 < firsts[0].cno_01 < 60
