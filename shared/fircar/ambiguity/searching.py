"""Fixing by search: LAMBDA on the best satellites lists candidates, and the rest of the sky weighs in on them."""

import math

from fircar.ambiguity.evidence import FREEDOM, distance_at_odds, noise_factor, odds_beyond, odds_over_chance
from fircar.ambiguity.half_cycles import half_cycle_odds
from fircar.ambiguity.problem import DoubleDifferences, with_references
from fircar.ambiguity.rounding import extend, fit_integers
from fircar.fitting.estimate import APART, Estimate
from fircar.linalg import blend3
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.ambiguity.lambda_search import Answer
    from fircar.ambiguity.rounding import Fix
    from fircar.differencing.links import Carrier, Link

_MOST_AMBIGUITIES, _MOST_CANDIDATES, _MOST_EXTENDED = 20, 12, 3
_REACH = 10.5  # rivals less likely than the best by this much are not listed: a tenth of the allowed risk
_OPEN_CYCLES2 = 0.1  # the likelihood of an ambiguity less certain than this is nearly flat, so it stays float
_FIT_STEPS = 150  # what fitting and rounding cost for each satellite, in the search's steps


class Candidate:
    def __init__(self, search: "Search", answer: "Answer", odds: float, estimate: Estimate) -> None:
        self.search = search
        self.answer = answer
        self.odds = odds
        self.estimate = estimate
        self.freedom = FREEDOM + len(answer.integers)
        self.fix: Fix | None = None  # once the whole sky has been fitted to it

    @property
    def whole(self) -> bool:
        """Whether it leaves no ambiguity float."""
        return len(self.answer.integers) == self.search.differences.problem.size

    def integers(self) -> "dict[Carrier, int]":
        differences = self.search.differences
        return differences.integers(differences.problem.original(self.answer))


class Search:
    """One search under one assumption, about the noise and about outliers, whose own odds are `credit`.

    `candidates` holds the best first. `beyond` is the odds of all that it did not list, and `steps` what it cost.
    """

    def __init__(self, pool: "list[Link]", prior: Estimate, credit: float, step_limit: int) -> None:
        groups = with_references(_first_ambiguities(pool))
        self.links = [link for group in groups for link in group]
        self.candidates: list[Candidate] = []
        self.prior = prior
        self.credit = self.beyond = credit
        self.steps, self.ratio = 0, 0.0
        if len(self.links) - len(groups) > 3:  # a satellite to spare
            self.differences = DoubleDifferences(groups, prior)
            self._list(step_limit)
            self.steps = self.differences.problem.steps

    @property
    def outliers(self) -> float:
        """How many of its satellites may be expected to mislead it."""
        return sum([link.outlier_chance for link in self.links])

    def consult(self, links: "list[Link]", prior: Estimate) -> None:
        """Lets all satellites judge the best candidate and its nearest rivals elsewhere."""
        best = self.candidates[0]
        least = best.odds - _REACH
        gain = self._extend(best, links, prior)
        # A rival that is not tried may share some of the best one's luck: all of it, if it lies close.
        shared, tried = max(0.0, 0.5 * gain), 1
        for rival in self.candidates[1:]:
            if rival.estimate.apart(best.estimate) < APART:
                rival.odds += gain
            elif tried < _MOST_EXTENDED and rival.odds > least and gain:
                shared, tried = max(shared, self._extend(rival, links, prior)), tried + 1
                if rival.odds < best.odds:  # only a winner's fit is read, and a board has no room for all
                    rival.fix = None
            else:
                rival.odds += shared
        self.beyond += shared

    def _list(self, step_limit: int) -> None:
        differences, problem = self.differences, self.differences.problem
        problem.decorrelate(len(differences.carriers), step_limit)
        depth = problem.size
        while depth and problem.variances[depth - 1] > _OPEN_CYCLES2:
            depth -= 1
        found = problem.nearest(depth, step_limit, _MOST_CANDIDATES, lambda best: distance_at_odds(best, _REACH, depth))
        if not found:
            return
        log_determinant = sum([math.log(variance) for variance in problem.variances[:depth]])
        covariance = differences.covariance(depth)
        for answer in found:
            estimate = Estimate(differences.position(answer), blend3(covariance, noise_factor(answer.distance, depth)))
            odds = self.credit + odds_over_chance(answer.distance, depth, log_determinant)
            self.candidates.append(Candidate(self, answer, odds, estimate))
        reach = distance_at_odds(found[0].distance, _REACH, depth)
        self.beyond = self.candidates[0].odds - _REACH
        if len(found) == _MOST_CANDIDATES:  # the rest go on as the last three quarters did: by a power of their rank
            power = (self.candidates[_MOST_CANDIDATES // 4 - 1].odds - odds) / math.log(4)
            reach, self.beyond = found[-1].distance, odds + math.log(_MOST_CANDIDATES / max(0.25, power - 1))
        self.beyond = max(self.beyond, self.credit + odds_beyond(reach, depth))
        second = found[1].distance if len(found) > 1 else distance_at_odds(found[0].distance, _REACH, depth)
        self.ratio = second / max(found[0].distance, 1e-3)
        problem.keep_for_answers(depth)

    def _extend(self, candidate: Candidate, links: "list[Link]", prior: Estimate) -> float:
        """Returns by how much its odds have changed."""
        fix = fit_integers(self.links, candidate.integers(), prior)
        self.steps += _FIT_STEPS * len(links)
        if not candidate.whole:
            candidate.fix = fix
            return 0.0
        before, fix = candidate.odds, fix and extend(links, fix, prior)
        if fix:
            candidate.fix, candidate.estimate = fix, fix.estimate()
            candidate.odds = self.credit + fix.odds() + half_cycle_odds(links, fix.fit)
            candidate.freedom = FREEDOM + fix.fit.differences
        return candidate.odds - before


def _first_ambiguities(links: "list[Link]") -> "list[Link]":
    subset: list[Link] = []
    room, started = _MOST_AMBIGUITIES, set()
    for link in links:
        if link.group in started:
            room -= 2 if all(link.fixable()) else 1
            if room < 0:
                break
        started.add(link.group)
        subset.append(link)
    return subset
