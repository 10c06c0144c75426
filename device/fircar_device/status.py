"""What the rover is doing and why, for the LED, for a message every few seconds, and for the page."""

from fircar.heap import has_room
from fircar.portable import TYPE_CHECKING, const
from fircar.solution import FIXED, FLOAT, NONE
from fircar_device.system import free_heap_bytes

if TYPE_CHECKING:
    from fircar.rover import Rover
    from fircar.solution import Solution
    from fircar_device.aliases import Link
    from fircar_device.inlet import Inlet
    from fircar_device.logbook import Logbook
    from fircar_device.receiver import Receiver

_STALE_MS = const(3_000)  # after the receiver's last epoch, its quality no longer says anything
_BEHIND_MS = const(5_000)  # for how long a skipped epoch is told of
_SEARCH_BYTES = const(34_000)  # between epochs: what a search asks for, and what its epoch holds by then


class Status:
    def __init__(self, rover: "Rover", receiver: "Receiver", radio: "Inlet | None", logbook: "Logbook") -> None:
        self.quality: str | None = None  # None while no epochs come
        self.solution: Solution | None = None
        self.links: list[Link] = []
        self.faults = 0
        self._rover = rover
        self._receiver = receiver
        self._radio = radio
        self._logbook = logbook
        self._fresh_ms = self._behind_ms = self._skipped = 0

    def note_epoch(self) -> None:
        self._fresh_ms = _STALE_MS
        self.quality = self.quality or NONE
        if self._rover.dropped_epochs != self._skipped:
            self._skipped, self._behind_ms = self._rover.dropped_epochs, _BEHIND_MS

    def note_solution(self, solution: "Solution | None") -> None:
        self.solution, self.quality = solution, solution.quality if solution else NONE

    def advance(self, elapsed_ms: int) -> None:
        if self._behind_ms > 0:
            self._behind_ms -= elapsed_ms
        if self._fresh_ms > 0:
            self._fresh_ms -= elapsed_ms
        else:
            self.quality = self.solution = None

    def reason(self) -> str:
        """Why there is no fix, or ""."""
        return self._rover.reason if self.quality else self._receiver.problem()

    def remarks(self) -> list[str]:
        behind = "cannot keep up with the receiver; solving the newest epoch" if self._behind_ms > 0 else ""
        base = self._rover.corrections.problem()
        receiver = "" if self.quality == FIXED or self._receiver.setting_up else self._rover.receiver.problem()
        lines = [link.status() for link in self.links] + [self._logbook.trouble, self._rover.base_status, behind]
        lines += [base and "base: " + base, receiver and "receiver: " + receiver]
        return [line for line in lines if line]

    def report(self) -> list[str]:
        rover, medium, reason = self._rover, self._logbook.medium, self.reason()
        if self.solution:
            state = "%s; %d satellites%s" % (self.quality, self.solution.satellites, reason and "; " + reason)
        else:
            state = ("no position; " if self.quality else "no data; ") + reason
        overruns = self._receiver.inlet.overruns + (self._radio.overruns if self._radio else 0)
        risky_writes = medium.gaps.risky_writes if medium and medium.gaps else 0
        counters = [
            "lost bytes %d; bad frames %d; skipped epochs %d"
            % (rover.lost_bytes, rover.damaged_frames, rover.dropped_epochs),
            "overruns %d; risky writes %d; faults %d; free heap %d"
            % (overruns, risky_writes, self.faults, free_heap_bytes()),
        ]
        cramped = ["too little heap to search for integers"] * (self.quality == FLOAT and not has_room(_SEARCH_BYTES))
        return [state] + self.remarks() + cramped + counters
