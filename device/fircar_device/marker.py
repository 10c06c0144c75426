"""From a press of the button, or of the page's, to a stored point, or to a refusal that the user sees."""

from fircar.portable import TYPE_CHECKING, const
from fircar_device import panel
from fircar_device.system import release_spare

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from fircar.solution import Solution
    from fircar_device.averaging import Average
    from fircar_device.logbook import Logbook

_PATIENCE_MS = const(10_000)  # without a fixed epoch; nobody holds a pole still for longer in vain


class Marker:
    def __init__(
        self, config: "dict[str, Any]", logbook: "Logbook", lights: panel.Panel, say: "Callable[[str], None]"
    ) -> None:
        self.epochs = config["point_epochs"]
        self.antenna_height_um = config["antenna_height_um"]  # the last one that the page gave holds for the button too
        self.average: Average | None = None
        self.outcome = ""  # of the last attempt
        self._prefix = config["point_prefix"]
        self._name = self._note = ""
        self._logbook = logbook
        self._lights = lights
        self._say = say
        self._storing = ""  # the name of the point that the logbook has yet to confirm
        self._patience_ms = 0

    @property
    def busy(self) -> bool:
        return bool(self._patience_ms or self._storing)

    def press(self, fixed: bool, name: str = "", note: str = "") -> None:
        if self.busy:
            return
        problem = self._logbook.point_problem() if fixed else "no fix"
        if problem:
            self.refuse(problem)
        else:
            self._name, self._note, self._patience_ms = name, note, _PATIENCE_MS
            self._tell("marking a point: hold still")

    def cancel(self) -> None:
        """Too late once the point is on its way to the log."""
        if self._patience_ms:
            self.refuse("cancelled")

    def relabel(self, name: str, record: bytes) -> None:
        self._logbook.add_label(record)
        self._storing = name or "?"

    def add(self, solution: "Solution") -> None:
        if not (self._patience_ms and solution.fixed):
            return
        self._patience_ms = _PATIENCE_MS
        average = self.average
        if not average or average.base_um != solution.base_um:
            average = self.average = _start_average(solution)
        if not average.add(solution):
            self.refuse("the antenna moved")
        elif average.count == self.epochs:
            number = self._logbook.last_point_number + 1
            name = self._name or "%s%d" % (self._prefix, number)
            self._logbook.add_point(average.point(number, name, self.antenna_height_um, self._note))
            self.average, self._patience_ms, self._storing = None, 0, name

    def advance(self, elapsed_ms: int) -> None:
        if self._patience_ms:
            self._patience_ms -= elapsed_ms
            if self._patience_ms <= 0:
                self.refuse("the fix was lost")
        elif self._storing and not self._logbook.waiting_point:
            if self._logbook.point_stored:
                self._lights.signal(panel.STORED)
                self._tell("point %s stored" % self._storing)
            else:
                self.refuse(self._logbook.point_problem())
            self._storing = ""

    def refuse(self, problem: str) -> None:
        self.average, self._patience_ms = None, 0
        self._lights.signal(panel.REFUSED)
        self._tell("point refused: " + problem)

    def _tell(self, outcome: str) -> None:
        self.outcome = outcome
        self._say(outcome)


def _start_average(first: "Solution") -> "Average":
    release_spare()
    from fircar_device.averaging import Average

    return Average(first)
