"""Sets of integers: fitting a position to them, and rounding further satellites given that position.

Integers belong to single differences, so each group and band has one arbitrary offset, which its clock absorbs.
"""

import math

from fircar.ambiguity.evidence import noise_factor, odds_over_chance
from fircar.differencing.links import by_group
from fircar.fitting.estimate import GATE
from fircar.fitting.fit import Row, fit_position
from fircar.linalg import add3
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.differencing.links import Carrier, Link
    from fircar.fitting.estimate import Estimate
    from fircar.fitting.fit import Expectation, Fit

_MARGIN = 10  # in squared standard deviations: how much worse than a satellite's integers the next best must fit
_DECISIVE_MARGIN = 24  # for a satellite that would move the position more than the position checks it


class Fix:
    """Integers and the position they give. Until it has been judged, it is only a proposal."""

    def __init__(self, integers: "dict[Carrier, int]", fit: "Fit") -> None:
        self.integers = integers
        self.fit = fit
        self.misfits: list[Link] = []  # satellites that no integers would reconcile with it

    def odds(self) -> float:
        """Over chance, given the fit's prior. See `evidence`."""
        fit = self.fit
        log_wavelength = sum([math.log(carrier.wavelength_m) for carrier in self.integers]) / len(self.integers)
        odds = odds_over_chance(
            fit.misfit, fit.differences, fit.log_determinant() - 2 * fit.differences * log_wavelength
        )
        return odds + sum([math.log(link.outlier_chance) for link in self.misfits])

    def estimate(self) -> "Estimate":
        """With the noise that the residuals show."""
        return self.fit.widened(noise_factor(self.fit.misfit, self.fit.differences))


def fit_integers(links: "list[Link]", integers: "dict[Carrier, int]", prior: "Estimate | None") -> Fix | None:
    """Keeps the integers that can be used now: those of fixable phases which are not alone on their band."""
    counts = [0] * 20  # by group and band
    for link in links:
        for band in 0, 1:
            carrier = link.carriers[band]
            if carrier is not None and carrier.fixable and carrier in integers:
                counts[2 * link.group + band] += 1
    if sum(counts) != len(integers) or 1 in counts:
        integers = {
            carrier: integers[carrier]
            for link in links
            for band, carrier in enumerate(link.fixable())
            if carrier and carrier in integers and counts[2 * link.group + band] > 1
        }
    fit = fit_position(_phase_rows(links, integers), prior) if integers else None
    return Fix(integers, fit) if fit else None


def without(fix: Fix, dropped: "list[Link]", prior: "Estimate | None") -> Fix | None:
    smaller = fit_integers([link for link in fix.fit.links if link not in dropped], fix.integers, prior)
    if smaller:
        smaller.misfits = fix.misfits
    return smaller


def without_outliers(fix: Fix | None, prior: "Estimate | None") -> Fix | None:
    """Moves the satellites that contradict the rest to `misfits`. None unless two are to spare for each."""
    faults = 0
    while fix and fix.fit.may_hide(GATE):
        gain, rows = fix.fit.worst()
        if gain <= GATE * noise_factor(fix.fit.misfit - gain, fix.fit.differences - 2):
            break
        fix.misfits = fix.misfits + [rows[0].link]
        fix, faults = without(fix, [row.link for row in rows], prior), faults + 1
        if fix and fix.fit.redundancy < min(2 * faults, faults + 2):
            return None
    return fix


def extend(links: "list[Link]", fix: Fix, prior: "Estimate | None") -> Fix | None:
    """Rounds the satellites that `fix` lacks. One is taken only if its best integers fit and no others come close."""
    waiting = [
        link
        for link in links
        if link.direct and (_lacks(fix.integers, link.carriers[0]) or _lacks(fix.integers, link.carriers[1]))
    ]
    if not waiting:
        return fix
    integers, fit = fix.integers.copy(), fix.fit
    if _start_bands(waiting, fit, integers):
        fit = fit_position(_phase_rows(links, integers), prior) or fit
    count = len(integers)
    misfits = [link for link in waiting if link.group in fit.clocks and _round(link, fit, integers)]
    extended = fit_integers(links, integers, prior) if len(integers) > count else fix
    if extended:
        extended.misfits = misfits
    return extended


def doubtful(fix: Fix) -> "list[Link]":
    """The satellites whose integers the other satellites do not single out."""
    found = []
    for row in fix.fit.rows:
        upper, lower = row.link.carriers
        upper, lower = None if row.upper_m is None else upper, None if row.lower_m is None else lower
        _, integers = _nearest(fix.fit.surprise(row), upper, lower, _MARGIN)
        if not integers or any(integers):
            found.append(row.link)
    return found


def disputed(links: "list[Link]", ours: "dict[Carrier, int]", theirs: "dict[Carrier, int]") -> "list[Link]":
    """The satellites on which two answers differ, once each band's most common difference is set aside."""
    found = []
    for group in by_group(links):
        for band in range(2):
            pairs = [(link, link.carriers[band]) for link in group]
            changes = [(link, ours[one] - theirs[one]) for link, one in pairs if one and one in ours and one in theirs]
            values = [change for _, change in changes]
            usual = max(values, key=values.count) if values else 0
            found += [link for link, change in changes if change != usual and link not in found]
    return found


def _phase_rows(links: "list[Link]", integers: "dict[Carrier, int]") -> list[Row]:
    rows = []
    for link in links:
        upper, lower = link.carriers
        upper_m = lower_m = None
        if upper is not None and (n1 := integers.get(upper)) is not None:
            upper_m = upper.phase_m - n1 * upper.wavelength_m
        if lower is not None and (n2 := integers.get(lower)) is not None:
            lower_m = lower.phase_m - n2 * lower.wavelength_m
        if upper_m is not None or lower_m is not None:
            rows.append(Row(link, upper_m, lower_m, link.covariance))
    return rows


def _lacks(integers: "dict[Carrier, int]", carrier: "Carrier | None") -> bool:
    return carrier is not None and carrier.fixable and carrier not in integers


def _start_bands(waiting: "list[Link]", fit: "Fit", integers: "dict[Carrier, int]") -> bool:
    """Gives each band that has no integer yet its arbitrary first one, on its cleanest satellite."""
    count = len(integers)
    for group in by_group(waiting):
        clocks = fit.clocks.get(group[0].group)
        for band in range(2):
            usable = [link for link in group if link.fixable()[band]]
            if len(usable) > 1 and not (clocks and clocks.bands[band]):
                first = min(usable, key=lambda link: (link.suspect, link.covariance[2 * band])).carriers[band]
                assert first
                integers[first] = 0
    return len(integers) > count


def _round(link: "Link", fit: "Fit", integers: "dict[Carrier, int]") -> bool:
    """Adds the satellite's missing integers if they are clear. Returns True if none fit."""
    (upper, lower), started = link.fixable(), fit.clocks[link.group].bands
    upper, lower = upper if started[0] else None, lower if started[1] else None
    n1, n2 = integers.get(upper) if upper else None, integers.get(lower) if lower else None  # a miss is slow on a board
    missing = [carrier for carrier, known in ((upper, n1), (lower, n2)) if carrier and known is None]
    if not missing:
        return False
    left = fit.predict(link, link.group)
    c11, c12, c22 = add3(left.covariance, link.covariance)
    margin = _DECISIVE_MARGIN if left.covariance[0] > link.covariance[0] else _MARGIN
    v1 = upper.phase_m - left.upper_m - (n1 or 0) * upper.wavelength_m if upper else 0.0
    v2 = lower.phase_m - left.lower_m - (n2 or 0) * lower.wavelength_m if lower else 0.0
    if n1 is not None:  # the band that is known tells of the other
        upper, v2, c22 = None, v2 - c12 / c11 * v1, c22 - c12 * c12 / c11
    elif n2 is not None:
        lower, v1, c11 = None, v1 - c12 / c22 * v2, c11 - c12 * c12 / c22
    left.upper_m, left.lower_m, left.covariance = v1, v2, (c11, c12, c22)
    misfit, found = _nearest(left, upper, lower, margin * max(1.0, noise_factor(fit.misfit, fit.differences)))
    if misfit <= GATE:
        integers.update(zip(missing, found))
    return misfit > GATE


def _nearest(
    left: "Expectation", upper: "Carrier | None", lower: "Carrier | None", margin: float
) -> tuple[float, tuple[int, ...]]:
    """The integers that best explain what is left of the phases on the bands given, after their misfit.

    They are left out unless all others fit worse by `margin`.
    """
    c11, c12, c22 = left.covariance
    if not (upper and lower):
        carrier = upper or lower
        assert carrier
        misfit, worse, integer = _along(left.upper_m, c11, carrier) if upper else _along(left.lower_m, c22, carrier)
        return misfit, (integer,) if worse >= margin else ()
    cycles, lean = left.lower_m / lower.wavelength_m, c12 / c22
    n2 = round(cycles)
    stride = 1 if cycles > n2 else -1
    best, second, integers = 1e30, 1e30, (0, 0)
    for _ in range(3 if c22 < 0.005 else 19):  # beyond 7 cm, go past the period after which the fractions repeat
        left_m = left.lower_m - n2 * lower.wavelength_m
        misfit = left_m * left_m / c22
        if misfit > best + margin:  # the nearest come first, so no later one matters either
            break
        more, worse, n1 = _along(left.upper_m - lean * left_m, c11 - lean * c12, upper)
        misfit += more
        if misfit < best:
            best, second, integers = misfit, min(best, misfit + worse), (n1, n2)
        elif misfit < second:
            second = misfit
        n2, stride = n2 + stride, -stride - 1 if stride > 0 else 1 - stride
    return best, integers if second - best >= margin else ()


def _along(residual_m: float, variance_m2: float, carrier: "Carrier") -> tuple[float, float, int]:
    """On one band: the best integer's misfit, how much worse the next is, and that integer."""
    wavelength_m, variance_m2 = carrier.wavelength_m, max(variance_m2, 1e-8)
    integer = round(residual_m / wavelength_m)
    left_m = abs(residual_m - integer * wavelength_m)
    return left_m * left_m / variance_m2, wavelength_m * (wavelength_m - 2 * left_m) / variance_m2, integer
