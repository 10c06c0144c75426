"""Keeps a fault of the engine's in one epoch from costing the rest of the day."""

from fircar.rtk.engine import Engine
from fircar.solution import Solution
from fircar_host.common.errors import InputError
from fircar_host.common.times import format_time
from fircar_host.replay.feed import Step

ENGINE_FAILED = "the engine failed"


class Guard:
    def __init__(self) -> None:
        self._failures = 0
        self._first = ""

    def solve(self, step: Step, engine: Engine) -> Solution:
        try:
            return step.solve(engine)
        except InputError:
            raise
        except Exception as error:
            self._failures += 1
            self._first = self._first or f"{format_time(step.rover.time_ns)} ({type(error).__name__}: {error})"
            engine.reset()
            return Solution(step.rover.time_ns, ENGINE_FAILED)

    @property
    def remarks(self) -> list[str]:
        if not self._failures:
            return []
        when = "at" if self._failures == 1 else f"{self._failures} times, first at"
        return [f"the engine failed and was restarted {when} {self._first}; this is a fault of ours, please report it"]
