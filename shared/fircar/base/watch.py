"""Keeps the base's position. Differencing cannot tell a base elsewhere: it gives a perfect fix of the wrong place.

So the base's phases are compared with its own past, which shows a move of a decimetre, and now and then its ranges
with its position, which shows an error of some ten metres. A steady base needs only this, `belief` and `steps`.
"""

from fircar.base.belief import LASTING, OUTAGE_S, Belief
from fircar.base.steps import GATE, HERE, STILL, changes, fit_step
from fircar.differencing.selection import Selection
from fircar.fitting.single import single_point
from fircar.gnss.geodesy import local_axes, offset_m
from fircar.gnss.signals import GLONASS
from fircar.linalg import add3, blend3, dot3, squared_distance
from fircar.portable import TYPE_CHECKING, const
from fircar.solution import BASE_MOVED, NO_BASE_POSITION, WRONG_BASE_POSITION

if TYPE_CHECKING:
    from fircar.aliases import Prior, Vector
    from fircar.base.moves import Moves
    from fircar.base.steps import Change
    from fircar.differencing.differencer import Differencer
    from fircar.differencing.links import Link
    from fircar.gnss.observations import Epoch
    from fircar.orbits.sky import Sky
    from fircar.settings import Settings
    from fircar.solution import Solution
    from fircar.streams.station import Station

_LONGEST_SPAN_S = const(300)  # as far as a track reaches back
_FIT_INTERVAL_S = const(5)  # in between, a glance at a few satellites does
_GLANCED, _FITTED, _QUIET_M = const(6), const(14), 0.04
_MEMORY_S = const(60)  # of the sum of small steps, since the orbits' errors add up too
_TURNING_PER_S = 1e-4  # of a line of sight
_SOONEST_TAGS_S, _LATEST_TAGS_S, _FIRST_SEARCH_S = const(2), const(10), const(10)
_CLEAN_CYCLES2 = 0.005  # between two satellites: a centimetre on each
_REGULAR_S = const(65)  # casters repeat a position at least every minute
_DOUBTFUL, _DOUBTFUL_M = const(12), const(15)  # in squared deviations, and more than ranges err by under open sky
_LONGEST_WAIT_S = const(600)  # between checks of the ranges


class BaseWatch(Belief):
    def __init__(self, settings: "Settings") -> None:
        super().__init__(settings.base_position_um)
        self.moves: Moves | None = None  # once something has happened
        self._settings = settings
        self._seen_ns = self._announced_ns = self._located_s = self._tagged_s = self._searched_s = 0
        self._search_wait_s = _FIRST_SEARCH_S
        self._usual_cycles2 = self._span_s = 0.0

    @property
    def reason(self) -> str:
        """Why there may be no fix, or ""."""
        if self.position_um is None:
            return NO_BASE_POSITION
        if self.moves and self.moves.withholds:
            return BASE_MOVED
        return WRONG_BASE_POSITION if self.misplaced and not (self.moves and self.moves.only_rough) else ""

    @property
    def status(self) -> str:
        if self.located and self.position_um and (self.misplaced or self.doubts > 1):
            way = self.located[0]
            amounts = dot3(way, way) ** 0.5, dot3(way, local_axes(self.position_um)[2])
            return "the base's ranges put it %.0f m from its position (%+.0f m in height)" % amounts
        return self.moves.status if self.moves else ""

    def announce(self, station: "Station") -> None:
        if not station.possible:
            self.impossible += 1
            return
        announced = self.announced
        if announced is None or self.given:
            self.position_um = self.position_um or station.position_um
        elif self.moves or (station.number, station.position_um) != (announced.number, announced.position_um):
            self._moves().announce(station)
        if station.position_um == self.position_um and not (self.moves and self.moves.away):
            self.start_trail(STILL)
        if self._announced_ns and 0 < abs(self._seen_ns - self._announced_ns) * 1e-9 < _REGULAR_S:
            self.regular = True
        self._announced_ns = self._seen_ns
        self.announced, self.announcements = station, self.announcements + 1

    def admits(self, station: int) -> bool:
        """Whether observations with this new id can be used. They wait for a position of their own."""
        announced = self.announced
        if self.station is None or self.given or announced is None or announced.number is None:
            self.station = station
            return True
        return self._moves().change_station(station, announced)

    def look(self, sky: "Sky", epoch: "Epoch") -> None:
        """At the base's newest epoch. While too few satellites have tracks it sees nothing, and may be called again."""
        earlier = self.earlier
        if earlier and epoch.time_ns in (self._seen_ns, earlier.time_ns):
            return
        if earlier:
            span_s = abs(epoch.time_ns - earlier.time_ns) * 1e-9
            due = span_s > _FIT_INTERVAL_S - 0.1 or (self.moves and self.moves.news)
            if not due and self._is_quiet(sky, earlier, epoch):
                self._seen_ns = epoch.time_ns
                return
            found = self._changes(sky, earlier, epoch, _FITTED) if span_s < _LONGEST_SPAN_S else []
            if len(found) < 5 and span_s < _LONGEST_SPAN_S:
                return
            outage = span_s > max(OUTAGE_S, 3 * self._span_s) and (self.moves or self._announced_ns != self._seen_ns)
            self._seen_ns, self._span_s = epoch.time_ns, span_s
            self._take_step(found, span_s, bool(outage))
        self.earlier, self._seen_ns = epoch, epoch.time_ns
        self._announced_ns = self._announced_ns or epoch.time_ns

    def check_ranges(self, sky: "Sky", epoch: "Epoch") -> None:
        """At intervals that double while all is well. It takes more than a poor sky to overturn a verdict."""
        if abs(sky.second - self._located_s) < self.range_wait_s or (self.moves and self.moves.away):
            return
        selection = Selection(self._settings, set())
        selection.tracked_only = True  # a board has no time to start tracks for this
        found = single_point(epoch, sky, selection, sky.site)
        self._located_s, trusted = sky.second, self.range_wait_s > 1 and not self.misplaced
        if not isinstance(found, str):
            self.located = offset_m(found[1].position_um, sky.site.position_um), found[0].covariance
            gate = _DOUBTFUL if self.misplaced else GATE * (4 if trusted else 1)
            self.misplaced = squared_distance(HERE, self.located) > gate
            self.doubts = self.doubts + 1 if is_doubtful(self.located) else 0
        settled = self.located and not (self.misplaced and self.reason)
        self.range_wait_s = min(2 * self.range_wait_s + 10, _LONGEST_WAIT_S) if settled else 1

    def spoils(self, differencer: "Differencer", solution: "Solution", may_search: bool) -> bool:
        """Whether a solution's residuals show that the base's time tags are off, which is then allowed for."""
        second, fixed = differencer.sky.second, solution.fixed
        offset = offset_m(solution.position_um, differencer.modelled_um)
        if self._tags_are_due(second, differencer, offset) if fixed else may_search and self._search_is_due(second):
            from fircar.base.tags import Phases

            baseline = differencer.around
            phases = Phases(differencer.links, differencer.sky, offset, dot3(baseline, baseline) ** 0.5)
            self.known_lag().learn(phases, self._seen_ns, fixed)
            if differencer.base_lag_s or self.known_lag().suspected:
                self._search_wait_s = _FIRST_SEARCH_S
        return bool(fixed and self.lag and self.lag.spoiling)

    def _tags_are_due(self, second: int, differencer: "Differencer", offset: "Vector") -> bool:
        """A look costs a board as much as an epoch, so residuals that were no lag's must grow to earn another."""
        self._searched_s, self._search_wait_s = second, _FIRST_SEARCH_S
        waited_s = abs(second - self._tagged_s)
        if differencer.base_lag_s or (self.lag and self.lag.suspected):
            due = waited_s > 0
        elif waited_s < _SOONEST_TAGS_S:
            due = False
        else:
            cycles2, usual = _scatter_cycles2(differencer.links, offset), self._usual_cycles2
            due = cycles2 > _CLEAN_CYCLES2 and (cycles2 > 1.5 * usual or waited_s >= _LATEST_TAGS_S)
            self._usual_cycles2 = max(cycles2, 0.7 * usual) if due else usual
        self._tagged_s = second if due else self._tagged_s
        return due

    def _search_is_due(self, second: int) -> bool:
        """A large lag may be why there is no fix."""
        self._searched_s = self._searched_s or second
        if abs(second - self._searched_s) < self._search_wait_s:
            return False
        self._searched_s, self._search_wait_s = second, min(2 * self._search_wait_s, _LONGEST_SPAN_S)
        return True

    def _is_quiet(self, sky: "Sky", earlier: "Epoch", epoch: "Epoch") -> bool:
        found = self._changes(sky, earlier, epoch, _GLANCED)
        phases_m = [change.phase_m for change in found if change.phase_m is not None]
        return len(phases_m) == _GLANCED and max(phases_m) - min(phases_m) < _QUIET_M

    def _changes(self, sky: "Sky", earlier: "Epoch", epoch: "Epoch", most: int) -> "list[Change]":
        lag = self.lag
        return changes(sky, earlier, epoch, most, lag.at(epoch.time_ns) - lag.at(earlier.time_ns) if lag else 0.0)

    def _take_step(self, found: "list[Change]", span_s: float, outage: bool) -> None:
        """`outage` is whether the base was silent for long, and has not announced itself since."""
        usable = [change for change in found if not change.slipped]
        equations = [(c.slope, c.phase_m, c.variance_m2(span_s)) for c in usable if c.phase_m is not None]
        if self.trail_s > _LONGEST_SPAN_S and not (self.moves and self.moves.unsettled):
            self.start_trail(self.drift)  # a base that seldom announces does so when it moves
        error = self.located[0] if self.located else HERE
        self.blur_m2 = dot3(error, error) * _TURNING_PER_S**2 * span_s * (span_s + _MEMORY_S / 3)  # it adds up
        step, scatter = fit_step(equations, 6, self.noise, self.blur_m2) or (None, 0.0)
        if step and squared_distance(HERE, step) < GATE:
            self.noise = max(1.0, 0.5 * scatter, 0.9 * self.noise + 0.1 * scatter)
            kept = _MEMORY_S / (_MEMORY_S + span_s)
            self.drift = add3(step[0], self.drift[0], kept), blend3(step[1], LASTING, self.drift[1], kept * kept)
            self.extend_trail(step, span_s)
            if outage:
                self._moves().note_break(step)
            if not self.moves and squared_distance(HERE, self.drift) < GATE:
                return
            self._moves().note_step(step, span_s)
        else:
            self._moves().note_upset(found, span_s, self._seen_ns)

    def _moves(self) -> "Moves":
        if self.moves is None:
            from fircar.base.moves import Moves

            self.moves = Moves(self)
        return self.moves


def is_doubtful(located: "Prior") -> bool:
    """Worth a warning, even where it passes the gate."""
    return squared_distance(HERE, located) > _DOUBTFUL or dot3(located[0], located[0]) > _DOUBTFUL_M**2


def _scatter_cycles2(links: "list[Link]", offset: "Vector") -> float:
    """By how much the upper band's phases at this position miss whole cycles, each from the one before."""
    system, before, squares, count = -1, 0.0, 0.0, 0
    for link in links:
        carrier = link.carriers[0]
        if carrier and carrier.fixable and link.system != GLONASS:
            cycles = (carrier.phase_m - dot3(link.slope, offset)) / carrier.wavelength_m
            if link.system == system:
                left = (cycles - before + 0.5) % 1 - 0.5
                squares, count = squares + left * left, count + 1
            system, before = link.system, cycles
    return squares / max(count, 1)
