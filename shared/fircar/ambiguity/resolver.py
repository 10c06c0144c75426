"""Finds the integers: FirCAR first, and LAMBDA when FirCAR's answer is not beyond doubt."""

import math

from fircar.ambiguity import fircar
from fircar.ambiguity.allowance import Allowance, has_room_to_search
from fircar.ambiguity.integrity import protected
from fircar.ambiguity.rounding import extend
from fircar.ambiguity.verdict import Verdict
from fircar.portable import TYPE_CHECKING
from fircar.solution import BY_FIRCAR

if TYPE_CHECKING:
    from fircar.ambiguity.streak import Streak
    from fircar.differencing.links import Link
    from fircar.fitting.estimate import Estimate
    from fircar.fitting.noise import Noise
    from fircar.fitting.promise import Promise
    from fircar.settings import Settings

# Without a search the rivals are only estimated, so the odds must be a million to one. The ionosphere lines rivals
# up more densely than chance would, hence more with distance.
_UNSEARCHED_ODDS, _ODDS_PER_KM = 14.0, 0.6
_USUAL_GAIN = 12.0  # the worst of 20 sound satellites exceeds this once in 20 epochs: chi-square on two bands


class Resolver:
    def __init__(self, settings: "Settings", noise: "Noise") -> None:
        self._use_fircar = settings.ar == "fircar"
        self._noise = noise
        self.allowance = Allowance(settings.max_satellites)

    def resolve(
        self, links: "list[Link]", prior: "Estimate", promise: "Promise", streak: "Streak | None" = None
    ) -> Verdict:
        pool, luck = in_order_of_merit(links), streak.luck if streak else 1.0
        verdict = self._by_fircar(links, pool, prior, promise, luck) if self._use_fircar else None
        if verdict is None and self.allowance.may_search and has_room_to_search():
            from fircar.ambiguity.inquiry import Inquiry

            inquiry = Inquiry(links, self._noise, prior, promise, streak)
            verdict = inquiry.run(pool, self.allowance.steps, self.allowance.reserve)
            self.allowance.spend(inquiry.steps, verdict.probability > 0.5)
        return verdict or Verdict(prior)

    def _by_fircar(
        self, links: "list[Link]", pool: "list[Link]", prior: "Estimate", promise: "Promise", luck: float
    ) -> Verdict | None:
        fix = fircar.propose(pool, prior, promise.distance_km)
        fix = fix and extend(links, fix, prior)
        if fix is None or fix.fit.misfit > 2 * fix.fit.differences:
            return None
        odds = fix.odds()
        if odds < proving_odds(promise) + math.log(luck):
            return None
        if fix.fit.misfit > _USUAL_GAIN and fix.fit.worst()[0] > _USUAL_GAIN:
            return None
        estimate, risk = protected(fix.fit, promise)
        verdict = Verdict(estimate, BY_FIRCAR).settle(fix, 0.0, luck * risk)
        verdict.odds = odds
        return verdict


def proving_odds(promise: "Promise") -> float:
    """Integers with these odds need no search."""
    return _UNSEARCHED_ODDS + _ODDS_PER_KM * promise.distance_km


def in_order_of_merit(links: "list[Link]") -> "list[Link]":
    """Those with a fixable phase: two bands before one, then quiet before noisy."""
    ranked = []
    for link in links:
        upper, lower = link.fixable()
        if (upper or lower) and link.direct and not link.suspect:
            noise = (link.covariance[0] if upper else 0.0) + (link.covariance[2] if lower else 0.0)
            ranked.append((2 * (not upper) + (not lower), noise, link.satellite, link))
    return [entry[-1] for entry in sorted(ranked)]
