"""What a search or a held set of integers comes to."""

from fircar.fitting.promise import ALLOWED_RISK
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.ambiguity.rounding import Fix
    from fircar.fitting.estimate import Estimate


class Verdict:
    def __init__(self, estimate: "Estimate", method: str = "") -> None:
        self.estimate = estimate  # the best that there is, with a covariance that allows for every doubt
        self.method = method
        self.risk = 1.0  # that its position breaks the promise
        self.likeliest: Fix | None = None  # the best integers, certain or not
        self.odds = 0.0  # theirs over chance
        self.probability = 0.0  # that they are about right
        self.certain: Fix | None = None  # those that can be held
        self.doubt = 1.0  # that these are wrong all the same
        self.ratio = 0.0  # second-best over best squared distance, where LAMBDA searched

    @property
    def fixed(self) -> bool:
        return self.risk <= ALLOWED_RISK

    def settle(self, fix: "Fix", doubt: float, imprecision: float) -> "Verdict":
        """For one set of integers whose rivals are known only by their total."""
        self.likeliest = self.certain = fix
        self.doubt, self.probability, self.risk = doubt, 1 - doubt, doubt + imprecision
        return self
