"""An epoch's differences, corrected and weighted by what earlier epochs have taught."""

import math

from fircar.fitting.code import fit_code
from fircar.fitting.estimate import Estimate
from fircar.fitting.noise import Noise
from fircar.fitting.promise import Promise
from fircar.gnss.signals import GLONASS
from fircar.linalg import ZERO, blend3, dot3, trace3
from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from fircar.aliases import Pair
    from fircar.ambiguity.glonass import Glonass
    from fircar.ambiguity.ties import Ties
    from fircar.ambiguity.verdict import Verdict
    from fircar.differencing.between import Between
    from fircar.differencing.differencer import Differencer
    from fircar.differencing.links import Link
    from fircar.fitting.code import CodeFit
    from fircar.fitting.shell import Shell
    from fircar.fitting.wet import WetDelay
    from fircar.gnss.observations import Epoch
    from fircar.settings import Settings

_SLOW_BASE_S = const(4)
_CODE_FREEDOM = const(8)  # the weight of the learned code noise against this epoch's own residuals
_NOVELTY_S = const(30)  # residuals further apart than this count as independent
# Integers less probable than these teach nothing. Wrong ones fit too well, so good news needs the surer ones.
_TEACHES, _WARNS = 0.99, 0.9
_SHELL_KM = 5  # nearer than this, the ionosphere that satellites share is lost in the multipath
_HUMID_CLIMB_M, _WET_PER_CLIMB = 100, 4e-5  # beyond that climb the wet delay is estimated; its deviation below it


class Observer:
    def __init__(self, settings: "Settings") -> None:
        self.noise = Noise()
        self.links: list[Link] = []
        self.between: Between | None = None  # a replay may know the base's next epoch
        self.promise = Promise((ZERO, ZERO, ZERO), 0.0, 0.0)  # for the rover's place at the last epoch observed
        self._reflections = 0.0  # see CodeFit; lately
        self._glonass_alone = settings.systems == "R"
        self._interval: tuple[Epoch, Epoch] | None = None  # a slow base's last two epochs, until they are needed
        self._glonass: Glonass | None = None
        self._ties: Ties | None = None
        self._wet: WetDelay | None = None
        self._shell: Shell | None = None
        self._pairs: dict[int, list[Pair | None]] = {}

    def forget(self) -> None:
        self._interval = None

    def note_interval(self, earlier: "Epoch", later: "Epoch") -> None:
        slow = _SLOW_BASE_S <= (later.time_ns - earlier.time_ns) * 1e-9 < 61
        self._interval = (earlier, later) if slow else None
        for link in self.links:
            if link.ionosphere_m_per_s and not slow:
                link.ionosphere_m_per_s = None

    def age(self, differencer: "Differencer") -> None:
        """The corrections are getting old."""
        if self._interval:
            from fircar.differencing.ageing import learn_trends

            learn_trends(differencer, *self._interval)
            self._interval = None

    def observe(
        self, differencer: "Differencer", epoch: "Epoch", bases: "dict[int, Epoch]", unreviewed_s: float | None
    ) -> None:
        """Brings `links` and `promise` up to date. Given the time since their last review, it renews all weights."""
        between = self.between
        links = self.links = between.update(differencer, epoch, bases) if between else differencer.update(epoch, bases)
        noise = self.noise
        self._pairs = differencer.selection.pairs
        self._align(epoch, bases)
        noise.distance_km = math.sqrt(dot3(differencer.around, differencer.around)) * 1e-3
        noise.wet_m2 = self._allow_for_climb(differencer)
        self._allow_for_distance(differencer)
        if unreviewed_s is not None:
            noise.strengths.review(links, unreviewed_s)
        noise.weigh(links, unreviewed_s is not None)
        self.promise = Promise(differencer.site.axes, noise.distance_km, noise.wet_m2)

    def fit_code(self) -> "CodeFit | None":
        return fit_code(self.links, self.noise.code.variance)

    def code_estimate(self, fit: "CodeFit", guess: "Estimate | None", since_s: float) -> "Estimate":
        """With the covariance that this epoch's residuals and the errors at past fixes suggest."""
        if (
            guess
            and not all([link.direct for link in self.links])
            and trace3(guess.covariance) < trace3(fit.covariance)
        ):
            fit = fit_code(self.links, self.noise.code.variance, guess) or fit
        self._reflections = max(fit.reflections, self._reflections * _NOVELTY_S / (_NOVELTY_S + since_s))
        scale = max(0.5, (_CODE_FREEDOM + fit.misfit) / (_CODE_FREEDOM + fit.freedom))
        self.noise.learn_code(fit.misfit, fit.freedom, min(1.0, since_s / _NOVELTY_S))
        return fit.widened(self.noise.code_excess.variance * scale)

    def allow_for_reflections(self, verdict: "Verdict", code: Estimate) -> None:
        """Where some signals were found reflected, others may have gone unnoticed and bent a float position."""
        if self._reflections > 1 and verdict.doubt == 1 and not verdict.fixed:
            hidden = self._reflections * (1 if verdict.probability < _TEACHES else 1 - verdict.probability)
            estimate = verdict.estimate
            verdict.estimate = Estimate(estimate.position, blend3(estimate.covariance, 1.0, code.covariance, hidden))

    def learn(self, verdict: "Verdict", code: "Estimate", since_s: float) -> bool:
        """Returns whether the verdict was sure enough to learn from."""
        fix, noise = verdict.likeliest, self.noise
        if fix is None:
            return False
        if self._glonass and verdict.probability > 0.1:
            self._glonass.measure(self.links, fix.fit.position, verdict.probability)
        if not verdict.fixed and verdict.probability < (_WARNS if fix.fit.misfit > fix.fit.differences else _TEACHES):
            return False
        if abs(self.links[0].age_s) > since_s - 0.5:  # these corrections have taught already, and have only aged since
            return False
        noise.learn_phases(fix.fit, fix.misfits, since_s / _NOVELTY_S, verdict.fixed)
        noise.code_excess.learn(fix.fit.apart(code), 3, min(1.0, since_s / _NOVELTY_S))
        if self._ties and verdict.probability > _TEACHES:
            self._ties.measure(fix.fit, self._pairs)
        if self._wet and verdict.certain:
            self._wet.learn(self.links, fix.fit, noise.wet_m2, since_s)
        return True

    def _align(self, epoch: "Epoch", bases: "dict[int, Epoch]") -> None:
        """Takes known delays out of the phases."""
        if GLONASS in bases:
            if self._glonass is None:
                from fircar.ambiguity.glonass import Glonass

                self._glonass = Glonass(self._glonass_alone)
            self._glonass.align(self.links, epoch, bases[GLONASS])
        if self._ties is None and any([pairs[3] or pairs[4] for pairs in self._pairs.values()]):
            from fircar.ambiguity.ties import Ties

            self._ties = Ties()
        if self._ties:
            self._ties.align(self.links, self._pairs)

    def _allow_for_distance(self, differencer: "Differencer") -> None:
        if self._shell is None and self.noise.distance_km > _SHELL_KM:
            from fircar.fitting.shell import Shell

            self._shell = Shell()
        if self._shell:
            self._shell.correct(self.links, differencer.sky.site, differencer.around, differencer.sky.second)

    def _allow_for_climb(self, differencer: "Differencer") -> float:
        """Returns the variance of the zenith delay that is left between the two heights."""
        rover, base = differencer.site, differencer.sky.site
        climb_m = rover.height_m - base.height_m
        if self._wet is None:
            if abs(climb_m) < _HUMID_CLIMB_M:
                return (_WET_PER_CLIMB * climb_m) ** 2
            from fircar.fitting.wet import WetDelay

            self._wet = WetDelay(base)
        self._wet.correct(self.links, rover, base)
        return self._wet.zenith_m2
