"""The front of the estimator: takes ephemerides, corrections and rover epochs, and gives solutions."""

import math

from fircar.differencing.differencer import Differencer
from fircar.differencing.selection import Selection
from fircar.fitting.fit import fit_position
from fircar.fitting.single import single_point
from fircar.gnss.geodesy import local_axes, offset_m
from fircar.gnss.gpstime import SECOND_NS
from fircar.gnss.signals import SYSTEMS
from fircar.gnss.troposphere import Site
from fircar.linalg import dot3, rotate3
from fircar.orbits.sky import Sky
from fircar.orbits.store import EphemerisStore
from fircar.portable import TYPE_CHECKING, const
from fircar.rtk.relative import Relative
from fircar.solution import NO_BASE_POSITION, NO_CORRECTIONS, OLD_CORRECTIONS, SINGLE, Solution

if TYPE_CHECKING:
    from fircar.aliases import Position
    from fircar.differencing.links import Link
    from fircar.gnss.observations import Epoch
    from fircar.orbits.ephemeris import Ephemeris
    from fircar.settings import Settings

_TAG_TOLERANCE_S = 0.05  # receivers' tags stray from the second by some milliseconds
_HDOP_INTERVAL_S = const(30)


class Engine:
    def __init__(self, settings: "Settings") -> None:
        self.settings = settings
        self.ephemerides = EphemerisStore()
        self.relative = Relative(settings)
        self.unwanted: set[int | str] = set()  # see Selection
        self._sky = Sky(self.ephemerides, Site((0, 0, 0)))  # from the base, once that is known
        self._differencer: Differencer | None = None
        self._bases: dict[int, Epoch] = {}  # by system, since systems may come at different rates
        self._station = 0
        self._position_um: Position | None = None
        self._in_view: list[Link] = []
        self._hdop = (0, 0, 0.0)  # for how many satellites, when, and its value
        if settings.base_position_um:
            self.set_base_position(settings.base_position_um)

    @property
    def base_position_um(self) -> "Position | None":
        """The one in use."""
        return self._sky.site.position_um if self._differencer else None

    def add_ephemeris(self, ephemeris: "Ephemeris") -> bool:
        """Returns whether it was taken."""
        return SYSTEMS[ephemeris.satellite // 100] in self.settings.systems and self.ephemerides.add(ephemeris)

    def set_base_position(self, position_um: "Position") -> None:
        """Of the antenna. A change forgets the corrections in hand. `Settings.base_position_um` overrides this."""
        position_um = self.settings.base_position_um or position_um
        if self._differencer is None or position_um != self._sky.site.position_um:
            if self._differencer:
                self._bases = {}
            self._sky = Sky(self.ephemerides, Site(position_um))
            self._differencer = Differencer(self._sky, Selection(self.settings, self.unwanted))
            self.reset()

    def add_base(self, epoch: "Epoch") -> None:
        if epoch.station != self._station:
            self._bases, self._station = {}, epoch.station
            self.reset()
        if self._bases:
            self.relative.note_interval(max(self._bases.values(), key=lambda earlier: earlier.time_ns), epoch)
        for signal, observations in epoch.signals.items():
            if observations and signal[0] in self.settings.systems:
                self._bases[SYSTEMS.index(signal[0])] = epoch

    def reset(self) -> None:
        """Forgets integers and the float position. Orbits, corrections and the learned noise stay."""
        self.relative.reset()

    def solve(self, epoch: "Epoch") -> Solution:
        self.ephemerides.now_s = epoch.time_ns // SECOND_NS
        solution = Solution(epoch.time_ns)
        solution.station = self._station
        bases = self._fresh_bases(epoch, solution)
        if not bases:
            solution.reason = OLD_CORRECTIONS if self._bases else NO_CORRECTIONS
        elif self._differencer is None:
            solution.reason = NO_BASE_POSITION
        elif self.relative.solve(self._differencer, epoch, bases, solution):
            solution.base_um = self._sky.site.position_um
            self._finish(solution, solution.position_um, self._differencer.rover_clock_m, self._differencer.links)
            return solution
        self._solve_alone(epoch, solution)
        return solution

    def sky_view(self) -> list[tuple[int, float, float]]:
        """Each satellite of the last solution, with its azimuth and elevation in degrees."""
        view, axes = [], local_axes(self._position_um or (0, 0, 0))
        for link in self._in_view:
            east, north, up = [-dot3(link.slope, axis) for axis in axes]
            azimuth, elevation = math.atan2(east, north), math.atan2(up, math.sqrt(east * east + north * north))
            view.append((link.satellite, math.degrees(azimuth) % 360, math.degrees(elevation)))
        return view

    def _fresh_bases(self, epoch: "Epoch", solution: Solution) -> "dict[int, Epoch]":
        ages_s = {system: (epoch.time_ns - base.time_ns) * 1e-9 for system, base in self._bases.items()}
        solution.age_s = min(ages_s.values(), key=abs) if ages_s else 0.0
        limit_s = self.settings.max_age_s + _TAG_TOLERANCE_S
        return {system: base for system, base in self._bases.items() if abs(ages_s[system]) <= limit_s}

    def _solve_alone(self, epoch: "Epoch", solution: Solution) -> None:
        guess = Site(self._position_um) if self._position_um else self._sky.site
        self.unwanted.clear()
        found = single_point(epoch, self._sky, Selection(self.settings, set()), guess)
        if isinstance(found, str):
            solution.reason, self._position_um, self._in_view = found, None, []
            return
        fit, site = found
        solution.quality, solution.satellites = SINGLE, len(fit.rows)
        solution.covariance_m2 = rotate3(fit.covariance, site.axes)
        clocks = fit.clocks[min(fit.clocks)]
        self._finish(solution, site.position_um, clocks.upper_m or clocks.lower_m, [row[0] for row in fit.rows])
        if self._differencer:
            solution.baseline = offset_m(site.position_um, self._sky.site.position_um)
        elif abs(self._sky.site.height_m) > 1e5:  # from the Earth's centre, floats cost metres
            self._sky = Sky(self.ephemerides, site)

    def _finish(self, solution: Solution, position_um: "Position", clock_m: float, links: "list[Link]") -> None:
        solution.time_ns = (solution.time_ns - int(clock_m * 3.33564) + 500000) // 1000000 * 1000000
        solution.position_um = self._position_um = position_um
        self._in_view = links
        when = self._sky.second // _HDOP_INTERVAL_S
        if self._hdop[:2] != (len(links), when):
            fit = fit_position([(link, 0.0, None, 1.0, 0.0, 1.0) for link in links])
            east, _, _, north, _, _ = rotate3(fit.covariance, local_axes(position_um)) if fit else (99.0,) * 6
            self._hdop = len(links), when, math.sqrt(abs(east + north))
        solution.hdop = self._hdop[2]
