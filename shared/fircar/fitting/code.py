"""The position that one epoch's differenced code gives, with little weight for reflected signals."""

from fircar.fitting.estimate import Estimate
from fircar.fitting.fit import Row, fit_position
from fircar.linalg import blend3
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.differencing.links import Link
    from fircar.fitting.fit import Fit

_FREEDOM = 4  # real code errors follow Student's t with three to five degrees of freedom
_BAND_CORRELATION = 0.3  # both bands meet the same reflectors
_MOST_PASSES = 8
_SETTLED = 1.5  # no variance would change by more than this factor
_UNCHECKED = 200.0, 20.0  # the misfit of a reflection some metres long; one spare satellite shows most of it
_REJECTED = 10  # a factor on a satellite's variance


class CodeFit(Estimate):
    def __init__(self, fit: "Fit", reflections: float) -> None:
        super().__init__(fit.position, fit.covariance)
        self.misfit = fit.misfit
        self.freedom = fit.differences - 3
        # Where some were rejected, a satellite's mean misfit at full weight. With none to spare, nothing can be.
        self.reflections = max(reflections, _UNCHECKED[fit.redundancy]) if fit.redundancy < 2 else reflections


def fit_code(links: "list[Link]", variance_m2: float, guess: "Estimate | None" = None) -> CodeFit | None:
    """Iteratively reweighted, which also says which links are `direct`. `variance_m2` is for a noise of 1.

    A `guess` helps to tell which signals are reflected. It has no part in the position.
    """
    factors = [1.0] * len(links)
    fit = _fit(links, variance_m2, factors, guess)
    if fit is None:
        return None
    plain_covariance, plain_misfit, spare = fit.covariance, fit.misfit, max(1, fit.redundancy)
    for count in range(_MOST_PASSES):
        if fit is None:
            return None
        before = factors
        factors = [max(1.0, (_FREEDOM + misfit * old) / (_FREEDOM + 2)) for misfit, old in zip(fit.misfits, before)]
        if all([old < _SETTLED * new and new < _SETTLED * old for old, new in zip(before, factors)]):
            break
        if 2 * count < _MOST_PASSES and max(factors) > _REJECTED:  # a reflection is always longer, so those go first
            factors = [new if sum(fit.residuals(row)) > 0 else 1.0 for new, row in zip(factors, fit.rows)]
        del fit  # a board has no room for two
        fit = _fit(links, variance_m2, factors, guess)
    for link, factor in zip(links, factors):
        link.direct = factor < _REJECTED
    if fit is None or max(factors) < _REJECTED:
        fit = _fit(links, variance_m2, factors, None) if guess else fit
        return CodeFit(fit, 0.0) if fit else None
    reflections = sum([misfit * factor for misfit, factor in zip(fit.misfits, factors)]) / len(links)
    if guess:
        fit = _fit(links, variance_m2, factors, None)
    else:  # the more of the spare satellites are blamed, the likelier it is that the wrong ones are
        doubt = min(1.0, len([link for link in links if not link.direct]) / spare)
        fit.covariance = blend3(fit.covariance, 1.0, plain_covariance, doubt * plain_misfit / spare)
    return CodeFit(fit, reflections) if fit else None


def _fit(links: "list[Link]", variance_m2: float, factors: list[float], guess: "Estimate | None") -> "Fit | None":
    rows = []
    for link, factor in zip(links, factors):
        (upper, lower), scale_m2 = link.carriers, variance_m2 * factor * link.code_excess
        c11, c22 = scale_m2 * upper.noise if upper else 1.0, scale_m2 * lower.noise if lower else 1.0
        covariance = c11, _BAND_CORRELATION * min(c11, c22), c22
        rows.append(Row(link, upper.code_m if upper else None, lower.code_m if lower else None, covariance))
    return fit_position(rows, guess)
