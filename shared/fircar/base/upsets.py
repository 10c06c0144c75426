"""The base's step where a plain fit fails: after slips, a slip of its time tags, or a move of kilometres."""

from fircar.base.steps import GATE, HERE, fit_step
from fircar.base.tags import FITTING, LagFit
from fircar.linalg import squared_distance
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.aliases import Equation, Prior
    from fircar.base.belief import Belief
    from fircar.base.steps import Change

_CODE_M2, _CODE_M2_PER_S2 = 0.25, 4e-4  # of a change of code: noise with multipath, and the ionosphere
_UNKNOWN = HERE, (1e12, 0.0, 0.0, 1e12, 0.0, 1e12)


def step_by_phase(
    belief: "Belief", found: "list[Change]", span_s: float, time_ns: int, away_m: float
) -> "Prior | None":
    """Flags are not taken at their word: converters set them at the start of each file.

    `away_m` is how far the base already is from the model's site, which makes it seem to creep.
    """
    phases = [change for change in found if change.phase_m is not None]
    for group in [change for change in phases if not change.slipped], phases:
        values_m = [change.phase_m or 0.0 for change in group]
        spread_m = max(values_m) - min(values_m) if group else 0.0
        far_m2 = _curvature_m2(spread_m) + (2e-4 * span_s * away_m) ** 2
        equations = [(c.slope, value, c.variance_m2(span_s) + far_m2) for c, value in zip(group, values_m)]
        step = _fit(belief, equations, 5)
        if step and squared_distance(HERE, step) < GATE and (len(group) > 5 or spread_m < 0.1 + span_s / 200):
            return step
        step = _step_less_lag(belief, equations, [change.rate_m_per_s for change in group], time_ns)
        if step := step or _fit(belief, equations, 8 if any(change.slipped for change in group) else 6):
            return step
    return None


def step_by_code(found: "list[Change]", span_s: float, noise: float) -> "Prior":
    codes_m = [change.code_m for change in found] or [0.0]
    variance_m2 = _CODE_M2 + _CODE_M2_PER_S2 * span_s * span_s
    far_m2 = _curvature_m2(max(codes_m) - min(codes_m))
    fit = fit_step([(c.slope, c.code_m, variance_m2 / c.sine + far_m2) for c in found], 5, noise)
    return fit[0] if fit else _UNKNOWN


def _step_less_lag(belief: "Belief", equations: "list[Equation]", rates: list[float], time_ns: int) -> "Prior | None":
    """Where the time tags slipped and the antenna stayed. A rounded tag slips by a millisecond now and then."""
    fit, noise = LagFit(equations, rates), belief.noise
    for lag_s in [fit.lag_s] * fit.certain + [1e-3, -1e-3]:
        found = fit_step([(s, m - rate * lag_s, m2) for (s, m, m2), rate in zip(equations, rates)], 5, noise)
        if found and found[1] < FITTING * noise and squared_distance(HERE, found[0]) < GATE:
            belief.known_lag().slip(time_ns, lag_s)
            return found[0]
    return None


def _fit(belief: "Belief", equations: "list[Equation]", least: int) -> "Prior | None":
    found = fit_step(equations, least, belief.noise, belief.blur_m2)
    return found[0] if found else None


def _curvature_m2(spread_m: float) -> float:
    """Over a long step the atmosphere changes, and ranges are no longer linear in it."""
    return (spread_m * (2e-4 + spread_m * 5e-8)) ** 2
