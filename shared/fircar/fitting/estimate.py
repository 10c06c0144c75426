"""A position with its covariance."""

from fircar.linalg import add3, blend3, dot3, invert3, times3
from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from fircar.aliases import Symmetric, Vector

# In squared standard deviations: beyond these, a satellite is an outlier, and two estimates are not of one position.
GATE, APART = const(16), const(25)


class Estimate:
    """In ECEF metres from where the links' model puts the rover."""

    def __init__(self, position: "Vector", covariance: "Symmetric") -> None:
        self.position = position
        self.covariance = covariance

    def widened(self, factor: float) -> "Estimate":
        return Estimate(self.position, blend3(self.covariance, factor))

    def apart(self, other: "Estimate") -> float:
        """In squared standard deviations, were the two independent."""
        inverted = invert3(blend3(self.covariance, 1.0, other.covariance))
        shift = add3(other.position, self.position, -1.0)
        return dot3(shift, times3(inverted[0], shift)) if inverted else 1e9

    def merged(self, other: "Estimate") -> "Estimate":
        """The best of two independent estimates."""
        ours, theirs = invert3(self.covariance), invert3(other.covariance)
        both = ours and theirs and invert3(blend3(ours[0], 1.0, theirs[0]))
        if not (ours and theirs and both):
            return self if ours else other
        pull = times3(theirs[0], add3(other.position, self.position, -1.0))
        return Estimate(add3(self.position, times3(both[0], pull)), both[0])
