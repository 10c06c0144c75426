"""What a fix leaves behind: its integers while their phases keep lock, and its position carried along the chain.

Neither can confirm the fix that they came from. Their doubt grows with every step, and only satellites that were not
held can lower it again.
"""

import math

from fircar.ambiguity.integrity import protected
from fircar.ambiguity.resolver import in_order_of_merit
from fircar.ambiguity.rounding import extend, fit_integers, without_outliers
from fircar.ambiguity.verdict import Verdict
from fircar.fitting.chain import carried
from fircar.fitting.estimate import APART, GATE, Estimate
from fircar.fitting.promise import PROVEN
from fircar.linalg import add3, trace3
from fircar.portable import TYPE_CHECKING
from fircar.solution import HELD

if TYPE_CHECKING:
    from fircar.aliases import Vector
    from fircar.ambiguity.resolver import Resolver
    from fircar.ambiguity.rounding import Fix
    from fircar.differencing.links import Carrier, Link
    from fircar.fitting.chain import Step
    from fircar.fitting.promise import Promise

_SELF_CHECKING, _PLENTY = 3, 8  # spare satellites: to need no chain, and to need no newcomers at once
_LEAST_DOUBT, _MOST_DOUBT = 1e-6, 0.05
_SAFE_RISK = 1e-5  # of imprecision: below it, the same satellites need not be judged again until the next review
_REUSED = 3.0  # the chain came from the same phases that it is now set beside


class Hold:
    def __init__(self) -> None:
        self.integers: dict[Carrier, int] = {}
        self.doubt = 0.0
        self._carried: Estimate | None = None
        self._faults = 0
        self._safe: dict[Carrier, int] | None = None  # the integers whose last judgement was below _SAFE_RISK
        self.may_fix = False  # integers that gave no fix give a good float, but only a search can make them a fix

    def forget(self) -> None:
        self.integers, self._carried = {}, None

    def take(self, verdict: Verdict) -> None:
        assert verdict.certain
        self.integers, self._carried = verdict.certain.integers, verdict.certain.estimate()
        self.doubt, self.may_fix = max(_LEAST_DOUBT, verdict.doubt), verdict.fixed

    def drop(self, links: "list[Link]") -> None:
        self._faults = len(links)
        for link in links:
            for carrier in link.carriers:
                if carrier in self.integers:
                    del self.integers[carrier]
                    self._safe = None

    def lacks(self, integers: "dict[Carrier, int]") -> bool:
        """Whether any of these is new."""
        return integers is not self.integers and not all([carrier in self.integers for carrier in integers])

    def count_from(self, reported: "Vector") -> None:
        if self._carried:
            self._carried = Estimate(add3(self._carried.position, reported, -1.0), self._carried.covariance)

    def check(self, links: "list[Link]", promise: "Promise", thorough: bool) -> Verdict | None:
        """The usual epoch: enough held satellites agree to need neither code nor chain. None if they do not."""
        fix = fit_integers(links, self.integers, None) if self.may_fix else None
        if fix is None or fix.fit.redundancy < _SELF_CHECKING or without_outliers(fix, None) is not fix:
            return None
        if thorough or fix.fit.redundancy < _PLENTY:
            fix = extend(links, fix, None)
        if fix is None:
            return None
        if fix.integers is self._safe and not thorough and not fix.fit.may_hide(GATE):
            verdict = Verdict(fix.estimate(), HELD).settle(fix, self.doubt, _SAFE_RISK)
        else:
            verdict = _judged(fix, self.doubt, promise)
            self._safe = fix.integers if verdict.risk - self.doubt < _SAFE_RISK else None
        return verdict if verdict.fixed else None

    def follow(
        self, links: "list[Link]", step: "Step | None", code: Estimate, promise: "Promise", resolver: "Resolver"
    ) -> Verdict | None:
        """Any other epoch. None once nothing is left of the fix."""
        chain = self._carried = carried(self._carried, step) if self._carried and step else None
        self.doubt += step.hazard if step else 0.0
        if chain is None or self.doubt > _MOST_DOUBT or chain.apart(code) > APART:
            self.forget()
            return None
        prior = chain.widened(_REUSED).merged(code)
        kept = without_outliers(fit_integers(links, self.integers, prior), prior)
        known = kept.odds() if kept else 0.0
        fix = kept and extend(links, kept, prior)
        if fix is not kept:
            fix = fix and without_outliers(extend(links, fix, prior), prior)
        verdict = self._weigh(links, fix, known, 0.0, code, promise) if fix else None
        if not (verdict and verdict.fixed) and _newcomers(links, fix):
            found = resolver.resolve(links, prior, promise)
            if found.certain:
                verdict = self._weigh(links, found.certain, known, found.doubt, code, promise) or verdict
        self.integers = verdict.certain.integers if verdict and verdict.certain else kept.integers if kept else {}
        if verdict is None or not (verdict.fixed or trace3(verdict.estimate.covariance) < trace3(chain.covariance)):
            verdict = verdict or Verdict(chain, HELD)
            verdict.estimate, verdict.doubt = chain, self.doubt
        return verdict

    def excuse(self, verdict: Verdict) -> None:
        """For a position that nothing could make firmer. Until then its weakness must drive the search for more."""
        fix = verdict.certain
        if fix and self.may_fix and verdict.risk < 0.5 and fix.fit.redundancy >= _SELF_CHECKING:
            verdict.risk = verdict.doubt + PROVEN * (verdict.risk - verdict.doubt)

    def keep(self, verdict: Verdict) -> None:
        if verdict.certain:
            self.integers, self.doubt = verdict.certain.integers, max(_LEAST_DOUBT, verdict.doubt)
        self._carried = verdict.estimate

    def _weigh(
        self, links: "list[Link]", fix: "Fix", known: float, rivals: float, code: Estimate, promise: "Promise"
    ) -> Verdict | None:
        """`known` is the odds that the held satellites alone gave, which say nothing of whether the chain is sound."""
        odds = fix.odds()
        doubt = self.doubt * math.exp(-max(-20.0, min(odds, max(0.0, odds - known), 20.0))) + rivals
        alone = fit_integers(links, fix.integers, code)
        if alone is None or doubt > _MOST_DOUBT:
            return None
        alone.misfits = fix.misfits
        verdict = _judged(alone, doubt, promise)
        if not self.may_fix or alone.fit.redundancy <= 2 * min(self._faults, 3):  # more slips may lie hidden
            verdict.risk = 1.0
        return verdict


def _judged(fix: "Fix", doubt: float, promise: "Promise") -> Verdict:
    estimate, risk = protected(fix.fit, promise)
    return Verdict(estimate, HELD).settle(fix, doubt, risk if fix.fit.redundancy > 0 else 1.0)


def _newcomers(links: "list[Link]", fix: "Fix | None") -> bool:
    held = fix.fit.links if fix else []
    return len(in_order_of_merit([link for link in links if link not in held])) > 1
