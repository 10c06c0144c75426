"""The board's whole program on Pico W firmware in the emulator, with a caster, map programs and the page's user.

    python -m tests.benchmarks.phone PICO_W.uf2 [--epochs 60] [--parts tcp page] [--case held biased] [--fast-clock]

It shows what each part costs in heap, and in time from an epoch's last byte to its GGA. The network is simulated and
has no delay. The cases are those of board.py. Needs the `bench` extra.
"""

import argparse
import json
import statistics
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

from fircar.board_files import CONFIG_FILE
from fircar_build import sources
from tests.benchmarks import board_program, emulator, network, seconds

NMEA_PORT, CASTER_PORT, PASSWORD = 10110, 2101, "open sesame"
JOINED_S = 4  # how much later than without Wi-Fi the program is running
FIRST_FIXES = 2  # which wait behind the epochs in which every orbit is new


class Parts(NamedTuple):
    corrections: str
    map_programs: int = 0
    page: bool = False
    vanishing: bool = False  # now and then a client stops answering, as when its phone is out of range


PARTS = {
    "caster": Parts("caster"),
    "tcp": Parts("caster", 2),
    "page": Parts("caster", 2, True),
    "from-phone": Parts("phone", 2, True),
    "vanishing": Parts("caster", 1, True, True),
}


def config_for(parts, args):
    source = "phone" if parts.corrections == "phone" else f"ntrip://caster.example:{CASTER_PORT}/M"
    lines = ["wifi_name = field", "wifi_password = wifi secret", f"corrections = {source}"]
    lines += [f"nmea_port = {NMEA_PORT}"] * bool(parts.map_programs) + [f"page_password = {PASSWORD}"] * parts.page
    lines += ["receiver = other", "receiver_baud = 230400", f"fast_clock = {'yes' if args.fast_clock else 'no'}"]
    return "\n".join(lines + args.config).encode()


class Field(emulator.Surroundings):
    """Each actor is a generator that takes a step in every tick."""

    def __init__(self, parts, base_bursts, first_s, last_s):
        self.wifi = network.Network()
        self.now_s, self.map_programs, self.times_s, self.failures = 0, [], defaultdict(list), Counter()
        self.outcome = self._token = ""
        self._first_s, self._last_s, self._link, self._over = first_s, last_s, None, False
        self.wifi.servers[CASTER_PORT] = self._answer_as_caster
        self._actors = [self._send_corrections(base_bursts), self._connect(parts), self._use(parts.page)]
        self._actors += [self._vanish()] * parts.vanishing

    def tick(self, now_s, printed):
        self.now_s = now_s
        for actor in self._actors:
            next(actor, None)
        return None if self._over or now_s > self._last_s + 30 else b""

    def _until(self, time_s):
        while self.now_s < time_s:
            yield

    def _answer_as_caster(self, connection):
        connection.send(b"ICY 200 OK\r\n\r\n")
        self._link = connection

    def _send_corrections(self, bursts):
        for time_s, data in bursts:
            while self.now_s < time_s or not self._link:
                yield
            self._link.repeat()
            self._link.send(data)

    def _connect(self, parts):
        yield from self._until(board_program.START_S + JOINED_S)
        self.map_programs = [self.wifi.connect(NMEA_PORT) for _ in range(parts.map_programs)]
        if parts.corrections == "phone":
            self._link = self.map_programs[0]

    def _request(self, path, form=None):
        """In one segment, because this network repeats nothing and lwIP keeps only one until it has accepted."""
        body = b"" if form is None else json.dumps(form).encode()
        connection = self.wifi.connect(80)
        connection.send(
            f"{'GET' if form is None else 'POST'} {path} HTTP/1.1\r\nHost: fircar.local\r\n"
            f"Origin: http://fircar.local\r\nAuthorization: Bearer {self._token}\r\nContent-Length: {len(body)}\r\n"
            f"User-Agent: {'as long as all that a browser sends ' * 7}\r\n\r\n".encode()
            + body
        )
        return connection

    def _ask(self, path, form=None):
        """The reply's body, or b"". Where the board has no connection free, real TCP would try again."""
        start_s, connection = self.now_s, self._request(path, form)
        while not connection.closed and self.now_s < start_s + (60 if connection.open else 1):
            yield
        head, _, body = connection.received.partition(b"\r\n\r\n")
        if head.startswith(b"HTTP/1.1 200") and b"Length: %d\r" % len(body) in head:
            self.times_s[path].append(self.now_s - start_s)
            return body
        self.failures[f"{path} {head[9:12].decode() or ('cut' if connection.open else 'not accepted')}"] += 1
        return b""

    def _use(self, page):
        """Loads the page, watches it, marks and downloads a point once there is a fix, and then changes a setting."""
        yield from self._until(self._first_s + 5)
        if page:
            yield from self._ask("/")
            yield from self._ask("/page.js")
            self._token = json.loads((yield from self._ask("/login", {"password": PASSWORD})) or "{}").get("token")
        while page and self.now_s < self._last_s:
            state = json.loads((yield from self._ask("/state")) or "{}")
            if state.get("quality") == "fixed" and not state["outcome"]:
                yield from self._ask("/mark", {"name": "Süd", "note": "kerb", "height_um": 1_800_000})
            elif state and not state["marking"] and state["outcome"] != self.outcome:
                self.outcome = state["outcome"]
                yield from self._ask("/logs/points.fcl")
            yield from self._until(self.now_s + 0.5)
        yield from self._until(self._last_s + board_program.LAST_STATUS_S)
        if page:
            yield from self._ask("/settings", {"wifi_name": "another"})
        self._over = True

    def _vanish(self):
        yield from self._until(self._first_s + 10)
        while self.now_s < self._last_s - 20:
            for connect in (lambda: self.wifi.connect(NMEA_PORT), lambda: self._request("/page.js")):
                connection, give_up_s = connect(), self.now_s + 3
                while not connection.received and self.now_s < give_up_s:
                    yield
                connection.hear = lambda segment: None
            yield from self._until(self.now_s + 15)


def measure(name, case, primer, received, args):
    parts = PARTS[name]
    receiver, base = (
        [(time_s + JOINED_S, data) for time_s, data in bursts]
        for bursts in board_program.bursts(case, primer, received)
    )
    field = Field(parts, base, receiver[0][0], receiver[-1][0])
    files = {f"{sources.LIBRARY}/{path}": source.read_bytes() for path, source in sources.page_files().items()}
    files[CONFIG_FILE] = config_for(parts, args)
    run = emulator.run(args.firmware, sources.main_program(), files, [receiver], surroundings=field)
    if args.verbose or run.failed:
        print(run.output, run.traceback)
    print(f"{name}, {case}: {_positioning(run)}")
    if field.map_programs:
        print("    GGA over TCP:", *(client.received.count(b"GGA,") for client in field.map_programs))
    if parts.page:
        times = [f"{path} {_spread(times_s)}" for path, times_s in field.times_s.items()]
        print("    seconds:", "; ".join(times), f"\n    {field.outcome or 'no point'}; failed: {dict(field.failures)}")


def _positioning(run):
    qualities = Counter(quality for _, _, quality in board_program.positions(run))
    delays_s = [delay_ms / 1000 for delay_ms in board_program.delays_ms(run, 1)][FIRST_FIXES:]
    names = ("skipped epochs", "lost bytes", "overruns", "faults")
    counts = [f"{name} {list(dict.fromkeys(board_program.counter(run, name)))}" for name in names]
    return (
        f"{dict(qualities)}; least free heap {min(board_program.counter(run, 'free heap'))}; "
        f"seconds to a fixed GGA {_spread(delays_s) if delays_s else '-'}\n"
        f"    {'; '.join(counts)}; bytes dropped by the UART's FIFO {run.overruns[0]}"
    )


def _spread(times_s):
    return f"{statistics.median(times_s):.2f}" + (f" (worst {max(times_s):.2f})" if times_s[1:] else "")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("firmware", type=Path, help="a UF2 file for a Pico W")
    parser.add_argument("--set", choices=seconds.SETS, default=seconds.SETS[0])
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--case", nargs="+", choices=board_program.CASES, default=["held"])
    parser.add_argument("--epochs", type=int, default=60)
    parser.add_argument("--fast-clock", action="store_true", help="200 MHz, as by default on a board, and not 125")
    parser.add_argument("--config", nargs="+", default=[], metavar="KEY=VALUE", help="more lines of configuration")
    parser.add_argument("--verbose", action="store_true", help="show all that the board printed")
    args = parser.parse_args()
    primer, received = seconds.load(args.set, args.epochs)
    for name in args.parts:
        for case in args.case:
            measure(name, case, primer, received, args)


if __name__ == "__main__":
    main()
