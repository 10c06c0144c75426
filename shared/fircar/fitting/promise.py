"""What "fixed" promises, and the risk that a position breaks that promise."""

import math

from fircar.linalg import ZERO, blend3, rotate3
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.aliases import Symmetric, Vector

ALLOWED_RISK = 1e-3  # of the most doubtful fix. Most are far surer, so that under 1 in 10,000 is wrong
# The risk of imprecision allows for weights that are far off. Once they have served a fix, with three satellites to
# spare, it counts only this much: on real data cut down to six satellites, it came true less often still.
PROVEN = 0.1
# What no residual shows: antennas without calibration, and the part of the atmosphere that looks like a shift.
_ACROSS_M, _HEIGHT_M, _PER_KM_M = 0.003, 0.008, 0.0003
_HEIGHT_PER_ZENITH_DELAY = 2.5
_SHARED = 2.0  # errors that satellites share move the position further than the residuals suggest


def limits_m(distance_km: float) -> tuple[float, float]:
    """A fix is right within these, across and in height."""
    return 0.10 + 0.002 * distance_km, 0.15 + 0.004 * distance_km


class Promise:
    def __init__(self, axes: "tuple[Vector, Vector, Vector]", distance_km: float, zenith_delay_m2: float) -> None:
        self.distance_km = distance_km
        self._axes = axes
        self._across_m, self._height_m = limits_m(distance_km)
        stretch_m2 = (_PER_KM_M * distance_km) ** 2
        across_m2 = _ACROSS_M**2 + stretch_m2
        height_m2 = _HEIGHT_M**2 + 4 * stretch_m2 + _HEIGHT_PER_ZENITH_DELAY**2 * zenith_delay_m2
        self._unseen = across_m2, 0.0, 0.0, across_m2, 0.0, height_m2

    def stated(self, covariance: "Symmetric") -> "Symmetric":
        """The covariance to report, east, north and up."""
        return blend3(rotate3(covariance, self._axes), _SHARED, self._unseen)

    def risk(self, covariance: "Symmetric", freedom: float, shift: "Vector" = ZERO) -> float:
        """That a position is wrong, if the truth is spread as Student's t about a point `shift` from it."""
        ee, en, _, nn, _, uu = rotate3(covariance, self._axes)
        half = 0.5 * (ee - nn)
        widest_m2 = nn + half + math.sqrt(half * half + en * en) + self._unseen[0]
        across_m, height_m = self._margins_m(shift)
        return min(1.0, _tail(across_m, widest_m2, freedom) + _tail(height_m, uu + self._unseen[5], freedom))

    def most_risk(self, trace_m2: float, freedom: float, shift_m: float) -> float:
        """No less than `risk`, whichever way the covariance and the shift lie, for a quarter of the work."""
        return 2.0 * _tail(self._across_m - shift_m, trace_m2 + self._unseen[5], freedom)

    def breaks(self, shift: "Vector") -> bool:
        return min(self._margins_m(shift)) < 0

    def _margins_m(self, shift: "Vector") -> tuple[float, float]:
        (x, y, z), (ux, uy, uz) = shift, self._axes[2]
        up_m = x * ux + y * uy + z * uz
        return self._across_m - math.sqrt(abs(x * x + y * y + z * z - up_m * up_m)), self._height_m - abs(up_m)


def _tail(margin_m: float, variance_m2: float, freedom: float) -> float:
    """Both tails of Student's t, to within a third from one to six deviations."""
    if margin_m <= 0:
        return 1.0
    squared = margin_m * margin_m / variance_m2
    return math.pow(1.0 + squared / freedom, 0.5 - 0.5 * freedom) / (1.0 + math.sqrt(squared))
