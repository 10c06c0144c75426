"""Where on Earth a receiver is, to a kilometre. From the Earth's centre, `single` would start every track twice."""

import math

from fircar.fitting.one_clock import least_squares
from fircar.gnss.geodesy import moved
from fircar.gnss.gpstime import SECOND_NS
from fircar.gnss.signals import GLONASS
from fircar.linalg import ZERO, add3, dot3
from fircar.orbits.kepler import float_state
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.aliases import Position, Vector
    from fircar.gnss.observations import Epoch
    from fircar.orbits.store import EphemerisStore

_FEWEST, _MOST = 7, 9  # satellites
_PASSES = 5
_MISFIT_M = 2000  # the orbits are those of a whole second, on a board's floats


def rough_position_um(epoch: "Epoch", store: "EphemerisStore") -> "Position | None":
    """None unless enough ranges agree on it."""
    ranges, place = _ranges(epoch, store), ZERO
    if len(ranges) < _FEWEST:
        return None
    for _ in range(_PASSES):
        equations = []
        for satellite, range_m in ranges:
            away = add3(place, satellite, -1.0)
            distance_m = math.sqrt(dot3(away, away))
            equations.append((add3(ZERO, away, 1 / distance_m), range_m - distance_m, 1.0))
        fit = least_squares(equations)
        if fit is None or not dot3(fit[0][0], fit[0][0]) < 1e15:
            return None
        place, residuals_m = add3(place, fit[0][0]), fit[1]
    return moved((0, 0, 0), place) if max(map(abs, residuals_m)) < _MISFIT_M else None


def _ranges(epoch: "Epoch", store: "EphemerisStore") -> "list[tuple[Vector, float]]":
    """Each satellite's position, and its range less its clock."""
    found: dict[int, tuple[Vector, float]] = {}
    second = (epoch.time_ns + SECOND_NS // 2) // SECOND_NS
    for table in epoch.signals.values():
        for satellite in table:
            is_wanted = len(found) < _MOST and satellite not in found and satellite // 100 != GLONASS
            ephemeris = is_wanted and store.get(satellite, second)
            if ephemeris:
                x, y, z, clock_um = float_state(ephemeris, second)
                found[satellite] = (x * 1e-6, y * 1e-6, z * 1e-6), (table[satellite][0] + clock_um) * 1e-6
    return list(found.values())
