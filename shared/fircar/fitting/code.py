"""The position that one epoch's differenced code gives, with little weight for reflected signals."""

from fircar.fitting.fit import Row, fit_position
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.differencing.links import Link
    from fircar.fitting.fit import Fit

_FREEDOM = 4  # real code errors follow Student's t with three to five degrees of freedom
_BAND_CORRELATION = 0.3  # both bands meet the same reflectors
_MOST_PASSES = 5
_SETTLED = 1.5  # no variance would change by more than this factor


def fit_code(links: "list[Link]", variance_m2: float) -> "Fit | None":
    """Iteratively reweighted. `variance_m2` is that of a signal whose noise is 1."""
    factors, fit = [1.0] * len(links), None
    for _ in range(_MOST_PASSES):
        fit = fit_position([_row(link, variance_m2 * factor) for link, factor in zip(links, factors)])
        if fit is None:
            break
        before = factors
        factors = [max(1.0, (_FREEDOM + misfit * old) / (_FREEDOM + 2)) for misfit, old in zip(fit.misfits, before)]
        if all([old < _SETTLED * new and new < _SETTLED * old for old, new in zip(before, factors)]):
            break
    return fit


def _row(link: "Link", variance_m2: float) -> Row:
    upper, lower = link.carriers
    variance_m2 *= link.code_excess
    c11, c22 = variance_m2 * upper.noise if upper else 1.0, variance_m2 * lower.noise if lower else 1.0
    covariance = c11, _BAND_CORRELATION * min(c11, c22), c22
    return Row(link, upper.code_m if upper else None, lower.code_m if lower else None, covariance)
