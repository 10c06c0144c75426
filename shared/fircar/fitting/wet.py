"""The water vapour between a base and a rover far above or below it, which no standard atmosphere knows.

Left alone, a centimetre at the zenith is 2.5 cm of height. Low satellites tell the two apart.
"""

import math

from fircar.fitting.fit import Row, fit_position
from fircar.fitting.noise import unabsorbed_slant2
from fircar.gnss.troposphere import slant_factor
from fircar.linalg import add3
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.differencing.links import Link
    from fircar.fitting.fit import Fit
    from fircar.gnss.troposphere import Site

_SCALE_HEIGHT_M = 2200
_POLAR_M, _TROPICAL_M = 0.04, 0.17  # how far the whole column's zenith delay strays from the standard
_WEATHER_S = 7200  # after this long it is as uncertain again
_MEMORY_S = 600  # multipath on low satellites looks like water vapour, and is new only after this long


class WetDelay:
    def __init__(self, site: "Site") -> None:
        cos_latitude = site.axes[1][2]
        self._prior_m2 = self._column_m2 = (_POLAR_M + (_TROPICAL_M - _POLAR_M) * cos_latitude**4) ** 2
        self._column_m = self._share = 0.0

    @property
    def zenith_m2(self) -> float:
        return self._column_m2 * self._share * self._share

    def correct(self, links: "list[Link]", rover: "Site", base: "Site") -> None:
        self._share = math.exp(-rover.height_m / _SCALE_HEIGHT_M) - math.exp(-base.height_m / _SCALE_HEIGHT_M)
        self._remove(links, self._column_m)

    def learn(self, links: "list[Link]", fit: "Fit", assumed_m2: float, since_s: float) -> None:
        """`assumed_m2` is the zenith variance that the fit's weights allow for, which here is the unknown."""
        rows = []
        for row in fit.rows:
            slant = slant_factor(row.link.sin_elevation)
            covariance = add3(row.covariance, (1.0, 1.0, 1.0), -assumed_m2 * unabsorbed_slant2(row.link))
            rows.append(
                Row(
                    row.link, None if row.upper_m is None else slant, None if row.lower_m is None else slant, covariance
                )
            )
        unit = fit_position(rows)  # what position and clocks cannot absorb of a metre at the zenith
        if unit is None:
            return
        pull = 0.0
        for row, seen in zip(rows, fit.rows):
            (m1, m2), (v1, v2), (w11, w12, w22) = unit.residuals(row), fit.residuals(seen), row.weights
            pull += m1 * (w11 * v1 + w12 * v2) + m2 * (w12 * v1 + w22 * v2)
        weight = min(1.0, since_s / _MEMORY_S) * self._share
        before_m2 = min(self._prior_m2, self._column_m2 + self._prior_m2 * since_s / _WEATHER_S)
        self._column_m2 = 1 / (1 / before_m2 + weight * self._share * unit.misfit)
        change_m = self._column_m2 * weight * pull
        self._column_m += change_m
        self._remove(links, change_m)

    def _remove(self, links: "list[Link]", column_m: float) -> None:
        for link in links:
            share = self._share * slant_factor(link.sin_elevation)
            link.wet_m = self._column_m * share
            for carrier in link.carriers:
                if carrier:
                    carrier.phase_m -= column_m * share
