"""Phases that a receiver knows only to half a cycle, as it does for seconds after each return of a signal.

They take no integer and move no position, but they can still speak for one candidate and against another.
"""

import math

from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.differencing.links import Link
    from fircar.fitting.fit import Fit

_UNSETTLED = 0.25  # the share of such phases that mean nothing yet


def half_cycle_odds(links: "list[Link]", fit: "Fit") -> float:
    """Over chance, so that at a wrong position they add nothing on average. See `evidence`."""
    odds = 0.0
    for link in links:
        clocks = fit.clocks.get(link.group) if link.direct else None
        for band, carrier in enumerate(link.carriers):
            if carrier and carrier.has_phase and not carrier.fixable and clocks and clocks.bands[band]:
                expected, period_m = fit.predict(link, link.group), 0.5 * carrier.wavelength_m
                periods = (carrier.phase_m - (expected.lower_m if band else expected.upper_m)) / period_m
                variance = (expected.covariance[2 * band] + link.covariance[2 * band]) / (period_m * period_m)
                if variance < 0.25**2:  # any wider, and the next period's bell overlaps this one's
                    misfit = min(60.0, (periods - round(periods)) ** 2 / variance)
                    density = math.exp(-0.5 * misfit) / math.sqrt(2 * math.pi * variance)
                    odds += math.log(_UNSETTLED + (1 - _UNSETTLED) * density)
    return odds
