"""Joins the configured network, says why it cannot, and meanwhile opens the board's own if there is one."""

import network

from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from typing import Any

    from fircar_device.phone.access_point import AccessPoint

_JOIN_TIMEOUT_MS = const(20_000)
_ESP32_RETRIES = const(2)  # while an ESP32 is retrying, its status hides the cause

# By WLAN.status(): a Pico's are below 10, and an ESP32's are ESP-IDF's reasons for a disconnection.
_CAUSES = (
    ((-2, 201), "check wifi_name, and that the network is on 2.4 GHz"),
    ((-3, 15, 202, 204), "check wifi_password"),
    ((-1, 203), "the network refuses to be joined"),
    ((210, 211), "the network's security does not fit; check wifi_password"),
    ((200, 212), "the signal is too weak"),
)
_PICO_NO_ADDRESS = const(2)


class Wifi:
    def __init__(self, config: "dict[str, Any]", is_rp2: bool) -> None:
        self.name = config["name"]
        self.joined = False
        self.access_point: AccessPoint | None = None
        self.station = network.WLAN(network.STA_IF)
        self._login = config["wifi_name"], config["wifi_password"]
        self._is_rp2 = is_rp2
        self._serves = bool(config["nmea_port"] or config["page_password"])
        self._cause = ""
        self._failures = 0  # in a row
        self._wpa3 = False
        self._trying = False
        self._join_in_ms = 0
        network.hostname(self.name)  # the firmware answers to it over mDNS
        if self._login[0]:
            self._activate()

    def address(self) -> str:
        own = self.access_point
        return str(self.station.ifconfig()[0]) if self.joined else own.address if own else ""

    def status(self) -> str:
        if self.joined:
            return "on Wi-Fi as %s.local, %s" % (self.name, self.address()) if self._serves else ""
        parts = ["no Wi-Fi: " + (self._cause or "joining")] if self._login[0] else []
        return "; ".join(parts + (["own network %s, %s" % (self.name, self.address())] if self.address() else []))

    def advance(self, elapsed_ms: int) -> None:
        own = self.access_point
        self.joined = bool(self._login[0]) and self.station.isconnected()
        if self.joined:
            self._cause, self._failures, self._join_in_ms, self._trying = "", 0, 0, False
            if own and own.address:
                self._leave(own)
        elif self._login[0]:
            self._join(elapsed_ms)
        if own and not own.address and (self._failures > 1 or not self._login[0]):
            own.open()

    def _activate(self) -> None:
        self.station.active(True)
        self.station.config(pm=self.station.PM_NONE)  # power saving delays packets by up to a second
        if not self._is_rp2:
            self.station.config(reconnects=_ESP32_RETRIES)

    def _join(self, elapsed_ms: int) -> None:
        status = self.station.status()
        if self._trying and not self._wpa3:  # a network without WPA3 gives misleading answers to it
            for codes, cause in _CAUSES:
                self._cause = cause if status in codes else self._cause
        self._join_in_ms -= elapsed_ms
        if self._join_in_ms > 0:
            return
        self._join_in_ms = _JOIN_TIMEOUT_MS
        if self._trying:
            self._note_failure(status)
        self.station.disconnect()  # an ESP32 refuses to connect while it is still trying
        # Seeking a network takes the radio off the channel of the board's own.
        self._trying = not (self.access_point and self.access_point.in_use())
        try:
            if self._trying:
                self.station.connect(*self._login, **({"security": self.station.SEC_WPA3} if self._wpa3 else {}))
        except OSError:
            self._cause = "check wifi_name and wifi_password"

    def _note_failure(self, status: int) -> None:
        self._failures += 1
        if self._is_rp2 and status == _PICO_NO_ADDRESS:
            self._cause = "the network gives no address"
            return
        self._cause = self._cause or "no answer; check wifi_name, wifi_password and 2.4 GHz"
        self._wpa3 = self._is_rp2 and bool(self._login[1]) and not self._wpa3  # a Pico asks for one kind at a time

    def _leave(self, own: "AccessPoint") -> None:
        own.close()
        if self._is_rp2:  # a Pico routes through the interface that it started last, until its chip restarts
            self.joined = False
            self.station.deinit()
            self._activate()
