"""From the candidates of one or more searches to a verdict. Each candidate counts by its probability."""

import math

from fircar.ambiguity.integrity import protected
from fircar.ambiguity.rounding import disputed, extend, fit_integers
from fircar.ambiguity.verdict import Verdict
from fircar.fitting.estimate import Estimate
from fircar.fitting.promise import ALLOWED_RISK
from fircar.linalg import ZERO, add3, blend3, outer3, trace3
from fircar.portable import TYPE_CHECKING
from fircar.solution import BY_LAMBDA

if TYPE_CHECKING:
    from fircar.ambiguity.searching import Candidate, Search
    from fircar.ambiguity.streak import Streak
    from fircar.differencing.links import Link
    from fircar.fitting.promise import Promise

_NEGLIGIBLE = 0.01 * ALLOWED_RISK
_MOST_DISPUTED = 0.34  # beyond this share of the satellites, a rival is another position rather than a few bad integers
# The odds rest on a model of the noise, which fails soonest with few satellites to spare. So the chance of wrong
# integers counts this many times, and this many over the square of those satellites. From simulated cold starts,
# which also show that a new engine's first search needs only the second: its guess of the noise is gloomy enough.
_GRAVITY, _THIN_GRAVITY = 2, 12
_HELD_SHARE = 0.8  # of the allowed risk; the rest is left for the position's own error
_COVER = 11  # a rival as likely as 1% then lies within three stated deviations


class Weighing:
    def __init__(self, searches: "list[Search]", prior: Estimate, streak: "Streak | None", untaught: bool) -> None:
        self.ranked = sorted([one for search in searches for one in search.candidates], key=lambda one: -one.odds)
        self._prior = prior
        # With an outlier among the satellites searched, the truth is on no list, and has the odds of chance.
        others = [search.beyond for search in searches] + [math.log(min(1.0, searches[0].outliers) or 1.0)]
        odds = [one.odds for one in self.ranked]
        if streak and streak.odds > 0.1 and odds and streak.favours(self.ranked[0]):
            odds = [one.odds + streak.odds * streak.favours(one) for one in self.ranked]
        top = max(others + odds[:1])
        weights = [math.exp(max(-60.0, one - top)) for one in odds + others]
        spare = self.ranked[0].fix.fit.redundancy if self.ranked and self.ranked[0].fix else 1
        self._luck = streak.luck if streak else 1.0
        self._gravity = max(
            1 if untaught and self._luck == 1 else _GRAVITY, self._luck * _THIN_GRAVITY / max(1, spare) ** 2
        )
        total = sum(weights)
        self._chances = [weight / total for weight in weights[: len(self.ranked)]]
        self._elsewhere = sum(weights[len(self.ranked) :]) / total

    def verdict(self, promise: "Promise") -> Verdict:
        verdict = Verdict(self._prior, BY_LAMBDA)
        if self.ranked:
            best = self.ranked[0]
            verdict.risk, verdict.probability = self._elsewhere * self._gravity, 0.0
            for one, chance in zip(self.ranked, self._chances):
                shift = add3(one.estimate.position, best.estimate.position, -1.0)
                risk = promise.risk(one.estimate.covariance, one.freedom, shift) if chance > _NEGLIGIBLE else 1.0
                verdict.risk += chance * risk * (self._luck if one is best else self._gravity)
                verdict.probability += chance * (1 - risk if one is not best else 1)
            verdict.likeliest, verdict.odds, verdict.ratio = best.fix, best.odds, best.search.ratio
            if verdict.fixed and best.fix:
                counted = promise.risk(best.fix.estimate().covariance, best.freedom)
                verdict.risk += self._luck * max(0.0, protected(best.fix.fit, promise)[1] - counted)
            verdict.estimate = self._spread_about(best.estimate.position if verdict.fixed else None)
        return verdict

    def certify(self, verdict: Verdict, links: "list[Link]") -> None:
        """Partial fixing: keeps the integers on which all likely candidates agree."""
        allowed, doubt = _HELD_SHARE * ALLOWED_RISK / self._gravity, self._elsewhere
        if doubt > allowed or not self.ranked:
            return
        best = self.ranked[0]
        integers, searched = best.integers(), best.search.links
        given_up = _left_open(best)
        for rival, chance in reversed(list(zip(self.ranked, self._chances))[1:]):
            differing = disputed(searched, integers, rival.integers()) if chance > _NEGLIGIBLE else searched
            if differing and doubt + chance <= allowed:
                doubt += chance
            else:
                given_up += [link for link in differing if link not in given_up]
        if len(given_up) <= _MOST_DISPUTED * len(searched):
            fix = fit_integers([link for link in searched if link not in given_up], integers, self._prior)
            fix = fix and extend(links, fix, self._prior)
            if fix and fix.fit.redundancy >= 1:
                verdict.certain, verdict.doubt = fix, doubt * self._gravity

    def _spread_about(self, centre: "tuple[float, float, float] | None") -> Estimate:
        """Or about the mean, which is the best estimate (Teunissen 2003). The float itself, where that is tighter."""
        parts = [(one.estimate, chance) for one, chance in zip(self.ranked, self._chances) if chance > _NEGLIGIBLE]
        parts.append((self._prior, self._elsewhere))
        mean, total = ZERO, blend3(self._prior.covariance, 0.0)
        for estimate, chance in parts:
            mean = add3(mean, estimate.position, chance)
        for estimate, chance in parts:
            spread = outer3(add3(estimate.position, centre or mean, -1.0))
            total = blend3(total, 1.0, estimate.covariance, chance)
            total = blend3(total, 1.0, spread, chance if centre else min(0.5, _COVER * chance))
        if not centre:
            total = blend3(total, 1.0, self._prior.covariance, _COVER * self._elsewhere)
        return (
            Estimate(centre or mean, total) if centre or trace3(total) < trace3(self._prior.covariance) else self._prior
        )


def _left_open(best: "Candidate") -> "list[Link]":
    """The satellites that depend on an ambiguity which the search left float."""
    differences, found = best.search.differences, []
    same = differences.integers([0] * len(differences.carriers))
    for column in differences.problem.columns[len(best.answer.integers) :]:
        found += [link for link in disputed(best.search.links, same, differences.integers(column)) if link not in found]
    return found
