"""One epoch of the rover against the base's newest: differences in, and a solution out."""

from fircar.fitting.chain import carried
from fircar.fitting.estimate import APART, Estimate
from fircar.gnss.geodesy import moved
from fircar.linalg import ZERO, add3, dot3
from fircar.portable import TYPE_CHECKING, const
from fircar.rtk.estimator import Estimator
from fircar.rtk.observer import Observer
from fircar.rtk.pace import Pace
from fircar.solution import AMBIGUOUS, BAD_RANGES, FEW_PHASES, FIXED, FLOAT, ONE_COMMON_BAND, WEAK_GEOMETRY

if TYPE_CHECKING:
    from fircar.ambiguity.verdict import Verdict
    from fircar.differencing.differencer import Differencer
    from fircar.fitting.code import CodeFit
    from fircar.gnss.observations import Epoch
    from fircar.rtk.diagnostics import SatelliteFit
    from fircar.rtk.static import Mean
    from fircar.settings import Settings
    from fircar.solution import Solution

_LINEAR_M2 = const(2500)  # within 50 m of the model's position, linearising costs under 0.1 mm
RECENTRE_M2 = const(100)
_STRAYED = 5 * APART  # of a fix from the code, whose own fit understates its errors


class Relative:
    def __init__(self, settings: "Settings") -> None:
        self.observer = Observer(settings)
        self.estimator = Estimator(settings, self.observer.noise)
        self.note_interval = self.observer.note_interval
        self.verdict: Verdict | None = None  # of the last epoch
        self._settings = settings
        self._pace = Pace()
        self._last = Estimate(ZERO, ZERO + ZERO)  # the baseline
        self._mean: Mean | None = None

    @property
    def fixes_averaged(self) -> int:
        """In static mode."""
        return self._mean.count if self._mean else 0

    def reset(self) -> None:
        """Forgets integers and the float position. The learned noise stays."""
        self._mean = self.verdict = None
        self.observer.forget()
        self.estimator.reset()

    def diagnostics(self) -> "list[SatelliteFit]":
        """How each satellite fitted the last solution."""
        from fircar.rtk.diagnostics import satellite_fits

        return satellite_fits(self.observer.links, self.verdict, self.estimator.chain.slipped) if self.verdict else []

    def solve(
        self, differencer: "Differencer", epoch: "Epoch", bases: "dict[int, Epoch]", solution: "Solution"
    ) -> bool:
        """Fills in the solution, or else only its reason."""
        pace, observer, estimator = self._pace, self.observer, self.estimator
        self.verdict = None
        if solution.age_s > 0.5:
            observer.age(differencer)
        pace.begin(epoch.time_ns, not observer.noise.is_learned)
        observer.observe(differencer, epoch, bases, pace.unreviewed_s + pace.step_s if pace.reviews else None)
        estimator.begin(pace, differencer.selection.busy)
        held = estimator.held(observer.links, observer.promise, pace.reviews)
        if held and dot3(held.estimate.position, held.estimate.position) > _LINEAR_M2:
            held = None
        if held and not pace.reviews:
            verdict, learned = estimator.kept(held), False
        else:
            around = differencer.around
            fit = self._centred_code(differencer, epoch, bases, solution)
            if fit is None:
                return False
            held = held if differencer.around == around else None
            verdict, learned = self._with_code(differencer, epoch, bases, fit, held)
        estimator.remember(observer.links, verdict)
        pace.end(epoch.time_ns, held is None, learned)
        self._report(differencer, verdict, solution)
        return True

    def _centred_code(
        self, differencer: "Differencer", epoch: "Epoch", bases: "dict[int, Epoch]", solution: "Solution"
    ) -> "CodeFit | None":
        """The code's position, after moving the model near enough to it."""
        fit = self.observer.fit_code()
        for _ in range(4):
            if fit is None or not _LINEAR_M2 < dot3(fit.position, fit.position) < 1e12:
                break
            differencer.move(fit.position)
            self.observer.observe(differencer, epoch, bases, self._pace.unreviewed_s)
            fit = self.observer.fit_code()
        if fit and dot3(fit.position, fit.position) <= _LINEAR_M2:
            return fit
        solution.reason = BAD_RANGES if fit else differencer.selection.reason
        if fit:
            differencer.move(add3(ZERO, differencer.around, -1.0))
        return None

    def _with_code(
        self,
        differencer: "Differencer",
        epoch: "Epoch",
        bases: "dict[int, Epoch]",
        fit: "CodeFit",
        held: "Verdict | None",
    ) -> "tuple[Verdict, bool]":
        """The verdict, and whether the noise was learned from it."""
        pace, observer, estimator, promise = self._pace, self.observer, self.estimator, self.observer.promise
        if held and held.estimate.apart(fit) < _STRAYED:
            floating = code = observer.code_estimate(fit, held.estimate, pace.step_s + pace.unreviewed_s)
        else:
            step = estimator.stepped(observer.links, fit, add3(self._last.position, differencer.around, -1.0))
            guess = carried(Estimate(ZERO, self._last.covariance), step) if step else None
            code = observer.code_estimate(fit, guess, pace.step_s)
            held, floating = estimator.followed(observer.links, step, code, promise)
        if self._settings.third_band and not (held and held.fixed):
            from fircar.ambiguity.third_band import sharpened

            floating = sharpened(floating, differencer, epoch, bases, observer.noise.phase.variance)
        verdict, since_s = estimator.decided(observer.links, held, floating, promise), pace.takes_lesson()
        observer.allow_for_reflections(verdict, code)
        return verdict, since_s > 0 and observer.learn(verdict, code, since_s)

    def _report(self, differencer: "Differencer", verdict: "Verdict", solution: "Solution") -> None:
        estimate, self.verdict = verdict.estimate, verdict
        self._last = Estimate(add3(differencer.around, estimate.position), estimate.covariance)
        solution.ratio = verdict.ratio
        if verdict.fixed:
            solution.quality, solution.method = FIXED, verdict.method
            solution.satellites = len(verdict.likeliest.fit.rows if verdict.likeliest else differencer.links)
            if self._settings.mode == "static":
                from fircar.rtk.static import Mean

                self._mean = self._mean or Mean()
                estimate = self._mean.add(estimate, differencer.around, self._pace.step_s)
        else:
            solution.quality, solution.satellites = FLOAT, len(differencer.links)
            solution.reason = WEAK_GEOMETRY if verdict.certain else _why_not_fixed(differencer)
        solution.covariance_m2 = self.observer.promise.stated(estimate.covariance)
        solution.baseline = add3(differencer.around, estimate.position)
        solution.position_um = moved(differencer.site.position_um, estimate.position)
        if dot3(estimate.position, estimate.position) > RECENTRE_M2:
            differencer.move(estimate.position)


def _why_not_fixed(differencer: "Differencer") -> str:
    if sum([any(link.fixable()) for link in differencer.links]) < 5:
        return FEW_PHASES
    return AMBIGUOUS if any([all(pairs[:2]) for pairs in differencer.selection.pairs.values()]) else ONE_COMMON_BAND
