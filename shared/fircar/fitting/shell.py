"""The part of the ionosphere that all satellites share, as a thin shell with a vertical delay and a gradient.

Even a uniform shell differs between two distant receivers, which see a satellite at different elevations. By day that
is 1 to 2 mm/km on a low one: enough to round a rising satellite a cycle off on both bands.

It is learned from how the bands drift apart as the satellites move. That needs no integers, and must not use them:
a cycle too many on both bands looks like ionosphere, so a wrong one would teach the shell to expect more of its kind.
"""

import math

from fircar.differencing.links import Link
from fircar.fitting.estimate import GATE, Estimate
from fircar.fitting.fit import Row, fit_without_outliers
from fircar.fitting.noise import SHELL, obliquity2
from fircar.linalg import ZERO, add3, blend3, dot3
from fircar.orbits.store import ERA_S
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.aliases import Vector
    from fircar.differencing.links import Carrier
    from fircar.gnss.troposphere import Site

_EARTH_RADIUS = 6.371  # in millions of metres
_NIGHT_M, _NOON_M = 0.5, 3.5  # the usual vertical delay on L1, and what the sun adds at the equator, two hours late
_DELAY_M = 2.0  # its deviation: the sun's cycle changes it by day, and near the equator the evening has a peak
_GRADIENT, _TWIST = 0.7, 0.15  # deviations in mm/km: along the baseline, and that gradient's change to its left
_WEATHER_S = 14400  # after this long the shell is as uncertain again
_OWN_PER_S = 0.3**2 / 600  # each satellite's own ionosphere wanders by 0.3 mm/km in ten minutes
_MULTIPATH_M2 = 0.006**2  # of a change in the delay, at the zenith
_SPAN_S, _OLDEST_S = 120, 5  # between lessons; and of corrections that can give one


class Shell:
    def __init__(self) -> None:
        self._known: Estimate | None = None  # not a position: the delay beyond the usual, the gradient and the twist
        self._along = self._left = ZERO  # a millionth of the baseline in the horizon, and the same turned left
        self._marked_s = 0
        self._marks: dict[Carrier, tuple[Carrier, float, Vector]] = {}  # by upper carrier: the lower, delay, effects

    def correct(self, links: "list[Link]", base: "Site", baseline: "Vector", time_s: int) -> None:
        """`time_s` counts from ERA_S."""
        east, north, up = base.axes
        east_m, north_m = 1e-6 * dot3(baseline, east), 1e-6 * dot3(baseline, north)
        self._along = add3(add3(ZERO, east, east_m), north, north_m)
        self._left = add3(add3(ZERO, north, east_m), east, -north_m)
        turn = (time_s + (ERA_S - 14 * 3600) % 86400) % 86400 * (math.pi / 43200)
        usual_m = _NIGHT_M + _NOON_M * max(0.0, math.cos(turn) * up[0] - math.sin(turn) * up[1])
        if abs(time_s - self._marked_s) >= _SPAN_S and links and abs(links[0].age_s) < _OLDEST_S:
            self._learn(links, usual_m, abs(time_s - self._marked_s))
            self._marked_s = time_s
        state = add3(self._known.position if self._known else ZERO, (usual_m, 0.0, 0.0))
        for link in links:
            delay_m = link.shell_m = dot3(self._effects(link), state)
            for carrier in link.carriers:
                if carrier:
                    carrier.phase_m += delay_m * carrier.dispersion
                    carrier.code_m -= delay_m * carrier.dispersion

    def _learn(self, links: "list[Link]", usual_m: float, span_s: int) -> None:
        marks, self._marks, rows = self._marks, {}, []
        for link in links:
            upper, lower = link.carriers
            if upper and lower and upper.has_phase and lower.has_phase:
                effects, apart = self._effects(link), lower.dispersion - upper.dispersion
                delay_m = (upper.phase_m - lower.phase_m) / apart
                self._marks[upper] = lower, delay_m, effects
                if upper in marks and marks[upper][0] is lower:
                    change = Link(link.satellite)
                    change.slope = add3(effects, marks[upper][2], -1.0)
                    variance_m2 = effects[1] ** 2 * _OWN_PER_S * span_s + _MULTIPATH_M2 * obliquity2(link)
                    change_m = delay_m - marks[upper][1] - usual_m * change.slope[0]
                    rows.append(Row(change, change_m, None, (variance_m2, 0.0, 1.0)))
        usual = _DELAY_M**2, 0.0, 0.0, _GRADIENT**2, 0.0, _TWIST**2
        known, kept = self._known or Estimate(ZERO, usual), math.exp(-min(30.0, span_s / _WEATHER_S))
        prior = Estimate(add3(ZERO, known.position, kept), blend3(known.covariance, kept**2, usual, 1 - kept**2))
        fit = fit_without_outliers(rows, prior, GATE, len(rows) // 3)
        sound = fit and fit.misfit < GATE + 3 * fit.differences
        self._known = Estimate(fit.position, fit.covariance) if fit and sound else prior

    def _effects(self, link: "Link") -> "Vector":
        """Of a unit of each unknown on L1, rover less base."""
        squared = obliquity2(link)
        obliquity, tilt = math.sqrt(squared), dot3(link.slope, self._along) / _EARTH_RADIUS
        return (
            SHELL * link.sin_elevation * squared * obliquity * tilt,
            obliquity * math.sqrt(dot3(self._along, self._along)),
            -squared * dot3(link.slope, self._left),
        )
