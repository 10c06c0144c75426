"""Finds by how much a base's measurements lag their time tags, as when a converter rounds those to the millisecond.

Each range is then off by its rate times the lag: up to 40 cm, of which a position can hide a large part.
"""

from fircar.base.steps import HERE
from fircar.fitting.one_clock import least_squares
from fircar.gnss.signals import GLONASS
from fircar.linalg import add3, dot3
from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from fircar.aliases import Equation, Vector
    from fircar.differencing.links import Link
    from fircar.orbits.sky import Sky

_SUSPECT, _CERTAIN = const(16), const(50)  # a lag's square over its variance
FITTING = const(4)  # the most by which residuals' variance may exceed the model's
_PHASE_M, _PHASE_PER_M = (
    0.003,
    5e-7,
)  # a strong phase's deviation, and the atmosphere's for each metre of baseline
_WIDE_LANE_M = 0.013
_AGEING_M_PER_S = 0.002  # of old corrections, whose errors can follow the range rates as a lag does
_TRIED_LAGS_S = 0.0, 1.5e-4, -1.5e-4, 3e-4, -3e-4, 4.5e-4, -4.5e-4
_HARMLESS_S = 3e-5  # moves a fix by up to 5 cm
_STRAY_S = 2e-5
_LEAST_LAG_S = 1e-5
_FIXED_LOOKS, _UNFIXED_LOOKS, _ALIKE_S = const(2), const(3), 1.5e-4
_PROBATION_S, _REACH_S = const(25), const(5)  # without fixes, for so long a lag is kept, and its rate trusted
_FASTEST = 3e-5  # a plain crystal's drift


class LagFit:
    """A position, a clock and a lag that each equation holds `rates` times."""

    def __init__(self, equations: "list[Equation]", rates: list[float], clocks: int = 1) -> None:
        self.spare = len(equations) - clocks - 4
        self.lag_s = self.certainty = self.scatter = 0.0
        self.position: Vector = HERE
        self.shift_per_s = self.position  # how a lag moves a position that ignores it
        self.weight = 0.0  # of the lag, against what a followed one may stray by
        plain = least_squares(equations) if self.spare > 1 else None
        of_rates = plain and least_squares([(slope, rate, m2) for (slope, _, m2), rate in zip(equations, rates)])
        if plain and of_rates:
            both = own = squares = 0.0
            for (_, _, variance), value, rate in zip(equations, plain[1], of_rates[1]):
                both, own = both + value * rate / variance, own + rate * rate / variance
                squares += value * value / variance
            self.lag_s = both / (own + 1.0)
            self.scatter = (squares - both * self.lag_s) / self.spare  # 1 where the variances are right
            self.certainty = both * self.lag_s / max(1.0, self.scatter)
            self.position = add3(plain[0][0], of_rates[0][0], -self.lag_s)
            self.shift_per_s, self.weight = of_rates[0][0], own / (own + max(1.0, self.scatter) / _STRAY_S**2)

    @property
    def certain(self) -> bool:
        return self.certainty > _CERTAIN and self.scatter < FITTING

    @property
    def spoils(self) -> bool:
        return self.certain and abs(self.lag_s) > _HARMLESS_S


class Lag:
    """Reflections at the rover can pass for a lag, so one is taken up only after several looks, and kept only while
    fixes bear it out. It is followed with its rate, since it is a clock's."""

    def __init__(self) -> None:
        self.largest_s = 0.0  # that fixes have borne out
        self.suspected = False  # whether the last look is worth another soon
        self.spoiling = False  # whether it showed a lag that is not allowed for
        self._lag_s = self._rate = self._reach_s = self._guess_s = 0.0
        self._looks = 0  # running, that found about the guess
        self._time_ns = self._proved_ns = 0

    def at(self, time_ns: int) -> float:
        return self._lag_s + self._rate * _within((time_ns - self._time_ns) * 1e-9, self._reach_s)

    def slip(self, time_ns: int, step_s: float) -> None:
        """A tag slips by a millisecond where it is rounded the other way, so even an unknown lag is then known."""
        self._add(time_ns, step_s if self._lag_s or abs(step_s) < 9e-4 else step_s / 2)

    def _add(self, time_ns: int, step_s: float) -> None:
        self._proved_ns = self._proved_ns if self._lag_s else time_ns
        self._lag_s, self._time_ns = self.at(time_ns) + step_s, time_ns
        if abs(self._lag_s) < _LEAST_LAG_S and abs(self._rate) < _LEAST_LAG_S / 10:
            self._lag_s = self._rate = 0.0

    def learn(self, phases: "Phases", time_ns: int, fixed: bool) -> None:
        lag_s = self.at(time_ns)
        fit = phases.fit_fixed() if fixed else phases.search(lag_s)
        self.suspected, self.spoiling = fit.certain or (fixed and fit.certainty > _SUSPECT), fixed and fit.spoils
        if fixed and lag_s:
            self._follow(fit, time_ns)
        elif fit.certain:
            alike = abs(lag_s + fit.lag_s - self._guess_s) < _ALIKE_S
            self._guess_s, self._looks = lag_s + fit.lag_s, self._looks * alike + 1
            if self._looks >= (_FIXED_LOOKS if fixed else _UNFIXED_LOOKS):
                self._lag_s = self._rate = self._looks = 0
                self._add(time_ns, self._guess_s)
        elif not self.suspected:
            self._looks = 0
            if abs(time_ns - self._proved_ns) * 1e-9 > _PROBATION_S:
                self._lag_s = self._rate = 0.0

    def _follow(self, fit: LagFit, time_ns: int) -> None:
        if fit.spare > 1 and fit.scatter < FITTING:
            span_s, step_s = (time_ns - self._time_ns) * 1e-9, fit.lag_s * (1 if fit.certain else fit.weight)
            self._add(time_ns, step_s)
            if self._lag_s:
                self._rate = _within(self._rate + 0.4 * step_s * span_s / (span_s * span_s + 2), _FASTEST)
            self._proved_ns, self._reach_s = time_ns, min(abs(span_s), 60) + _REACH_S
            self.largest_s = max(self.largest_s, abs(self._lag_s))


class Phases:
    """An epoch's phases at a solution's position, each against the highest satellite of its system."""

    def __init__(self, links: "list[Link]", sky: "Sky", offset: "Vector", baseline_m: float) -> None:
        self._offset = offset
        self._atmosphere_m = _PHASE_PER_M * baseline_m
        self._groups: dict[int, list[tuple[Link, float]]] = {}
        for link in sorted(links, key=lambda link: -link.sin_elevation):
            track, upper = sky.track(link.satellite), link.carriers[0]
            if track and upper and upper.fixable and link.system != GLONASS:
                self._groups.setdefault(link.system, []).append((link, track.rate_mm_per_s * -1e-3))

    def search(self, lag_s: float) -> LagFit:
        """For a position that may be some decimetres off. `lag_s` is in the phases already."""
        fits = [fit for fit in (self._fit_wide(tried_s - lag_s) for tried_s in _TRIED_LAGS_S) if fit.spare > 4]
        wide = min(fits, key=lambda fit: fit.scatter) if fits else LagFit([], [])
        if fits and wide.scatter < FITTING and not wide.certain:  # the upper band shows a smaller lag
            fit = self._fit_near(False, wide.position, wide.lag_s)
            return fit if fit.certain and abs(fit.lag_s - wide.lag_s) < _ALIKE_S / 2 else wide
        return wide

    def fit_fixed(self) -> LagFit:
        """On the upper band. Where the lag spans its cycles, the wide lane shows the way."""
        fit = self._fit_near(False, HERE, 0.0)
        if fit.scatter < FITTING:
            return fit
        wide = self._fit_wide(0.0)
        fit = self._fit_near(False, add3(HERE, wide.shift_per_s, -wide.lag_s), wide.lag_s)
        if fit.scatter >= FITTING:
            fit = self._fit_near(False, wide.position, wide.lag_s)
        return fit if fit.scatter < FITTING and fit.spare > 3 else wide

    def _fit_wide(self, lag_s: float) -> LagFit:
        fit = self._fit_near(True, HERE, lag_s)
        return fit if fit.scatter < FITTING else self._fit_near(True, fit.position, fit.lag_s)

    def _fit_near(self, wide: bool, shift: "Vector", lag_s: float) -> LagFit:
        """Whole cycles are taken off as this shift of the position and this lag suggest."""
        equations: list[Equation] = []
        rates = []
        sigma_m = (_WIDE_LANE_M if wide else _PHASE_M) + self._atmosphere_m
        groups = [[one for one in group if not wide or _has_lower(one[0])] for group in self._groups.values()]
        groups = [group for group in groups if len(group) > 1]
        for group in groups:
            rows, first_m = [], None
            weights = [1 / _variance_m2(link, wide, sigma_m) for link, _ in group]
            for link, rate in group:
                value_m, wavelength_m = _phase_m(link, wide)
                value_m -= dot3(link.slope, self._offset)
                left_m = value_m - dot3(link.slope, shift) - rate * lag_s
                first_m = left_m if first_m is None else first_m
                rows.append(link.slope + (value_m - round((left_m - first_m) / wavelength_m) * wavelength_m, rate))
            total = sum(weights)  # less their means, the rows are free of the system's clock
            means = [sum([a * b for a, b in zip(column, weights)]) / total for column in zip(*rows)]
            for row, weight in zip(rows, weights):
                x, y, z, value_m, rate = [value - mean for value, mean in zip(row, means)]
                equations.append(((x, y, z), value_m, 1 / weight))
                rates.append(rate)
        return LagFit(equations, rates, len(groups))


def _variance_m2(link: "Link", wide: bool, sigma_m: float) -> float:
    noise = max([carrier.noise for carrier in link.carriers[: 1 + wide] if carrier])
    return noise * (sigma_m**2 + (_AGEING_M_PER_S * link.age_s) ** 2) + link.wander_m2_per_s * abs(link.age_s)


def _has_lower(link: "Link") -> bool:
    lower = link.carriers[1]
    return bool(lower and lower.fixable)


def _phase_m(link: "Link", wide: bool) -> tuple[float, float]:
    """With its wavelength."""
    upper, lower = link.carriers
    assert upper
    if not (wide and lower):
        return upper.phase_m, upper.wavelength_m
    wavelength_m = 1 / (1 / upper.wavelength_m - 1 / lower.wavelength_m)
    return (upper.phase_m / upper.wavelength_m - lower.phase_m / lower.wavelength_m) * wavelength_m, wavelength_m


def _within(value: float, limit: float) -> float:
    return max(-limit, min(value, limit))
