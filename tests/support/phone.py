"""A rover with its servers on loopback, and what a phone would point at them: plain sockets, and Chromium."""

import contextlib
import http.client
import io
import json
import socket
import threading
import time
from types import SimpleNamespace

from fircar_build import sources
from tests.support import field, needs

PASSWORD = "open sesame"
FIXED_BY_S = 35  # the recording's ephemerides and base position take most of this
_CHROMIUM_FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-sync"),
    *("--disable-component-update", "--no-proxy-server"),
    "--host-resolver-rules=MAP fircar.local 127.0.0.1, MAP elsewhere.test 127.0.0.1, MAP * ~NOTFOUND",
]


class PhoneBoard(field.Board):
    """Its time moves only while a method here, or `advance`, waits for it."""

    def __init__(self, folder, config="", page=True, nmea=True, **options):
        self.page_port, self.nmea_port = field.free_port(), field.free_port()
        while self.nmea_port == self.page_port:
            self.nmea_port = field.free_port()
        config += f"page_password = {PASSWORD}\npage_port = {self.page_port}\n" if page else ""
        config += f"nmea_port = {self.nmea_port}\n" if nmea else ""
        super().__init__(folder, field.PICO + config, **options)
        for name, path in sources.page_files().items():
            self.install(f"{sources.LIBRARY}/{name}", path.read_bytes())
        self.token = ""

    def advance(self, seconds, **changes):
        """A call that waited for a client would stop virtual time for ever, so that ends the board."""
        deadline = threading.Timer(120, self._process.kill)
        deadline.start()
        try:
            return super().advance(seconds, **changes)
        finally:
            deadline.cancel()

    def connect(self, port=None, narrow=False):
        """A `narrow` client has room for only 2 kB that it has not read."""
        client = socket.socket()
        if narrow:
            client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
        client.settimeout(10)
        client.connect(("127.0.0.1", port or self.page_port))
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.setblocking(False)
        return client

    def message(self, path, form=None, method=None, **headers):
        """A request as the page would send it. A header that is None is left out."""
        body = (
            b"" if form is None else form if isinstance(form, bytes) else json.dumps(form, ensure_ascii=False).encode()
        )
        host = headers.get("Host") or f"fircar.local:{self.page_port}"
        usual = {"Host": host, "Authorization": f"Bearer {self.token}"}
        usual |= {} if form is None else {"Origin": f"http://{host}", "Content_Length": len(body)}
        lines = [f"{method or ('GET' if form is None else 'POST')} {path} HTTP/1.1"]
        lines += [
            f"{name.replace('_', '-')}: {value}" for name, value in (usual | headers).items() if value is not None
        ]
        return "\r\n".join([*lines, "", ""]).encode() + body

    def ask(self, path, form=None, method=None, **headers):
        return self.exchange(self.message(path, form, method, **headers))

    def exchange(self, message):
        with self.connect() as client:
            client.sendall(message)
            return self.reply(client)

    def reply(self, client):
        """Parsed by the standard library, once the board has closed the connection."""
        data, started_ms, closed = b"", self.now_ms, False
        while not closed:
            assert self.advance(0.02) and self.now_ms < started_ms + 60_000
            more, closed = read_now(client)
            data += more
            time.sleep(0 if more else 0.001)  # the kernel's timers run in real time
        response = http.client.HTTPResponse(SimpleNamespace(makefile=lambda _: io.BytesIO(data)))
        response.begin()
        body, took_ms = response.read(), self.now_ms - started_ms
        parsed = json.loads(body) if response.getheader("Content-Type") == "application/json" else None
        return SimpleNamespace(
            status=response.status, headers=response.headers, body=body, json=parsed, raw=data, took_ms=took_ms
        )

    def log_in(self):
        self.token = self.ask("/login", {"password": PASSWORD}).json["token"]

    def outcome(self):
        """Of the marking or renaming under way."""
        while (state := self.ask("/state").json)["marking"]:
            self.advance(1)
        return state["outcome"]

    @contextlib.contextmanager
    def ticking(self, speed=3):
        """For clients that keep their own time."""
        stop = threading.Event()

        def tick():
            while not stop.is_set() and self.advance(0.05):
                time.sleep(0.05 / speed)

        thread = threading.Thread(target=tick)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()


def read_now(client):
    """What has arrived, and whether the connection has ended."""
    data = b""
    try:
        while piece := client.recv(65536):
            data += piece
    except BlockingIOError:
        return data, False
    except ConnectionResetError:
        pass
    return data, True


def assert_undisturbed(board):
    """Every epoch since the first fix was solved as it came, and no input was lost."""
    board.advance(6)
    solved = [(at_ms, int(epoch_ms)) for at_ms, epoch_ms in board.happened("solved") if at_ms > 1000 * FIXED_BY_S]
    assert {later[1] - earlier[1] for earlier, later in zip(solved, solved[1:])} == {1000}
    delays_ms = [at_ms - epoch_ms for at_ms, epoch_ms in solved]
    assert max(delays_ms) - min(delays_ms) < 150  # bursts differ in length
    assert not board.happened("lost-receiver") and not board.happened("lost-radio")
    for counter in ("skipped epochs", "overruns", "faults", "lost bytes", "bad frames"):
        assert board.counter(counter)[-1] == 0, counter


@contextlib.contextmanager
def phone_browser():
    """A page of a small phone's size. An error in it, or a breach of its security policy, fails the test."""
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        needs.absent("the package playwright")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=needs.program("chromium"), args=_CHROMIUM_FLAGS)
        screen = {"viewport": {"width": 375, "height": 667}, "device_scale_factor": 2}
        page = browser.new_context(**screen, is_mobile=True, has_touch=True, timezone_id="Australia/Sydney").new_page()
        page.set_default_timeout(60_000)
        errors = []
        page.on("pageerror", errors.append)
        page.on("console", lambda said: "Content Security Policy" in said.text and errors.append(said.text))
        yield page
        browser.close()
    assert not errors
