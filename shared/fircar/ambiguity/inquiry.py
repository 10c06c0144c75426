"""Searches under each activity that the ionosphere may have, so that the observations themselves say which it is.

Where one satellite seems to spoil a search, another is made without it. All their candidates are weighed together.
"""

import math

from fircar.ambiguity.allowance import has_room_to_search
from fircar.ambiguity.integrity import protected
from fircar.ambiguity.rounding import fit_integers
from fircar.ambiguity.searching import Search
from fircar.ambiguity.verdict import Verdict
from fircar.ambiguity.weighing import Weighing
from fircar.fitting.estimate import Estimate
from fircar.linalg import add3, dot3
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.ambiguity.rounding import Fix
    from fircar.ambiguity.streak import Streak
    from fircar.differencing.links import Link
    from fircar.fitting.noise import Noise
    from fircar.fitting.promise import Promise

_SUSPICIOUS_GAIN = 6.0  # a satellite this far off is worth a search without it
_MOST_ATTEMPTS = 3
_HARMLESS_M2 = 0.015**2


class Inquiry:
    def __init__(
        self, links: "list[Link]", noise: "Noise", prior: "Estimate", promise: "Promise", streak: "Streak | None"
    ) -> None:
        self.steps = 0  # what it has cost
        self._links = links
        self._noise = noise
        self._prior = prior
        self._promise = promise
        self._streak = streak
        self._searches: list[Search] = []
        self._found: tuple[Weighing, Verdict] | None = None  # from all of them

    def run(self, pool: "list[Link]", step_limit: int, reserve: int) -> Verdict:
        """`pool` holds the best satellites first. No further search starts with fewer steps left than `reserve`."""
        links, noise, activities = self._links, self._noise, self._noise.activities()
        for activity, chance in activities:
            for link in links if len(activities) > 1 else ():
                link.covariance = noise.covariance(link, activity=activity)
            try:
                self._search(pool, math.log(chance), step_limit, reserve)
            except MemoryError:  # a board's heap was in pieces. As when steps run out, what was found before stands
                self._searches, self.steps = [], max(self.steps, step_limit)
            if self._found is None:
                noise.weigh(links, True)
                return Verdict(self._prior)
            weighing, verdict = self._found
            if (verdict.fixed and weighing.ranked[0].whole) or self._is_spent(step_limit, reserve):
                break
        if activity < 1:  # a satellite that is rounded on the quietest assumption would stay wrong
            noise.weigh(links, True)
        weighing.certify(verdict, links)
        if self._streak and weighing.ranked and not verdict.fixed:
            self._streak.note(weighing.ranked[0], verdict.probability)
        if len(activities) > 1:  # the noise is learned against the usual weights
            if activity > 1:
                noise.weigh(links, True)
            verdict.likeliest = verdict.likeliest and fit_integers(links, verdict.likeliest.integers, self._prior)
            if verdict.fixed and verdict.likeliest:
                self._steady(verdict, verdict.likeliest)
        return verdict

    def _is_spent(self, step_limit: int, reserve: int) -> bool:
        """Whether a further search would lack steps, or heap."""
        return step_limit - self.steps < reserve or not has_room_to_search()

    def _steady(self, verdict: Verdict, fix: "Fix") -> None:
        """FirCAR and the next held epoch use the usual weights. Where it costs nothing, so does this position."""
        position = protected(fix.fit, self._promise)[0].position
        shift = add3(position, verdict.estimate.position, -1.0)
        if dot3(shift, shift) < _HARMLESS_M2:
            verdict.estimate = Estimate(position, verdict.estimate.covariance)

    def _search(self, pool: "list[Link]", credit: float, step_limit: int, reserve: int) -> None:
        for _ in range(_MOST_ATTEMPTS):
            search = Search(pool, self._prior, credit, step_limit - self.steps)
            self._searches.append(search)
            if search.candidates:
                search.consult(self._links, self._prior)
            self.steps += search.steps
            weighing = Weighing(self._searches, self._prior, self._streak, self._noise.is_untaught)
            verdict = weighing.verdict(self._promise)
            self._found = weighing, verdict
            outlier = None if verdict.fixed or self._is_spent(step_limit, reserve) else _outlier(search)
            for beaten in weighing.ranked[1:]:  # it can never lead again, and a board has no room for its fit
                beaten.fix = None
            if outlier is None:
                break
            pool, credit = [link for link in pool if link is not outlier], credit + math.log(outlier.outlier_chance)


def _outlier(search: Search) -> "Link | None":
    fix = search.candidates[0].fix if search.candidates else None
    fix = fix and fit_integers(search.links, fix.integers, search.prior)
    if fix is None:
        return None
    gain, rows = fix.fit.worst()
    return rows[0].link if gain > _SUSPICIOUS_GAIN else None
