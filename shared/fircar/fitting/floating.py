"""The float position: code, averaged along the path that the phases trace. It owes nothing to any fix."""

from fircar.fitting.estimate import APART, Estimate
from fircar.linalg import ZERO, add3, blend3, trace3
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.aliases import Vector
    from fircar.fitting.chain import Step

# Shares of a code position's variance: new at every epoch, and never new. The rest is multipath, which is new after
# some time, or once the rover has left its reflectors behind.
_WHITE, _LASTING = 0.15, 0.1
_MULTIPATH_S, _MULTIPATH_M = 90, 60
_FORGET_S = 900  # the sky turns, and with it the error that the start had


class FloatTrack:
    def __init__(self) -> None:
        self._mean: Estimate | None = None  # with the covariance that independent epochs would give it
        self._epochs = self._independent = 1.0

    def forget(self) -> None:
        self._mean = None

    def update(self, code: Estimate, step: "Step | None", step_s: float, travel_m: float) -> Estimate:
        if self._mean and step:
            before = trace3(self._mean.covariance)
            spread = blend3(self._mean.covariance, 1 + step_s / _FORGET_S, step.estimate.covariance, 1 / self._excess())
            mean, kept = Estimate(add3(step.estimate.position, self._mean.position), spread), before / trace3(spread)
            if mean.widened(self._excess()).apart(code) < 2 * APART:
                self._mean, self._epochs = mean.merged(code), kept * self._epochs + 1
                novelty = min(1.0, step_s / _MULTIPATH_S + travel_m / _MULTIPATH_M)
                self._independent = 1 + kept * (self._independent - 1 + novelty)
                return self._mean.widened(self._excess())
        self._mean, self._epochs, self._independent = code, 1.0, 1.0
        return code

    def count_from(self, reported: "Vector" = ZERO) -> None:
        if self._mean:
            self._mean = Estimate(add3(self._mean.position, reported, -1.0), self._mean.covariance)

    def _excess(self) -> float:
        return _WHITE + self._epochs * (_LASTING + (1 - _WHITE - _LASTING) / self._independent)
