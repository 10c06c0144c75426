"""One satellite as seen from one site, interpolated between sparse exact orbit points.

A board cannot afford an orbit per satellite and epoch. Five points two minutes apart give polynomials that are good
to a millimetre for the minute either side of the middle one.
"""

import math
import sys
from array import array

from fircar.gnss.fixedpoint import square_root
from fircar.gnss.signals import GLONASS
from fircar.linalg import FLOAT_CODE
from fircar.orbits import kepler
from fircar.orbits.store import ERA_S
from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Sequence

    from fircar.aliases import Vector
    from fircar.gnss.troposphere import Site
    from fircar.orbits.ephemeris import Ephemeris

SPACING_S = const(120)
_LINE_UM, _SQUARE_UM = 12e6 * SPACING_S, 24e6 * SPACING_S**2
_CUBE_UM, _FOURTH_UM = 12e6 * SPACING_S**3, 24e6 * SPACING_S**4
# A parabola does for the position: over a minute either way, the cubic term is nearly a linear one.
_OUTER_PER_S, _BEND_PER_S2 = 2700 / _CUBE_UM - 1 / _LINE_UM, 12 / _SQUARE_UM
_INNER_PER_S = 6 / _LINE_UM - 2 * _OUTER_PER_S
_ON_HOST = sys.implementation.name == "cpython"  # where memory is cheap, and unpacking an array is not
_HAS_DOUBLES = FLOAT_CODE == "d"
SAGNAC_PER_M = 2.4323878e-13  # the Earth's rate of turn over the speed of light
SECONDS_PER_UM = 3.335640952e-15


class Track:
    """ "Range" is what a perfect receiver at the site would measure in a vacuum: distance and Earth rotation, less the
    satellite's clock."""

    def __init__(self, record: "array[int]") -> None:
        self.record = record  # of the ephemeris it follows
        self.node_s = -ERA_S  # the middle point's time, counted from ERA_S
        self.range_um = self.rate_mm_per_s = 0
        self._nodes: Sequence[int] = ()  # x, y, z from the site, and range, at each point
        self._terms: Sequence[float] = ()

    def centre_on(self, node_s: int, ephemeris: "Ephemeris", site: "Site") -> None:
        follows, precedes = node_s == self.node_s + SPACING_S, node_s == self.node_s - SPACING_S
        values = list(self._nodes[4:]) if follows else []
        for index in range(2 if follows else -2, -1 if precedes else 3):
            point = seen_from(site, ephemeris, node_s + index * SPACING_S)
            values += point[:4]
        if precedes:  # a replay that runs backward
            values += list(self._nodes[:16])
        rate_mm_per_s = (values[15] - values[7]) // (2000 * SPACING_S)
        terms = [point[4] * SECONDS_PER_UM]
        for axis in 0, 1, 2:
            a, b, c, d, e = values[axis::4]
            terms += (c * 1e-6, (d - b) * _INNER_PER_S + (e - a) * _OUTER_PER_S, (d + b - c - c) * _BEND_PER_S2)
        terms += _polynomial(values[3::4], rate_mm_per_s * 1000 * SPACING_S)
        before, at, after = sine_above(site, values[4:7]), sine_above(site, values[8:11]), sine_above(site, values[12:])
        terms += (at, (after - before) / (2 * SPACING_S), (after - 2 * at + before) / (2 * SPACING_S * SPACING_S))
        packed = array("f", terms)  # on the host too, so that it gives a board's results
        self._nodes, self._terms = (values, tuple(packed)) if _ON_HOST else (array("q", values), packed)
        self.node_s, self.range_um, self.rate_mm_per_s = node_s, values[11], rate_mm_per_s

    def sin_elevation(self) -> float:
        return self._terms[14]

    def sine_at(self, after_s: float) -> float:
        """Of the elevation, as `view` gives it."""
        terms = self._terms
        t = after_s - terms[0]
        return terms[14] + t * (terms[15] + t * terms[16])

    def view(self, after_s: float, span_s: float) -> tuple[float, float, float, float, float, float]:
        """For a signal sent `after_s` after the node by the satellite's clock, and one sent `span_s` before that:

        the vector from the site to the satellite; the earlier signal's sine of elevation; the range's change from the
        earlier signal, beyond what `rate_mm_per_s` accounts for; and the range's whole change since the node.
        """
        clock_s, x, vx, ax, y, vy, ay, z, vz, az, r1, r2, r3, r4, sine, sine_rate, sine_bend = self._terms
        t = after_s - clock_s
        earlier, middle = t - span_s, t - 0.5 * span_s
        cubic = r3 + 4.0 * r4 * middle
        return (
            x + t * (vx + t * ax),
            y + t * (vy + t * ay),
            z + t * (vz + t * az),
            sine + earlier * (sine_rate + earlier * sine_bend),
            span_s * (r1 + middle * (r2 + r2 + middle * (cubic + r3 + r3)) + 0.25 * span_s * span_s * cubic),
            t * (self.rate_mm_per_s * 1e-3 + r1 + t * (r2 + t * r3)),
        )

    def motion(self, after_s: float) -> "tuple[Vector, Vector, Vector, float, float, float]":
        """The vector to the satellite as in `view`, with its terms in time and in time squared; those of the range,
        beyond `rate_mm_per_s`; and the rate of the sine of elevation."""
        clock_s, x, vx, ax, y, vy, ay, z, vz, az, r1, r2, r3, r4, _, sine_rate, sine_bend = self._terms
        t = after_s - clock_s
        return (
            (x + t * (vx + t * ax), y + t * (vy + t * ay), z + t * (vz + t * az)),
            (vx + 2 * t * ax, vy + 2 * t * ay, vz + 2 * t * az),
            (ax, ay, az),
            r1 + t * (2 * r2 + t * (3 * r3 + 4 * t * r4)),
            r2 + t * (3 * r3 + 6 * t * r4),
            sine_rate + 2 * t * sine_bend,
        )


def seen_from(site: "Site", ephemeris: "Ephemeris", second: int) -> tuple[int, int, int, int, int]:
    """The vector to the satellite, its range and its clock, in micrometres, at a time counted from ERA_S."""
    if ephemeris.satellite // 100 == GLONASS:
        from fircar.orbits import glonass

        x, y, z, clock_um = glonass.state(ephemeris, ERA_S + second)
    else:
        x, y, z, clock_um = (kepler.float_state if _HAS_DOUBLES else kepler.state)(ephemeris, ERA_S + second)
    site_x, site_y, site_z = site.position_um
    x, y, z = x - site_x, y - site_y, z - site_z
    rotation_um = int((x * site_y - y * site_x) * (SAGNAC_PER_M * 1e-6))
    return x, y, z, square_root(x * x + y * y + z * z) + rotation_um - clock_um, clock_um


def rough_sine(site: "Site", ephemeris: "Ephemeris", second: int) -> float:
    """Of the elevation, to a hundredth of a degree."""
    if ephemeris.satellite // 100 == GLONASS:
        return sine_above(site, seen_from(site, ephemeris, second))
    place_um = kepler.float_state(ephemeris, ERA_S + second)
    return sine_above(site, [there - here for there, here in zip(place_um, site.position_um)])


def sine_above(site: "Site", vector_um: "Sequence[float]") -> float:
    x, y, z, up = vector_um[0] * 1e-6, vector_um[1] * 1e-6, vector_um[2] * 1e-6, site.axes[2]
    return (x * up[0] + y * up[1] + z * up[2]) / math.sqrt(x * x + y * y + z * z)


def range_beyond(x: float, y: float, z: float, offset: "Vector") -> tuple[float, float]:
    """How much longer the range to a satellite at (x, y, z) is from `offset` than from the site, and that range.

    Subtracting the two ranges would cost a metre in 32 bits.
    """
    bx, by, bz = offset
    square = x * x + y * y + z * z
    excess = bx * (bx - 2.0 * x) + by * (by - 2.0 * y) + bz * (bz - 2.0 * z)
    distance = math.sqrt(square + excess)
    return excess / (distance + math.sqrt(square)), distance


def _polynomial(values_um: list[int], step_um: int) -> tuple[float, float, float, float]:
    """Coefficients, in metres and seconds, of the quartic through five values less a steady step."""
    a, b, c, d, e = values_um
    odd, even = d - b, d + b - 2 * c
    third, fourth = e - a - 2 * odd, e + a - 2 * c - 4 * even
    return (
        (6 * odd - third - 12 * step_um) / _LINE_UM,
        (12 * even - fourth) / _SQUARE_UM,
        third / _CUBE_UM,
        fourth / _FOURTH_UM,
    )
