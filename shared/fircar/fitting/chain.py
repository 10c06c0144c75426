"""The rover's step from one epoch to the next, from the change of every phase that kept lock.

A change needs no integer, and holds next to nothing of the atmosphere. The receivers' clocks change alike for all
systems, so five satellites of any kind give the step and check it.
"""

from fircar.fitting.estimate import GATE, Estimate
from fircar.fitting.fit import Row, fit_without_outliers
from fircar.linalg import ZERO, add3, blend3, dot3
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.aliases import Vector
    from fircar.differencing.links import Link
    from fircar.fitting.noise import Noise

_ATMOSPHERE_S = 600  # in this time the atmosphere's error has changed by its own size
_FREEDOM = 6  # the weight of the learned noise against a step's own residuals
_SLIP_M = 0.012  # half a cycle on both bands moves their difference by 27 mm
# The chance of a slip that nothing flagged: under open sky, and more for each satellite seen to slip or leave.
_SLIP_CHANCE, _PER_LOSS = 1e-4, 3e-3
_UNSEEN = 0.03  # the share of such slips that escapes one more spare satellite


class Step:
    """`estimate` is where the last epoch's reported position has gone, with the covariance of the step alone."""

    def __init__(self, estimate: Estimate, hazard: float) -> None:
        self.estimate = estimate
        self.hazard = hazard  # the chance that a slip has bent it


class Chain:
    def __init__(self, noise: "Noise") -> None:
        self.slipped: list[Link] = []  # in this epoch, with no flag
        self._noise = noise
        self._position: Vector = ZERO
        self._clocks_um: dict[int, int] = {}  # by system
        self._age_s = 0.0
        self._count = 0

    def forget(self) -> None:
        self._clocks_um = {}

    def remember(self, links: "list[Link]", position: "Vector") -> None:
        self._position, self._clocks_um, self._count = position, {}, 0
        for link in links:
            link.last_slope, self._clocks_um[link.system], self._age_s = link.slope, link.clock_um, link.age_s
            has_phase = False
            for carrier in link.carriers:
                if carrier:
                    carrier.last_m = carrier.phase_m if carrier.has_phase else None
                    has_phase = has_phase or carrier.has_phase
            self._count += has_phase

    def find_jumps(self, links: "list[Link]", step_s: float) -> None:
        """A slip shows as a jump between a satellite's two bands, whatever the rover did."""
        self.slipped = []
        for link in links:
            upper, lower = link.carriers
            if upper and lower and upper.has_phase and lower.has_phase:
                if upper.last_m is None or lower.last_m is None:
                    continue
                jump_m = upper.phase_m - upper.last_m - lower.phase_m + lower.last_m
                if not -_SLIP_M < jump_m < _SLIP_M:
                    c11, c12, c22 = self._covariance(link, step_s)
                    if jump_m * jump_m > GATE * (c11 - 2 * c12 + c22):
                        self._cut(link)

    def step(self, links: "list[Link]", code: Estimate, step_s: float) -> Step | None:
        """Also finds the slips that leave the two bands in agreement. `code` fills in what few phases leave open."""
        rows = self._rows(links, step_s)
        fit = fit_without_outliers(rows, code.widened(100.0), GATE, len(rows) // 3) if rows else None
        if fit is None:
            return None
        for row in rows:
            if row not in fit.rows:
                self._cut(row.link)
        freedom = max(0, fit.differences - 3)
        if fit.misfit > GATE + 3 * freedom:
            return None
        self._noise.step.learn(fit.misfit, freedom, 1.0)
        spare = max(0, fit.redundancy - (len(rows) - len(fit.rows)))
        hazard = (_SLIP_CHANCE + _PER_LOSS * max(0, self._count - len(fit.rows))) * _UNSEEN**spare
        scale = max(1.0, (_FREEDOM + fit.misfit) / (_FREEDOM + freedom))
        return Step(Estimate(fit.position, blend3(fit.covariance, scale)), hazard)

    def _rows(self, links: "list[Link]", step_s: float) -> list[Row]:
        rows: list[Row] = []
        for link in links:
            changes_m = [
                carrier.phase_m - carrier.last_m
                if carrier and carrier.has_phase and carrier.last_m is not None
                else None
                for carrier in link.carriers
            ]
            if link.system in self._clocks_um and changes_m != [None, None]:
                clock_um = link.clock_um - self._clocks_um[link.system]
                if not rows:
                    first_um, first_age_s = clock_um, link.age_s
                # A system whose corrections are of another moment has another base clock.
                shares_clock = abs(link.age_s - first_age_s) < 0.01 and abs(clock_um - first_um) < 100_000_000
                start_m = dot3(link.last_slope, self._position) + ((clock_um - first_um) * 1e-6 if shares_clock else 0)
                upper_m, lower_m = [None if change_m is None else change_m + start_m for change_m in changes_m]
                rows.append(Row(link, upper_m, lower_m, self._covariance(link, step_s)))
                rows[-1].group = -1 if shares_clock else link.system
        return rows

    def _covariance(self, link: "Link", step_s: float) -> "tuple[float, float, float]":
        air, age_s = min(2.0, step_s / _ATMOSPHERE_S), link.age_s
        if abs(age_s) > 0.1 or abs(self._age_s) > 0.1:  # old corrections drift, and new ones end that with a jump
            renewed = abs(age_s - self._age_s) < 0.5 * step_s or abs(age_s) < abs(self._age_s)
            link.age_s = max(abs(age_s), abs(self._age_s), step_s if renewed else 0.0)
            air = max(air, 1.0 if renewed else min(1.0, step_s / link.age_s))
        covariance = self._noise.covariance(link, self._noise.step.variance, air)
        link.age_s = age_s
        return covariance

    def _cut(self, link: "Link") -> None:
        self.slipped.append(link)
        for carrier in link.carriers:
            if carrier:
                carrier.last_m = None


def carried(estimate: Estimate, step: Step) -> Estimate:
    """Moves on an estimate whose position is counted from the last epoch's reported one."""
    moved = step.estimate
    return Estimate(add3(moved.position, estimate.position), blend3(estimate.covariance, 1.0, moved.covariance))
