"""One epoch's verdict from its differences: what is held, what a fresh look finds, and which of the two to believe."""

from fircar.ambiguity.resolver import Resolver, proving_odds
from fircar.ambiguity.rounding import fit_integers
from fircar.ambiguity.streak import Streak
from fircar.ambiguity.verdict import Verdict
from fircar.fitting.chain import Chain, Step
from fircar.fitting.estimate import APART, Estimate
from fircar.fitting.floating import FloatTrack
from fircar.linalg import add3, dot3, trace3
from fircar.portable import TYPE_CHECKING, const
from fircar.rtk.holding import Hold

if TYPE_CHECKING:
    from fircar.aliases import Vector
    from fircar.differencing.links import Link
    from fircar.fitting.noise import Noise
    from fircar.fitting.promise import Promise
    from fircar.rtk.pace import Pace
    from fircar.settings import Settings

_LOOSE = 3.0  # once fixed, code only guards against gross errors
_OUTDONE_ODDS = const(4)
# Held integers that this epoch alone would not prove are compared with a fresh search from time to time.
_SOONEST_AUDIT_S, _LATEST_AUDIT_S = const(30), const(480)  # the wait doubles while no integer is added
_CREDIBLE_DOUBT = 0.005  # a carried position more doubtful than this would not stay within its stated deviations
_EXACT = (1e-6, 0.0, 0.0, 1e-6, 0.0, 1e-6)


class Estimator:
    """An epoch calls `begin` and `held`; then `kept`, or `stepped`, `followed` and `decided`; and last `remember`."""

    def __init__(self, settings: "Settings", noise: "Noise") -> None:
        self.resolver = Resolver(settings, noise)
        self.chain = Chain(noise)
        self.hold = Hold()
        self._track = FloatTrack()
        self._streak = Streak()
        self._mode = settings.mode
        self._step_s = self._travel_m = self._unaudited_s = 0.0
        self._audit_wait_s = _SOONEST_AUDIT_S

    def reset(self) -> None:
        self.hold.forget()
        self.chain.forget()
        self._track.forget()
        self._streak.forget()

    def begin(self, pace: "Pace", busy: bool) -> None:
        """`busy` says that this epoch has no time left for a search."""
        alone = pace.broken or self._mode == "single-epoch"
        if alone:
            self.reset()
        self._step_s = pace.step_s
        self._unaudited_s += pace.step_s
        self._streak.waited_s += pace.step_s
        self.resolver.allowance.rest(1e3 if alone else pace.step_s, busy)

    def held(self, links: "list[Link]", promise: "Promise", thorough: bool) -> Verdict | None:
        """None unless the held integers settle this epoch by themselves."""
        self.chain.find_jumps(links, self._step_s)
        self.hold.drop(self.chain.slipped)
        verdict = None if self.chain.slipped else self.hold.check(links, promise, thorough)
        if verdict:
            self._track.forget()
        if not (verdict and verdict.certain) or self.hold.lacks(verdict.certain.integers):
            self._audit_wait_s = _SOONEST_AUDIT_S
        return verdict

    def kept(self, held: Verdict) -> Verdict:
        self.hold.keep(held)
        return held

    def stepped(self, links: "list[Link]", code: Estimate, last: "Vector") -> Step | None:
        """`last` is the position reported an epoch ago."""
        step, still = self.chain.step(links, code, self._step_s), Estimate(last, _EXACT)
        self.hold.drop(self.chain.slipped)
        if self._mode == "static" and (step is None or step.estimate.apart(still) < APART):
            step = Step(still, step.hazard if step else _CREDIBLE_DOUBT)
        moved = add3(step.estimate.position if step else last, last, -1.0)
        self._travel_m = dot3(moved, moved) ** 0.5
        return step

    def followed(
        self, links: "list[Link]", step: Step | None, code: Estimate, promise: "Promise"
    ) -> tuple[Verdict | None, Estimate]:
        """What the last fix still gives, and the float position."""
        floating = self._track.update(code, step, self._step_s, self._travel_m)
        return self.hold.follow(links, step, code.widened(_LOOSE), promise, self.resolver), floating

    def decided(self, links: "list[Link]", held: Verdict | None, floating: Estimate, promise: "Promise") -> Verdict:
        """Any search here has a prior that owes nothing to a fix, so it can overrule what is held."""
        if held and held.fixed:
            return self._audited(links, held, floating, promise)
        fresh, self._unaudited_s = self.resolver.resolve(links, floating, promise, self._streak), 0.0
        self._audit_wait_s = _SOONEST_AUDIT_S
        if held and _overrules(fresh, held, _odds_alone(links, held, floating), promise):
            self.hold.forget()
        elif held and not (fresh.fixed or (fresh.certain and (fresh.doubt < held.doubt or not self.hold.may_fix))):
            self.hold.keep(held)
            self.hold.excuse(held)
            closer = trace3(held.estimate.covariance) < trace3(fresh.estimate.covariance)
            return held if held.fixed or (closer and held.doubt < _CREDIBLE_DOUBT) else fresh
        if fresh.certain:
            self.hold.take(fresh)
        return fresh

    def remember(self, links: "list[Link]", verdict: Verdict) -> None:
        position = verdict.estimate.position
        self.chain.remember(links, position)
        self.hold.count_from(position)
        self._track.count_from(position)
        if verdict.fixed:
            self._streak.forget()

    def _audited(self, links: "list[Link]", held: Verdict, floating: Estimate, promise: "Promise") -> Verdict:
        if self._unaudited_s >= self._audit_wait_s and self.resolver.allowance.may_search:
            self._unaudited_s, odds = 0.0, _odds_alone(links, held, floating)
            fresh = self.resolver.resolve(links, floating, promise) if odds < proving_odds(promise) else None
            if fresh and _overrules(fresh, held, odds, promise):
                self.hold.forget()
                return Verdict(floating)
            self._audit_wait_s = min(2 * self._audit_wait_s, _LATEST_AUDIT_S)
        return self.kept(held)


def _overrules(fresh: Verdict, held: Verdict, held_odds: float, promise: "Promise") -> bool:
    """Whether the search likes another position much better."""
    if not (fresh.likeliest and (held.certain or fresh.certain)) or fresh.odds < max(held_odds, 0) + _OUTDONE_ODDS:
        return False
    found = fresh.likeliest.fit
    return held.estimate.apart(found) > APART and promise.breaks(add3(found.position, held.estimate.position, -1.0))


def _odds_alone(links: "list[Link]", held: Verdict, floating: Estimate) -> float:
    """Of the held integers, as a search would judge them that knew nothing of their past."""
    fix = held.certain and fit_integers(links, held.certain.integers, floating)
    if not (held.certain and fix):
        return 0.0
    fix.misfits = held.certain.misfits
    return fix.odds()
