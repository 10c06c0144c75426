"""The board's own Wi-Fi network, for where there is no other."""

import network

_PICO_WPA2_AES = 0x00400004  # a Pico's only named constant lets the first WPA in too


class AccessPoint:
    def __init__(self, name: str, password: str, is_rp2: bool) -> None:
        self.address = ""  # while it is closed
        self._radio = network.WLAN(network.AP_IF)
        self._name = name
        self._password = password
        self._is_rp2 = is_rp2

    def open(self) -> None:
        """A Pico takes its settings only before it is active, and an ESP32 only after."""
        radio = self._radio
        if not self._is_rp2:
            radio.active(True)
        radio.config(ssid=self._name, key=self._password, security=_PICO_WPA2_AES if self._is_rp2 else radio.SEC_WPA2)
        radio.active(True)
        self.address = radio.ifconfig()[0]

    def close(self) -> None:
        self._radio.active(False)
        self.address = ""

    def in_use(self) -> bool:
        return bool(self.address and self._radio.status("stations"))
