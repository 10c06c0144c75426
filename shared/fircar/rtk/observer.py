"""An epoch's differences, corrected and weighted by what earlier epochs have taught."""

import math

from fircar.fitting.code import fit_code
from fircar.fitting.noise import Noise
from fircar.fitting.promise import Promise
from fircar.gnss.signals import GLONASS
from fircar.linalg import dot3
from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from fircar.ambiguity.glonass import Glonass
    from fircar.ambiguity.verdict import Verdict
    from fircar.differencing.between import Between
    from fircar.differencing.differencer import Differencer
    from fircar.differencing.links import Link
    from fircar.fitting.estimate import Estimate
    from fircar.fitting.fit import Fit
    from fircar.fitting.wet import WetDelay
    from fircar.gnss.observations import Epoch
    from fircar.settings import Settings

_SLOW_BASE_S = const(4)
_CODE_FREEDOM = const(8)  # the weight of the learned code noise against this epoch's own residuals
_NOVELTY_S = const(30)  # residuals further apart than this count as independent
# Integers less probable than these teach nothing. Wrong ones fit too well, so good news needs the surer ones.
_TEACHES, _WARNS = 0.99, 0.9
_HUMID_CLIMB_M, _WET_PER_CLIMB = 100, 4e-5  # beyond that climb the wet delay is estimated; its deviation below it


class Observer:
    def __init__(self, settings: "Settings") -> None:
        self.noise = Noise()
        self.links: list[Link] = []
        self.between: Between | None = None  # a replay may know the base's next epoch
        self._glonass_alone = settings.systems == "R"
        self._interval: tuple[Epoch, Epoch] | None = None  # a slow base's last two epochs, until they are needed
        self._glonass: Glonass | None = None
        self._wet: WetDelay | None = None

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
    ) -> Promise:
        """Brings `links` up to date. Given the time since their last review, it renews all weights."""
        between = self.between
        links = self.links = between.update(differencer, epoch, bases) if between else differencer.update(epoch, bases)
        noise = self.noise
        if GLONASS in bases:
            self._glonass = self._glonass or self._new_glonass()
            self._glonass.align(links, epoch, bases[GLONASS])
        noise.distance_km = math.sqrt(dot3(differencer.around, differencer.around)) * 1e-3
        noise.wet_m2 = self._allow_for_climb(differencer)
        if unreviewed_s is not None:
            noise.strengths.review(links, unreviewed_s)
        noise.weigh(links, unreviewed_s is not None)
        return Promise(differencer.site.axes, noise.distance_km, noise.wet_m2)

    def fit_code(self) -> "Fit | None":
        return fit_code(self.links, self.noise.code.variance)

    def code_estimate(self, fit: "Fit", since_s: float) -> "Estimate":
        """With the covariance that this epoch's residuals and the errors at past fixes suggest."""
        freedom = fit.differences - 3
        scale = max(0.5, (_CODE_FREEDOM + fit.misfit) / (_CODE_FREEDOM + freedom))
        self.noise.learn_code(fit.misfit, freedom, min(1.0, since_s / _NOVELTY_S))
        return fit.widened(self.noise.code_excess.variance * scale)

    def learn(self, verdict: "Verdict", code: "Estimate", since_s: float) -> bool:
        """Returns whether the verdict was sure enough to learn from."""
        fix, noise = verdict.likeliest, self.noise
        if fix is None:
            return False
        if not verdict.fixed and verdict.probability < (_WARNS if fix.fit.misfit > fix.fit.differences else _TEACHES):
            return False
        novelty = min(1.0, since_s / _NOVELTY_S)
        noise.learn_phases(fix.fit, fix.misfits, novelty)
        noise.code_excess.learn(fix.fit.apart(code), 3, novelty)
        if self._glonass and verdict.fixed:
            self._glonass.measure(self.links, fix.fit.position)
        if self._wet and verdict.certain:
            self._wet.learn(self.links, fix.fit, noise.wet_m2, since_s)
        return True

    def _new_glonass(self) -> "Glonass":
        from fircar.ambiguity.glonass import Glonass

        return Glonass(self._glonass_alone)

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
