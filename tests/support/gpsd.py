"""gpsd as a client of an NMEA server on loopback."""

import json
import socket
import subprocess
import threading

from tests.support import needs, wires
from tests.support.field import free_port


class Gpsd:
    """`reports` gathers what it tells its own clients. It listens on loopback only, and never writes to the server."""

    def __init__(self, nmea_port):
        self.reports = []
        port = free_port()
        command = [needs.program("gpsd"), "-N", "-n", "-b", "-S", str(port), f"tcp://127.0.0.1:{nmea_port}"]
        self._process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        wires.wait_for(lambda: self._connect(port))
        self._channel.sendall(b'?WATCH={"enable":true,"json":true}\n')
        threading.Thread(target=self._listen, daemon=True).start()
        wires.wait_for(lambda: self.of_class("WATCH"))

    def of_class(self, name):
        return [report for report in self.reports if report["class"] == name]

    def close(self):
        self._process.terminate()
        self._process.wait()

    def _connect(self, port):
        try:
            self._channel = socket.create_connection(("127.0.0.1", port))
        except ConnectionRefusedError:
            return False
        return True

    def _listen(self):
        with self._channel, self._channel.makefile() as lines:
            for line in lines:
                self.reports.append(json.loads(line))
