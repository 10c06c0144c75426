"""How much to trust each observation: shapes from physics, and scales learned from the residuals."""

import math

from fircar.fitting.strength import Strengths
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.aliases import Bands
    from fircar.differencing.links import Link
    from fircar.fitting.fit import Fit, Row

# How fast the ionosphere leaves old corrections behind, with its rate unknown, and with it carried forward.
_UNKNOWN_M_PER_S, _CARRIED_M_PER_S = 0.0004, 0.00012
# A satellite's own factor on its variance rises when its misfit exceeds the expected by more than 1, and else decays.
_ROUGHNESS_GAIN, _GREATEST_EXCESS, _ROUGHEST = 0.15, 12, 16.0
_AGILITY = 1.7  # above 1, recent evidence counts for more, and a starting value far off is soon forgotten
# The ionosphere's variance over what is assumed, and how often. Real days range from 0.15 to 3 mm/km, and a
# travelling disturbance can arrive within minutes.
_UNKNOWN_LEVELS = (6.5, 0.2), (1.0, 0.3), (0.15, 0.3), (0.024, 0.2)
_KNOWN_LEVELS = (5.0, 0.1), (1.0, 0.9)
_LOST_IN_NOISE = 0.15  # of the phases' own variance
_FIRST_PHASE_M, _FIRST_WEIGHT, _CODE_PER_PHASE = 0.0035, 10, 100
_KNOWN = 6  # degrees of freedom, after which a variance is good to a factor of two
_LUCK = 0.3  # multipath can hide in the position for minutes, so small residuals count for less than large ones
_LUCK_SLOPE, _LUCK_LASTS = 5, 100  # the second in degrees of freedom
_MEMORY = 1000  # degrees of freedom
# Wrong integers show too quiet an ionosphere, and the next search meets the same one. So until it is known, good news
# from integers that gave no fix counts only this much.
_UNPROVEN = 0.1
SHELL = 0.9  # the square of the Earth's radius over that of the ionosphere, 350 km up


class Scale:
    """A variance that follows the evidence: quickly at first, then as a running mean, and never below a floor."""

    def __init__(self, sigma: float, floor: float, weight: float = _FIRST_WEIGHT) -> None:
        self.variance = sigma * sigma
        self.weight = weight  # in degrees of freedom
        self._floor = floor * floor

    def learn(self, found: float, expected: float, novelty: float) -> None:
        """From a sum of squares, and what the present variance would make it."""
        if expected > 0 and novelty > 0:
            self.weight = min(_MEMORY, self.weight + expected * novelty)
            step = min(0.8, _AGILITY * expected * novelty / self.weight) * (min(found / expected, 9.0) - 1)
            self.variance = max(self._floor, self.variance * (1 + step))


class Noise:
    def __init__(self) -> None:
        self.code = Scale(0.4, 0.12)  # metres
        self.code_excess = Scale(1.25, 1.1)  # of the code position's error over what its residuals suggest
        self.phase = Scale(_FIRST_PHASE_M, 0.0012)  # metres
        self.step = Scale(1.0, 0.3)  # of a phase's change between epochs, over `phase`
        self.ionosphere = Scale(0.0012, 0.00015, 0.8)  # metres per kilometre, on L1
        self.troposphere = Scale(0.0003, 0.00005)  # metres per kilometre
        self.strengths = Strengths()
        self.distance_km = 0.0
        self.wet_m2 = 0.0  # of the zenith delay that the height between the ends adds

    @property
    def is_learned(self) -> bool:
        return self.phase.weight > 0.2 * _MEMORY

    @property
    def is_untaught(self) -> bool:
        return self.phase.weight == _FIRST_WEIGHT

    def weigh(self, links: "list[Link]", afresh: bool) -> None:
        """Sets each link's noise and covariance, unless they still hold."""
        for link in links:
            if afresh or not link.weighed:
                for band, carrier in enumerate(link.carriers):
                    if carrier:
                        carrier.noise = self.strengths.noise(link, band, carrier)
                link.outlier_chance = self.strengths.outlier_chance(link)
                link.covariance, link.weighed = self.covariance(link), -0.1 < link.age_s < 0.1

    def covariance(self, link: "Link", phase: float = 1.0, air: float = 1.0, activity: float = 1.0) -> "Bands":
        """Of a link's phases, with these factors on the receivers' part, on all the rest, and on the ionosphere's."""
        ionosphere, shared = self._atmosphere(link)
        if activity != 1:  # where the ionosphere is quiet over a distance, so must the troposphere be to show it
            ionosphere, shared = ionosphere * activity, shared * min(1.0, math.sqrt(activity))
        shared += self.wet_m2 * unabsorbed_slant2(link)
        if not -0.1 < link.age_s < 0.1:
            drift_m = link.age_s * (_UNKNOWN_M_PER_S if link.ionosphere_m_per_s is None else _CARRIED_M_PER_S)
            ionosphere += drift_m * drift_m * obliquity2(link)
            shared += abs(link.age_s) * link.wander_m2_per_s
        ionosphere, shared, phase = air * ionosphere, air * shared, phase * self.phase.variance * link.roughness
        n1, n2, a, b = _bands(link)
        spread = ionosphere * a
        return phase * n1 + shared + spread * a, shared + spread * b, phase * n2 + shared + ionosphere * b * b

    def activities(self) -> list[tuple[float, float]]:
        """Factors by which the ionosphere's variance may yet differ, greatest first, each with its probability."""
        matters = self.ionosphere.variance * self.distance_km**2 / self.phase.variance
        levels = _KNOWN_LEVELS if self.ionosphere.weight > _KNOWN else _UNKNOWN_LEVELS
        if matters * levels[0][0] < 1:
            return [(1.0, 1.0)]
        found = [level for level in levels if level[0] >= 1 or matters * level[0] > _LOST_IN_NOISE]
        found[-1] = found[-1][0], 1 - sum([chance for _, chance in found[:-1]])  # it stands for the quieter ones too
        return found

    def learn_code(self, misfit: float, freedom: int, novelty: float) -> None:
        """Until there is a fix to learn from, noisy code is the only warning of noisy phases."""
        self.code.learn(misfit, freedom, novelty)
        if self.is_untaught:
            self.phase.variance = max(_FIRST_PHASE_M**2, min(1.0, self.code.variance) / _CODE_PER_PHASE**2)

    def learn_phases(self, fit: "Fit", misfits: "list[Link]", spans: float, fixed: bool) -> None:
        """One step of variance component estimation. `spans` is the time since the last, in which errors renew once.

        A satellite goes on getting rougher through a span that taught nothing, so the next makes up for it.
        """
        novelty, own_novelty = min(1.0, spans), min(2.0, spans)
        found, expected = [0.0] * 3, [0.0] * 3
        for row in fit.rows:
            link, (v1, v2), (w11, w12, w22) = row.link, fit.residuals(row), row.weights
            u1, u2 = w11 * v1 + w12 * v2, w12 * v1 + w22 * v2
            (w11, w12, w22), (c11, c12, c22) = _unabsorbed(fit, row), row.covariance
            n1, n2, a, b = _bands(link)
            phase, (ionosphere, troposphere) = link.roughness * self.phase.variance, self._atmosphere(link)
            found[0] += phase * (n1 * u1 * u1 + n2 * u2 * u2)
            expected[0] += phase * (n1 * w11 + n2 * w22)
            found[1] += ionosphere * (a * u1 + b * u2) ** 2
            expected[1] += ionosphere * (a * a * w11 + 2 * a * b * w12 + b * b * w22)
            found[2] += troposphere * (u1 + u2) ** 2
            expected[2] += troposphere * (w11 + 2 * w12 + w22)
            _roughen(link, v1 * u1 + v2 * u2 - (c11 * w11 + 2 * c12 * w12 + c22 * w22), own_novelty)
        for link in misfits:
            _roughen(link, _GREATEST_EXCESS, own_novelty)
        # A ramp, since a jump in the weight would let rounding decide on which epochs the later reviews fall.
        heed = max(_LUCK, min(1.0, 1 + _LUCK_SLOPE * (found[0] / expected[0] - 1))) if expected[0] > 0 else 0.0
        # What most satellites share is no roughness of their own. Left there, it would not warn of a rising one.
        usual = sorted([row.link.roughness for row in fit.rows])[len(fit.rows) * 3 // 5]
        self.phase.learn(found[0], expected[0], novelty * max(heed, min(1.0, self.phase.weight / _LUCK_LASTS)))
        proven = fixed or self.ionosphere.weight > _KNOWN or found[1] * usual > expected[1]
        self.ionosphere.learn(found[1] * usual, expected[1], novelty * (1.0 if proven else _UNPROVEN))
        self.troposphere.learn(found[2], expected[2], novelty)

    def _atmosphere(self, link: "Link") -> tuple[float, float]:
        """The variances of the ionosphere on L1 and of the troposphere."""
        stretch = link.roughness * self.distance_km * self.distance_km
        return (
            stretch * self.ionosphere.variance * obliquity2(link),
            stretch * self.troposphere.variance / (link.sin_elevation * link.sin_elevation + 0.002),
        )


def unabsorbed_slant2(link: "Link") -> float:
    """Height and clock absorb a zenith delay on all but the low satellites. The square of what they leave."""
    return (1 / link.sin_elevation - 2.4) ** 2 if 0.04 < link.sin_elevation < 0.4 else 0.0


def obliquity2(link: "Link") -> float:
    return 1 / (1 - SHELL + SHELL * link.sin_elevation * link.sin_elevation)


def _unabsorbed(fit: "Fit", row: "Row") -> "Bands":
    """The covariance of a row's weighted residuals: what the fit absorbed is not there to be found."""
    (w11, w12, w22), (p11, p12, p22) = row.weights, fit.predict(row.link, row.group).covariance
    e1, e2 = w11 * p11 + w12 * p12, w11 * p12 + w12 * p22
    f1, f2 = w12 * p11 + w22 * p12, w12 * p12 + w22 * p22
    return w11 - e1 * w11 - e2 * w12, w12 - e1 * w12 - e2 * w22, w22 - f1 * w12 - f2 * w22


def _roughen(link: "Link", excess: float, novelty: float) -> None:
    """`excess` is a satellite's misfit beyond what was expected of it."""
    roughness = link.roughness * (1 + novelty * _ROUGHNESS_GAIN * (min(excess, _GREATEST_EXCESS) - 1))
    if roughness > 1 or link.roughness > 1:
        link.roughness = max(1.0, min(_ROUGHEST, roughness))


def _bands(link: "Link") -> tuple[float, float, float, float]:
    """Both carriers' noise, then their dispersion."""
    upper, lower = link.carriers
    return (
        upper.noise if upper else 1.0,
        lower.noise if lower else 1.0,
        upper.dispersion if upper else 1.0,
        lower.dispersion if lower else 1.0,
    )
