"""The `network` module of a Pico W or an ESP32, and an NTRIP 2 caster on real loopback sockets, in virtual time."""

import binascii
import socket
import sys

import lines
import world

STA_IF, AP_IF = 0, 1
_NETWORK, _PASSWORD = "field", "wifi secret"
_JOINING, _NOT_FOUND, _WRONG_PASSWORD = (1, -2, -3) if world.IS_PICO else (1001, 201, 15)
_routed_through = None  # a Pico's default route is the interface that it started last


def hostname(name):
    world.log("hostname", name)


def WLAN(interface):
    return _AccessPoint() if interface == AP_IF else _Station()


def _driver_call():
    """A Pico's driver waits for its chip, and timers run meanwhile."""
    world.in_wifi_driver = True
    world.pass_time(60 if world.IS_PICO else 0)
    world.in_wifi_driver = False


class _Station:
    PM_NONE, SEC_WPA3 = 0x10, 0x01000004

    def __init__(self):
        self._login = self._security = None
        self._started = False
        self._retries_for_ever = not world.IS_PICO

    def active(self, on):
        global _routed_through
        if not self._started:
            self._started, _routed_through = True, self
        world.log("wifi-on", "fircar.rover" in sys.modules)

    def deinit(self):
        assert world.IS_PICO
        self._login, self._started = None, False

    def config(self, pm=None, reconnects=None):
        assert reconnects is None or not world.IS_PICO
        self._retries_for_ever = self._retries_for_ever and reconnects is None

    def connect(self, name, password, security=None):
        assert (security is None and self._login is None) or world.IS_PICO
        _driver_call()
        world.log("wifi-join", name)
        self._login, self._security = (name, password), security

    def disconnect(self):
        self._login = None

    def isconnected(self):
        if world.during("wifi_out"):
            self._login = None
        understood = not world.IS_PICO or (self._security == self.SEC_WPA3) == world.scenario.get("wpa3_only", False)
        return understood and self._login == (_NETWORK, _PASSWORD) and "wifi_status" not in world.scenario

    def status(self):
        if "wifi_status" in world.scenario:
            return world.scenario["wifi_status"]
        if self._login and self._login[0] != _NETWORK:
            return _NOT_FOUND
        return (
            _WRONG_PASSWORD if self._login and self._login[1] != _PASSWORD and not self._retries_for_ever else _JOINING
        )

    def ifconfig(self):
        return ("127.0.0.1",) * 4


class _AccessPoint:
    SEC_WPA2 = 3

    def __init__(self):
        self._active = False
        self._settings = "factory settings"

    def active(self, on):
        global _routed_through
        if on and not self._active and world.IS_PICO:
            _routed_through = self
            world.log("access-point", self._settings)
        elif not on:
            world.log("access-point", "off")
        self._active = on

    def config(self, ssid, key, security):
        assert security == (0x00400004 if world.IS_PICO else 3) and (self._active or world.IS_PICO)
        self._settings = "WPA2 %s %s" % (ssid, key)
        if not world.IS_PICO:
            world.log("access-point", self._settings)

    def status(self, what):
        return [(b"phone",)] if world.during("phone_on_access_point") else []

    def ifconfig(self):
        return ("127.0.0.1",) * 4


class Caster:
    """A network mountpoint: it sends nothing until it has a GGA, and nothing during `caster_hangs`."""

    def __init__(self, port):
        self._base = lines.Recording("radio.bursts", 300, 1_000_000)
        self._listener = socket.socket()
        self._listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._listener.bind(socket.getaddrinfo("127.0.0.1", port)[0][-1])
        self._listener.listen(1)
        self._listener.setblocking(False)
        self._client = None
        world.watchers.append(self._serve)

    def _serve(self):
        data = self._base.take()
        try:
            self._accept()
            if self._client and not world.during("caster_hangs") and isinstance(_routed_through, _Station):
                self._converse(data)
        except OSError:
            self._client.close()
            self._client = None

    def _accept(self):
        try:
            client = self._listener.accept()[0]
        except OSError:
            return
        world.log("caster-connection")
        client.setblocking(False)
        client.setsockopt(6, 1, 1)  # TCP_NODELAY: the kernel's delays are in real time
        self._client, self._has_position = client, False

    def _converse(self, data):
        heard = self._client.read(1000) or b""
        if heard.startswith(b"GET /BASE "):
            known = binascii.b2a_base64(b"user:caster secret").strip() in heard
            self._client.write(b"HTTP/1.1 %d -\r\nTransfer-Encoding: chunked\r\n\r\n" % (200 if known else 401))
            if not known:  # and a reset, as casters that close without reading give
                self._client.setsockopt(socket.SOL_SOCKET, 13, b"\1\0\0\0\0\0\0\0")  # SO_LINGER
                raise OSError
        elif heard[3:6] == b"GGA":
            world.log("caster-gga", heard.decode().strip())
            self._has_position = True
        if data and self._has_position:
            self._client.write(b"%x\r\n" % len(data) + data + b"\r\n")
