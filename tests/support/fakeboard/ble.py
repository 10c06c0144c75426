"""The `bluetooth` module, and a phone that is connected during `ble_phone` and then writes the base's stream."""

import binascii

import lines
import world

_CONNECT, _DISCONNECT, _MTU = 1, 2, 21
_NOTIFICATIONS_PER_STEP = 6


def UUID(text):
    return bytes(reversed(binascii.unhexlify(text.replace("-", ""))))


class BLE:
    def __init__(self):
        self._base = lines.Recording("radio.bursts", 300, 100_000)
        self._advertising = self._connected = False
        self._written, self._room = b"", 20
        self._mtu, self._credit = 23, 0
        world.watchers.append(self._watch)

    def active(self, on):
        pass

    def config(self, gap_name, mtu):
        self._offered_mtu = mtu

    def irq(self, handler):
        self._handler = handler

    def gatts_register_services(self, services):
        ((service, characteristics),) = services
        world.log("ble-service", [binascii.hexlify(bytes(reversed(uuid))).decode() for uuid, _ in characteristics])
        self._flags = [flags for _, flags in characteristics]
        return (tuple(range(len(characteristics))),)

    def gatts_set_buffer(self, handle, size, append):
        assert append and self._flags[handle] & 0x0C == 0x0C
        self._room = size

    def gap_advertise(self, interval_us, adv_data, resp_data):
        assert len(adv_data) <= 31 and len(resp_data) <= 31
        world.log("ble-advert", binascii.hexlify(adv_data + resp_data).decode())
        self._advertising = True

    def gatts_notify(self, connection, handle, data):
        assert self._flags[handle] & 0x10 and len(data) <= self._mtu - 3
        self._credit -= 1
        if self._credit < 0 or not self._connected or world.during("ble_stalled"):
            raise OSError(12)
        world.log("ble-notified", binascii.hexlify(data).decode())

    def gatts_read(self, handle):
        data, self._written = self._written, b""
        return data

    def _watch(self):
        data, self._credit = self._base.take(), _NOTIFICATIONS_PER_STEP
        if world.during("ble_phone") and self._advertising:
            self._advertising, self._connected = False, True
            self._handler(_CONNECT, (7, 0, b""))
            self._mtu = min(world.scenario.get("ble_mtu", 23), self._offered_mtu)
            if self._mtu > 23:
                self._handler(_MTU, (7, self._mtu))
        elif self._connected and not world.during("ble_phone"):
            self._connected = False
            self._handler(_DISCONNECT, (7, 0, b""))
        if self._connected:
            self._written = (self._written + data)[: self._room]
