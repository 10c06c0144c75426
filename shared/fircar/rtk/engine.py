"""The front of the estimator: takes ephemerides, corrections and rover epochs, and gives solutions."""

import math
import sys

from fircar.base.watch import BaseWatch
from fircar.differencing.differencer import Differencer
from fircar.differencing.selection import Selection
from fircar.fitting.single import horizontal_dilution, single_point
from fircar.gnss.geodesy import local_axes, offset_m
from fircar.gnss.gpstime import SECOND_NS
from fircar.gnss.signals import SYSTEMS
from fircar.gnss.troposphere import Site
from fircar.linalg import dot3, rotate3
from fircar.orbits.sky import Sky
from fircar.orbits.store import EphemerisStore
from fircar.portable import TYPE_CHECKING, const
from fircar.rtk.coasting import Coast, coast_from
from fircar.rtk.relative import RECENTRE_M2, Relative
from fircar.settings import BOARD_MAX_SATELLITES
from fircar.solution import (
    BASE_MOVED,
    BASE_TAGS_OFF,
    NO_BASE_POSITION,
    NO_CORRECTIONS,
    OLD_CORRECTIONS,
    SINGLE,
    Solution,
)
from fircar.streams.station import Station

if TYPE_CHECKING:
    from fircar.aliases import Calibration, Position
    from fircar.differencing.links import Link
    from fircar.gnss.observations import Epoch
    from fircar.orbits.ephemeris import Ephemeris
    from fircar.orbits.tag_check import TagCheck
    from fircar.settings import Settings

_TAG_TOLERANCE_S = 0.05  # receivers' tags stray from the second by some milliseconds
_HDOP_INTERVAL_S = const(120)  # in which the same satellites' dilution changes by a few percent
_BRISK_NS = 2_500_000_000  # between a rover's epochs; a slower one has none to coast through


class Engine:
    def __init__(self, settings: "Settings") -> None:
        self.settings = settings
        self.ephemerides = EphemerisStore()
        self.relative = Relative(settings)
        self.base = BaseWatch(settings)
        self.antennas = settings.rover_antenna, settings.base_antenna
        self.unwanted: set[int | str] = set()  # see Selection
        self.hurried = False  # set it while later epochs are waiting, and searches are put off
        self._sky = Sky(self.ephemerides, Site((0, 0, 0)))  # from the base, once that is known
        self._differencer: Differencer | None = None
        self._bases: dict[int, Epoch] = {}  # by system, since systems may come at different rates
        self._unplaced = False  # whether corrections come from a station with no position yet
        self._newest: Epoch | None = None  # of them
        self._position_um: Position | None = None
        self._in_view: list[Link] = []
        self._tag_checks: dict[int, TagCheck] = {}
        self._hdop = (0, 0, 0.0)  # for how many satellites, when, and its value
        self._coast: Coast | None = None
        self._last_ns = 0  # of the rover's epoch before this one
        self._follow_base()

    @property
    def base_position_um(self) -> "Position | None":
        """The one in use."""
        return self.base.position_um

    def add_ephemeris(self, ephemeris: "Ephemeris") -> bool:
        """Returns whether it was taken."""
        return SYSTEMS[ephemeris.satellite // 100] in self.settings.systems and self.ephemerides.add(ephemeris)

    def set_base_position(self, position_um: "Position", station: "int | None" = None) -> None:
        """An announcement of the antenna's position: the base's observations decide whether it is followed."""
        self.base.announce(Station(station, position_um))

    def set_antennas(self, rover: "Calibration", base: "Calibration") -> None:
        if (rover, base) != self.antennas:
            self.antennas = rover, base
            if self._differencer:
                self._differencer.calibrate(rover, base)
            self.reset()

    def add_base(self, epoch: "Epoch") -> None:
        if epoch.doubted:
            self._settle_tags(0, epoch, self.base.position_um)
        if epoch.station != self.base.station:
            if not self.base.admits(epoch.station):
                self._unplaced = True  # the old station's last corrections still serve for a while
                return
            self._bases = {}
            self.reset()
        self._unplaced = False
        if self._bases and self._newest:
            self.relative.note_interval(self._newest, epoch)
        for signal, observations in epoch.signals.items():
            if observations and signal[0] in self.settings.systems:
                self._bases[SYSTEMS.index(signal[0])] = self._newest = epoch
        if self.unwanted:
            self._drop_unwanted_bases()

    def reset(self) -> None:
        """Forgets integers and the float position. Orbits, corrections and the learned noise stay."""
        self.relative.reset()
        self._coast = None

    def solve(self, epoch: "Epoch") -> Solution:
        self.ephemerides.now_s = epoch.time_ns // SECOND_NS
        if epoch.doubted:
            self._settle_tags(1, epoch, self._position_um or self.base.position_um)
        self._follow_base()
        solution = Solution(epoch.time_ns)
        is_brisk, self._last_ns = abs(epoch.time_ns - self._last_ns) < _BRISK_NS, epoch.time_ns
        if not self._fresh_bases(epoch, solution):
            reason = NO_BASE_POSITION if self._unplaced else OLD_CORRECTIONS if self._bases else NO_CORRECTIONS
        elif self._coasts(epoch, solution):
            return solution
        elif self._solve_relative(epoch, solution):
            self._coast = self._new_coast(epoch, solution) if is_brisk and solution.fixed else None
            if sys.implementation.name == "micropython":  # 5 kB that only a report reads
                self.relative.verdict = None
            return solution
        else:
            reason = self.base.reason or solution.reason
        alone, self._coast = Solution(epoch.time_ns, reason), None
        alone.age_s, alone.station = solution.age_s, solution.station
        self._solve_alone(epoch, alone)
        return alone

    def sky_view(self) -> list[tuple[int, float, float]]:
        """Each satellite of the last solution, with its azimuth and elevation in degrees."""
        view, axes = [], local_axes(self._position_um or (0, 0, 0))
        for link in self._in_view:
            east, north, up = [-dot3(link.slope, axis) for axis in axes]
            azimuth, elevation = math.atan2(east, north), math.atan2(up, math.sqrt(east * east + north * north))
            view.append((link.satellite, math.degrees(azimuth) % 360, math.degrees(elevation)))
        return view

    def _drop_unwanted_bases(self) -> None:
        """A system that is no longer decoded would keep its last epoch, with all other systems, on a board's heap."""
        for system, base in list(self._bases.items()):
            if base is not self._newest:
                tables = [table for signal, table in base.signals.items() if signal[0] == SYSTEMS[system]]
                if all([satellite in self.unwanted for table in tables for satellite in table]):
                    del self._bases[system]

    def _new_coast(self, epoch: "Epoch", fix: Solution) -> Coast | None:
        """Only within a board's cap on satellites, which stands for a board's shortage of time."""
        settings, differencer, newest, verdict = self.settings, self._differencer, self._newest, self.relative.verdict
        if settings.max_satellites > BOARD_MAX_SATELLITES or settings.mode != "kinematic":
            return None
        assert differencer and newest and verdict
        if differencer.base_lag_s or (self.base.lag and self.base.lag.suspected):
            return None
        if any([self._bases[link.system] is not newest for link in differencer.links]):
            return None
        return coast_from(verdict, differencer, (epoch, newest), fix)

    def _coasts(self, epoch: "Epoch", solution: Solution) -> bool:
        coast, self._coast, differencer, base = self._coast, None, self._differencer, self.base
        if not (coast and differencer and self._newest and self._position_um):
            return False
        if base.reason or (base.moves and base.moves.news) or not coast.solve(epoch, self._newest, solution):
            offset = offset_m(self._position_um, differencer.site.position_um)
            if dot3(offset, offset) > RECENTRE_M2:
                differencer.move(offset)
            return False
        self._coast, solution.base_um = coast, base.position_um
        self._finish(solution, solution.position_um, coast.clock_m, differencer.links)
        return True

    def _solve_relative(self, epoch: "Epoch", solution: Solution) -> bool:
        """The base is watched before, and again after, when its satellites are sure to have tracks."""
        base, newest = self.base, self._newest
        if not (base.position_um and newest):
            return False
        self._sky.set_time(epoch.time_ns)
        base.look(self._sky, newest)
        self._follow_base()
        if base.located:  # the tracks are there, and now a board has more room for it than beside a solution
            base.check_ranges(self._sky, newest)
        differencer, position_um = self._differencer, base.position_um
        assert differencer
        differencer.base_lag_s = base.lag.at(newest.time_ns) if base.lag else 0.0
        differencer.selection.hurried = self.hurried
        bases, solution.reason = self._fresh_bases(epoch, solution), base.reason
        solved = not solution.reason and self.relative.solve(differencer, epoch, bases, solution)
        base.look(self._sky, newest)
        base.check_ranges(self._sky, newest)
        if base.reason or base.position_um != position_um:
            solution.reason = BASE_MOVED
            self.reset()
        elif solved and base.spoils(differencer, solution, self._has_time_left()):
            solution.reason = BASE_TAGS_OFF
            if base.known_lag().at(newest.time_ns) != differencer.base_lag_s:
                self.reset()
        elif solved:
            solution.base_um = position_um
            self._finish(solution, solution.position_um, differencer.rover_clock_m, differencer.links)
            return True
        return False

    def _has_time_left(self) -> bool:
        """For another search in this epoch."""
        return not (self.hurried or self.relative.estimator.resolver.allowance.exhausted)

    def _follow_base(self) -> None:
        position_um = self.base.position_um
        if position_um and (self._differencer is None or position_um != self._sky.site.position_um):
            if self._differencer:  # older epochs may be from the old place
                self._bases = {system: epoch for system, epoch in self._bases.items() if epoch is self._newest}
            self._sky = Sky(self.ephemerides, Site(position_um))
            self._differencer = Differencer(self._sky, Selection(self.settings, self.unwanted))
            self._differencer.calibrate(*self.antennas)
            self.reset()

    def _settle_tags(self, end: int, epoch: "Epoch", position_um: "Position | None") -> None:
        """A system that came with another time tag than the rest is used only if its ranges fit."""
        from fircar.orbits.tag_check import TagCheck

        if end not in self._tag_checks:
            self._tag_checks[end] = TagCheck(self.ephemerides)
        self._tag_checks[end].settle(epoch, position_um)

    def _fresh_bases(self, epoch: "Epoch", solution: Solution) -> "dict[int, Epoch]":
        fresh, least_s = {}, None
        for system, base in self._bases.items():
            age_s = (epoch.time_ns - base.time_ns) * 1e-9
            if least_s is None or abs(age_s) < abs(least_s):
                least_s = age_s
            if abs(age_s) <= self.settings.max_age_s + _TAG_TOLERANCE_S:
                fresh[system] = base
        solution.age_s, solution.station = least_s or 0.0, self.base.station or 0
        return fresh

    def _solve_alone(self, epoch: "Epoch", solution: Solution) -> None:
        if self._is_lost():
            from fircar.fitting.whereabouts import rough_position_um

            rough_um = rough_position_um(epoch, self.ephemerides)
            self._sky = Sky(self.ephemerides, Site(rough_um)) if rough_um else self._sky
        guess = Site(self._position_um) if self._position_um else self._sky.site
        self.unwanted.clear()
        found = single_point(epoch, self._sky, Selection(self.settings, set()), guess)
        if not isinstance(found, str) and self._is_lost():
            self._sky = Sky(self.ephemerides, found[1])  # from the Earth's centre, floats cost metres
            found = single_point(epoch, self._sky, Selection(self.settings, set()), self._sky.site)
        if isinstance(found, str):
            solution.reason, self._position_um, self._in_view = found, None, []
            return
        fit, site = found
        solution.quality, solution.satellites = SINGLE, len(fit.links)
        solution.covariance_m2 = rotate3(fit.covariance, site.axes)
        self._finish(solution, site.position_um, fit.clock_m, fit.links)
        if self._differencer:
            solution.baseline = offset_m(site.position_um, self._sky.site.position_um)

    def _is_lost(self) -> bool:
        """Whether the sky is still seen from no place on Earth."""
        return not self._differencer and abs(self._sky.site.height_m) > 1e5

    def _finish(self, solution: Solution, position_um: "Position", clock_m: float, links: "list[Link]") -> None:
        solution.time_ns = (solution.time_ns - int(clock_m * 3.33564) + 500000) // 1000000 * 1000000
        solution.position_um = self._position_um = position_um
        self._in_view = links
        when = self._sky.second // _HDOP_INTERVAL_S
        if self._hdop[:2] != (len(links), when):
            self._hdop = len(links), when, horizontal_dilution(links, local_axes(position_um))
        solution.hdop = self._hdop[2]
