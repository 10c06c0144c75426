"""Searches that keep finding the same integers. Errors drift, so each epoch adds a little to what the last one said."""

import math

from fircar.ambiguity.rounding import disputed
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.ambiguity.searching import Candidate
    from fircar.differencing.links import Carrier

_NEW_S = 300  # multipath and the atmosphere take this long to give a second, independent opinion
_FEWEST_SHARED = 8  # integers


class Streak:
    def __init__(self) -> None:
        self.odds = 0.0  # what the past adds to those of the same integers
        self.waited_s = 0.0
        self.tries = 0  # searches since the last fix
        self._integers: dict[Carrier, int] = {}

    @property
    def luck(self) -> float:
        """A factor on every risk: each try is another chance to pass by accident, though the errors change little."""
        return min(2.0, 1 + self.tries / 4)

    def forget(self) -> None:
        self.odds, self.tries, self._integers = 0.0, 0, {}

    def favours(self, candidate: "Candidate") -> bool:
        """A rival that differs on a few satellites shares the credit, so the past never decides between those."""
        integers = candidate.integers()
        shared = len([carrier for carrier in integers if carrier in self._integers])
        return (
            shared >= _FEWEST_SHARED and 8 * len(disputed(candidate.search.links, integers, self._integers)) <= shared
        )

    def note(self, best: "Candidate", probability: float) -> None:
        """`probability` includes the past's credit."""
        own = math.log(max(probability, 1e-3) / max(1 - probability, 1e-5)) - self.odds
        self.odds = max(0.0, self.odds + own * min(1.0, self.waited_s / _NEW_S)) if self.favours(best) else 0.0
        self._integers, self.waited_s, self.tries = best.integers(), 0.0, self.tries + 1
