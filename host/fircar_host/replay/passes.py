"""One engine's way through the epochs, in either direction."""

from fircar.doors.engine import Engine, Solution
from fircar_host.common.errors import InputError
from fircar_host.common.times import format_time
from fircar_host.replay.feed import Step
from fircar_host.replay.static import Standing

ENGINE_FAILED = "the engine failed"


class Failures:
    """Faults of the engine's own. Each costs its epoch, and not the rest of the day."""

    def __init__(self) -> None:
        self._count = 0
        self._first = ""

    def add(self, time_ns: int, error: Exception) -> None:
        self._count += 1
        self._first = self._first or f"{format_time(time_ns)} ({type(error).__name__}: {error})"

    @property
    def remarks(self) -> list[str]:
        if not self._count:
            return []
        when = "at" if self._count == 1 else f"{self._count} times, first at"
        return [f"the engine failed and was restarted {when} {self._first}; this is a fault of ours, please report it"]


class Pass:
    def __init__(self, engine: Engine, failures: Failures) -> None:
        self.engine = engine
        self.standing = Standing() if engine.settings.mode == "static" else None
        self._failures = failures

    def solve(self, step: Step) -> Solution:
        try:
            solution = step.solve(self.engine)
        except InputError:
            raise
        except Exception as error:
            self._failures.add(step.rover.time_ns, error)
            self.engine.reset()
            return Solution(step.rover.time_ns, ENGINE_FAILED)
        if self.standing:
            self.standing.add(solution, self.engine.relative.fixes_averaged)
        return solution
