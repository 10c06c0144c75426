"""Tries a claim of a move too short or too slow to show in one step, against the base's whole trail."""

from fircar.base.steps import GATE, HERE
from fircar.linalg import add3, dot3, squared_distance
from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from fircar.aliases import Prior, Vector
    from fircar.base.belief import Belief

PREFERENCE = const(6)  # by how much one position must fit better than the other, in squared deviations
_LEANING = const(2)
_STRAIGHT = 0.8  # a claim's distance over the path that led to it
_PATIENCE_S = const(60)  # with a position that the observations can neither confirm nor refute
_HARMLESS_M = 0.08


class Trial:
    """Lasts while the base announces other positions than the one in use."""

    def __init__(self, belief: "Belief") -> None:
        self.refuted = False  # a claim was clearly not borne out, so the later ones are not tried
        self._belief = belief
        self._claimed: Vector = HERE
        self._path_m = 0.0
        self._doubt: float | None = None  # by how much the trail favours the claim, where it cannot tell
        self._doubted_s = self._steady_s = 0.0  # the time in doubt, and with the newest claim

    @property
    def withholds(self) -> bool:
        """A base that surveys itself wobbles for ever, so fixes go on after a while unless this looks like a move."""
        if self._doubt is None or self._steady_s >= _PATIENCE_S or not self._belief.regular:
            return False
        straight = length(self._claimed) > _STRAIGHT * self._path_m
        return self._doubted_s < _PATIENCE_S or self._doubt > _LEANING or straight

    def upholds(self, claimed: "Vector", repeated: bool, step: "Prior", span_s: float) -> bool:
        """Where nothing can tell, a base that insists is believed."""
        if self._doubt is not None:
            self._doubted_s, self._steady_s = self._doubted_s + span_s, self._steady_s + span_s
        if claimed == self._claimed or self.refuted:
            return self._doubt is not None and self._steady_s >= _PATIENCE_S and repeated
        self._path_m += length(add3(claimed, self._claimed, -1.0))
        self._claimed, self._steady_s = claimed, 0.0
        favour = gain(claimed, self._belief.trail)
        if squared_distance(claimed, (HERE, step[1])) < 1.5 * GATE:  # a jump so small may be older than the trail
            favour = max(favour, 0.0)
        matters = length(claimed) > _HARMLESS_M and not self._belief.doubts
        self.refuted, self._doubt = favour < -GATE, favour if matters and favour > -PREFERENCE else None
        return shows(claimed, self._belief.trail)


def gain(claimed: "Vector", evidence: "Prior") -> float:
    return squared_distance(HERE, evidence) - squared_distance(claimed, evidence)


def shows(claimed: "Vector", evidence: "Prior") -> bool:
    return gain(claimed, evidence) > PREFERENCE and squared_distance(claimed, evidence) < GATE


def length(vector: "Vector") -> float:
    return float(dot3(vector, vector) ** 0.5)
