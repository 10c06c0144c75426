"""FirCAR: both integers of a dual-frequency double difference, with no position and no search.

Feng, Huang and Zhang, Acta Geodaetica et Cartographica Sinica 41(4), 2012. Equation numbers are theirs.
Range cancels between the two phases, so the fraction of their combination depends on the second integer alone.
"""

import math

from fircar.ambiguity.rounding import Fix, doubtful, fit_integers, without
from fircar.differencing.links import by_group
from fircar.fitting.estimate import GATE
from fircar.linalg import add3, dot3, times3
from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from fircar.differencing.links import Carrier, Link
    from fircar.fitting.estimate import Estimate

    Candidate = tuple[float, int, int]  # Fn, and the integers of the upper and the lower band

_LONGEST_PERIOD = const(10)  # more fractions than this lie closer together than phase noise
_NOISIEST_M2 = 0.022**2  # of the difference between the bands; beyond it, neighbouring fractions cannot be told apart
_MOST_SATELLITES = 12  # enough to place the rover; the others are then rounded
_MOST_FITS = 4

_periods: dict[float, int] = {}  # by the ratio of the wavelengths


def mask_deg(distance_km: float) -> float:
    """The paper's 25 degrees at 4 km and 30 at 12 km, continued."""
    return min(90.0, max(25.0, 22.5 + 0.625 * distance_km))


def period(upper_m: float, lower_m: float) -> int:
    """After how many cycles of the lower band the fractions most nearly repeat (table 1): 7 for L1 and L2."""
    ratio = lower_m / upper_m
    if ratio not in _periods:
        _periods[ratio] = min([(abs(n * ratio - round(n * ratio)), n) for n in range(1, _LONGEST_PERIOD + 1)])[1]
    return _periods[ratio]


def candidates(link: "Link", reference: "Link", prior: "Estimate", cycles: int) -> "list[Candidate]":
    """The best three for one double difference, or none where the float is too rough or the phases too noisy.

    Each lower integer near the float implies an upper one (eq. 1-5). Fn (eq. 9) weighs what disagreement that leaves
    between the bands, and how far it moves the float. `cycles` is the period: a float good to half of it leaves one
    likely candidate, and one good to one and a half periods, three (eq. 6-8).
    """
    (upper, lower), (reference_upper, reference_lower) = link.carriers, reference.carriers
    assert upper and lower and reference_upper and reference_lower
    c11, c12, c22 = add3(link.covariance, reference.covariance)
    slope = add3(link.slope, reference.slope, -1.0)
    between_m2, range_m2 = c11 - 2 * c12 + c22, dot3(slope, times3(prior.covariance, slope)) + c22
    upper_m, lower_m = upper.wavelength_m, lower.wavelength_m
    sigma = math.sqrt(range_m2) / lower_m
    if sigma > 0.75 * cycles or between_m2 > _NOISIEST_M2:
        return []
    reach = min(1.5 * cycles, max(0.5 * cycles, 3 * sigma, 1.0))
    first, second = upper.phase_m - reference_upper.phase_m, lower.phase_m - reference_lower.phase_m
    # In cycles: the float of the lower band, and the upper integer that a lower one of zero implies.
    centre, implied = (second - dot3(slope, prior.position)) / lower_m, (first - second) / upper_m
    ratio, between_weight, shift_weight = lower_m / upper_m, upper_m * upper_m / between_m2, 1 / (sigma * sigma)
    found = []
    for n2 in range(math.ceil(centre - reach), math.floor(centre + reach) + 1):
        between, shift = implied + ratio * n2, centre - n2
        n1 = round(between)
        between -= n1
        found.append((between * between * between_weight + shift * shift * shift_weight, n1, n2))
    return sorted(found)[:3]


def certainty(best: "list[Candidate]") -> float:
    """T of eq. 10. A wrong satellite's two candidates fit about equally badly, which puts it near 1."""
    return (best[1][0] + 1) / (best[0][0] + 1) if len(best) > 1 else 1.0


def propose(links: "list[Link]", prior: "Estimate", distance_km: float) -> Fix | None:
    """Integers for the high satellites that agree on one position (steps 2, 3 and 5). The best links come first."""
    lowest = math.sin(math.radians(mask_deg(distance_km)))
    choices, references = _choices(
        [link for link in links if link.sin_elevation > lowest and all(link.fixable())], prior
    )
    for _ in range(_MOST_FITS):
        integers: dict[Carrier, int] = {}
        for link in links:
            if link in choices or link in references:
                for carrier, integer in zip(link.carriers, choices[link][0][1:] if link in choices else (0, 0)):
                    assert carrier
                    integers[carrier] = integer
        fix = fit_integers(links, integers, prior) if len(choices) >= 4 else None
        if fix is None:
            break
        gain, rows = fix.fit.worst() if fix.fit.misfit > GATE else (0.0, [])  # no row gains more than all misfit
        if gain <= GATE:
            # One satellite low among high ones can be wrong unseen, and would then mislead every later rounding.
            unsure = doubtful(fix)
            return without(fix, unsure, prior) if unsure else fix
        link, lower = rows[0].link, rows[0].link.carriers[1]
        assert lower
        if fix.fit.redundancy < 2:  # the fit cannot tell which is wrong: drop the smallest T, then the lowest
            del choices[min(choices, key=lambda link: (certainty(choices[link]), link.sin_elevation))]
        elif link in references:
            references.remove(link)
        elif not _prefer(choices[link], fix.fit.surprise(rows[0]).lower_m / lower.wavelength_m):
            del choices[link]
        del fix  # a board has no room for two
    return None


def _choices(high: "list[Link]", prior: "Estimate") -> "tuple[dict[Link, list[Candidate]], list[Link]]":
    """The candidates of the satellites with the greatest T, and each system's reference."""
    found, references = [], []
    for group in by_group(high):
        upper, lower = group[0].carriers
        assert upper and lower
        cycles = period(upper.wavelength_m, lower.wavelength_m)
        references.append(group[0])
        for link in group[1:]:
            best = candidates(link, group[0], prior, cycles)
            if best:
                found.append((-certainty(best), link.satellite, link, best))
    return {link: best for _, _, link, best in sorted(found)[:_MOST_SATELLITES]}, references


def _prefer(best: "list[Candidate]", cycles_off: float) -> bool:
    """Replaces the leading candidate by the one that the other satellites point to, if there is one."""
    best[:] = [other for other in best[1:] if abs(other[2] - best[0][2] - cycles_off) < 1.5]
    return bool(best)
