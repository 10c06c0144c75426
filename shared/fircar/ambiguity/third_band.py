"""A third band checks and extends FirCAR.

The two lower bands lie so close together that their difference has a wavelength of 3 to 10 m, which the float
position rounds safely. That gives ranges free of ambiguity and of code multipath. Added to the float, they rule out
FirCAR's neighbouring candidates and the next period's, and every fix is then checked against them too.
"""

from fircar.differencing.carriers import observe
from fircar.fitting.estimate import GATE
from fircar.fitting.fit import Row, fit_without_outliers
from fircar.linalg import add3, dot3, times3
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.aliases import Pair
    from fircar.differencing.differencer import Differencer
    from fircar.differencing.links import Link
    from fircar.fitting.estimate import Estimate
    from fircar.gnss.observations import Epoch

_SIGMAS_PER_CYCLE = 8  # rounding then fails once in 15,000
_CAUTION = 2.0  # the lower band's noise is counted again when its integers are fixed


def sharpened(
    prior: "Estimate", differencer: "Differencer", rover: "Epoch", bases: "dict[int, Epoch]", phase_m2: float
) -> "Estimate":
    """`phase_m2` is the variance of a phase whose `noise` is 1."""
    rows: list[Row] = []
    for system, base in sorted(bases.items()):
        pair = differencer.selection.pairs[system][2]
        lanes = [
            _lane(link, pair, rover, base, phase_m2) for link in differencer.links if pair and link.group == system
        ]
        ranked = sorted([lane for lane in lanes if lane], key=lambda lane: lane[1])
        for cycles, variance_m2, wavelength_m, link in ranked:
            slope = add3(link.slope, ranked[0][3].slope, -1.0)
            spread_m2 = dot3(slope, times3(prior.covariance, slope)) + variance_m2 + ranked[0][1]
            if spread_m2 * _SIGMAS_PER_CYCLE**2 < wavelength_m * wavelength_m:
                cycles -= ranked[0][0]
                cycles -= round(cycles - dot3(slope, prior.position) / wavelength_m)
                rows.append(Row(link, cycles * wavelength_m, None, (variance_m2, 0.0, 1.0)))
    fit = fit_without_outliers(rows, prior, GATE, 2) if rows else None
    return fit if fit and fit.misfit < GATE + 2 * fit.differences else prior


def _lane(
    link: "Link", pair: "Pair", rover: "Epoch", base: "Epoch", phase_m2: float
) -> "tuple[float, float, float, Link] | None":
    """The difference of the two lower bands in cycles, its variance as a range, its wavelength, and the link."""
    lower = link.fixable()[1]
    ours = rover.signals.get(pair[0], {}).get(link.satellite)
    theirs = base.signals.get(pair[1], {}).get(link.satellite)
    third = observe(link, None, pair, ours, theirs) if ours and theirs else None
    if lower is None or third is None or not third.fixable:
        return None
    third.phase_m += link.shell_m * third.dispersion - link.wet_m  # on one band alone they would count twentyfold
    a, b = 1 / lower.wavelength_m, 1 / third.wavelength_m
    noise_m2 = _CAUTION * phase_m2 * lower.noise * (a * a + b * b) / (a - b) ** 2
    return a * lower.phase_m - b * third.phase_m, noise_m2 + link.covariance[2], 1 / (a - b), link
