"""The receiver's port: sets the receiver up, and again when it falls silent, as after losing power."""

from fircar.portable import TYPE_CHECKING, const
from fircar_device.system import release_spare, unload

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from fircar_device.inlet import Inlet
    from fircar_device.receiver_setup import ReceiverSetup

_RETRY_MS = const(15_000)
_COMMANDS_RETRY_MS = const(120_000)  # the user's commands may restart the receiver, which then must find the sky again
_SILENT_MS = const(5_000)


class Receiver:
    def __init__(self, inlet: "Inlet", config: "dict[str, Any]") -> None:
        self.inlet = inlet
        self._is_ublox = config["receiver"] == "u-blox"
        self._baud = config["receiver_baud"]
        self._rate_hz = config["rate_hz"]
        self._commands = config["receiver_command"]
        self._setup: ReceiverSetup | None = None
        self._setup_problem = ""
        self._setup_in_ms = 0
        self._silent_ms = _SILENT_MS

    @property
    def setting_up(self) -> bool:
        return bool(self._setup or self._setup_problem)

    def problem(self) -> str:
        """Why no epochs come."""
        if self.setting_up:
            return self._setup_problem or "setting the receiver up"
        return "the receiver is silent" if self._silent_ms >= _SILENT_MS else "no usable measurements from the receiver"

    def note_epoch(self) -> None:
        self._setup_problem = ""
        self._postpone_setup()

    def advance(self, elapsed_ms: int, sink: "Callable[[memoryview], None]") -> None:
        self._silent_ms = 0 if self.inlet.uart.any() else min(self._silent_ms + elapsed_ms, _SILENT_MS)
        self.inlet.drain(self._setup.feed if self._setup and self._setup.listening else sink)
        if self._setup is None:
            self._setup_in_ms -= elapsed_ms
            if self._setup_in_ms <= 0:
                self._begin_setup()
        elif not self._setup.advance(elapsed_ms):
            self._setup_problem, self._setup = self._setup.problem, None
            self._postpone_setup()
            unload("fircar_device.receiver_setup")

    def _begin_setup(self) -> None:
        release_spare()
        from fircar_device.receiver_setup import ReceiverSetup

        self._setup = ReceiverSetup(self.inlet.uart, self._is_ublox, self._baud, self._rate_hz, self._commands)

    def _postpone_setup(self) -> None:
        self._setup_in_ms = _COMMANDS_RETRY_MS if self._commands else _RETRY_MS
