"""Weighs what a base announces against how its observations moved. It is loaded when either first changes."""

from fircar.base.belief import OUTAGE_S
from fircar.base.steps import GATE, HERE, ROUGHEST_M, STILL
from fircar.base.trial import PREFERENCE, Trial, gain, length, shows
from fircar.gnss.geodesy import offset_m
from fircar.linalg import add3, blend3, squared_distance
from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from fircar.aliases import Position, Prior, Vector
    from fircar.base.belief import Belief
    from fircar.base.steps import Change
    from fircar.streams.station import Station

_STEADY_REPEATS = const(3)  # a position announced this often running is meant
_REMEMBERED_S = const(300)  # for so long, a break explains a new position
_NOTABLE_M = 0.05


class Moves:
    """`changes` and `furthest_m` are of the position in use. `passed_over` and `passed_m` are of the others."""

    def __init__(self, belief: "Belief") -> None:
        self.changes = self.passed_over = 0
        self.last_m = self.furthest_m = self.passed_m = 0.0
        self.wandering = False  # it announces ever new positions, and stays where it is
        self.news = False  # an announcement has not yet been weighed
        self.away: Prior | None = None  # where its observations have gone with no announcement that fits
        self.placed_id = belief.announced.number if belief.announced else None
        self.first_um = belief.position_um
        self._belief = belief
        self._position_um = belief.position_um  # the last that was in use
        self._backing = belief.announcements  # how often that was announced
        self._claim_um = belief.position_um  # the newest announced,
        self._repeats = 1  # how often running,
        self._since_away = False  # and whether after the observations left
        self._outdated: Station | None = None  # the announcement in hand when another id was first observed
        self._break: Prior | None = None  # the step over an outage, or by code where all phases broke
        self._broken_s = 0.0  # so long ago
        self._awaited = False  # whether the next announcement must tell what that meant
        self._trial = Trial(belief)

    @property
    def withholds(self) -> bool:
        return bool(self.away) or self._awaited or self._trial.withholds

    @property
    def unsettled(self) -> bool:
        """Whether the base's trail is still needed."""
        return bool(self.away) or (self._claim_um != self._position_um and not self._trial.refuted)

    @property
    def only_rough(self) -> bool:
        """A base that announces its own rough fix is known to be off, and still gives the right baseline."""
        located = self._belief.located
        return self.wandering and located is not None and length(located[0]) < ROUGHEST_M

    @property
    def unfollowed_m(self) -> float:
        """How far the newest announcement is from the position in use."""
        return length(self._claimed())

    @property
    def status(self) -> str:
        if self.away:
            return "the base's observations moved %.2f m" % length(self.away[0])
        if self._awaited:
            return "the base was interrupted, so its next announcement is awaited"
        if self._trial.withholds:
            return "the base announces a move of %.2f m that its observations cannot confirm" % self.unfollowed_m
        if self.wandering:
            return "the base's position wanders, so positions are rough"
        return "the base moved %.2f m (change %d)" % (self.last_m, self.changes) if self.changes else ""

    def change_station(self, number: int, announced: "Station") -> bool:
        """Takes a position that is announced for this id, or else one that comes later and is not the old station's."""
        self._outdated = self._outdated or announced
        if announced.number != number and (announced is self._outdated or announced.number == self._belief.station):
            return False
        self._start_from(announced)
        self._belief.station = number
        return True

    def announce(self, station: "Station") -> None:
        belief, own = self._belief, (None, self._belief.station)
        if belief.station is None:
            self._start_from(station)
        elif self._outdated and station.number not in own:
            return
        elif station.number in own and self.placed_id not in own:
            self._start_from(station)
        elif station.number in own or station.number == self.placed_id:  # any other may be the next station's
            self._note_claim(station.position_um)
            if self._claim_um != belief.position_um and not self.away and self._ranges_prefer_claim():
                self._follow()

    def note_step(self, step: "Prior", span_s: float) -> None:
        """One that by itself may be noise."""
        if squared_distance(HERE, self._belief.drift) > GATE:
            self._note_away(self._belief.drift)
        self._weigh(step, span_s)

    def note_break(self, step: "Prior", awaits: bool = True) -> None:
        """The step is too rough to rule out a move."""
        self._break, self._broken_s = step, 0.0
        self._awaited = self._awaited or (awaits and self._belief.regular and not self._belief.given)

    def note_upset(self, found: "list[Change]", span_s: float, time_ns: int) -> None:
        """The phases that kept lock show a move, or do not agree."""
        from fircar.base.upsets import step_by_code, step_by_phase

        belief = self._belief
        step = step_by_phase(belief, found, span_s, time_ns, length(self.away[0]) if self.away else 0.0)
        if step is None:
            step = step_by_code(found, span_s, belief.noise**0.5)
            broke = len([change for change in found if change.phase_m is not None]) > 5 or not found
            self.note_break(step, broke)
            if broke and span_s < OUTAGE_S and self._claim_um == self._position_um:
                self.news = False  # it may have been the old station's last word
            belief.range_wait_s = 0
        if squared_distance(HERE, step) > GATE:
            self._note_away(step)
        belief.extend_trail(step, span_s)
        self._weigh(step, span_s)

    def _note_away(self, step: "Prior") -> None:
        away = self.away or STILL
        self.away, self._belief.drift = (add3(away[0], step[0]), blend3(away[1], 1.0, step[1])), STILL
        self._since_away, self._awaited, self._break = False, False, None
        if away is not STILL and length(self.away[0]) < length(away[0]) / 2:
            self.away = self.away if squared_distance(HERE, self.away) > GATE else None  # it may have come back

    def _note_claim(self, position_um: "Position") -> None:
        if position_um == self._claim_um:
            self._repeats += 1
            self.wandering = self.wandering and self._repeats < _STEADY_REPEATS
        else:
            if self.unfollowed_m > _NOTABLE_M:
                self.passed_over, self.passed_m = self.passed_over + 1, max(self.passed_m, self.unfollowed_m)
                self.wandering = position_um != self._position_um
            self._claim_um, self._repeats = position_um, 1
        if position_um == self._position_um:
            self._backing, self._trial = self._backing + 1, Trial(self._belief)
        self.news = self._since_away = True

    def _ranges_prefer_claim(self) -> bool:
        """The position in use may itself have been the wrong one."""
        belief = self._belief
        if belief.located is None:
            return self._backing < 2
        if belief.misplaced:  # a base that stays about as far off knows no better
            left_m, off_m = length(add3(belief.located[0], self._claimed(), -1.0)), length(belief.located[0])
            self.wandering = self._repeats == 1 and off_m / 2 < left_m < 2 * off_m
            return left_m < off_m / 2
        favour = gain(self._claimed(), belief.located)
        return self._backing < 2 and favour > (-PREFERENCE if self._repeats >= _STEADY_REPEATS else 2 * PREFERENCE)

    def _weigh(self, step: "Prior", span_s: float) -> None:
        claimed, drift, trail = self._claimed(), self._belief.drift, self._belief.trail
        if self._belief.given or not any(claimed):
            moved = False
        elif self.away:
            total = add3(self.away[0], drift[0]), blend3(self.away[1], 1.0, drift[1])
            moved = self._explains(claimed, total) or self._explains(claimed, trail)
        else:
            moved = any(shows(claimed, evidence) for evidence in (step, drift, self._break or STILL))
            if self._break and not self.wandering:  # code cannot see a short way
                moved = moved or squared_distance(claimed, self._break) < GATE
            moved = moved or self._trial.upholds(claimed, self._repeats > 1, step, span_s)
        if moved:
            self._follow()
            self._backing = 2
        elif self.news or self._broken_s > _REMEMBERED_S:
            self._break, self._awaited = None, False
        self._broken_s += min(span_s, _REMEMBERED_S / 5)
        self.news = False

    def _explains(self, claimed: "Vector", way: "Prior") -> bool:
        """Two stations' coordinates need not agree as well as their phases do."""
        meant = self._since_away and (self.wandering or self._repeats > 1)
        near = length(add3(claimed, way[0], -1.0)) < length(way[0]) / 2
        return (near and meant) or (gain(claimed, way) > 0 and squared_distance(claimed, way) < GATE)

    def _claimed(self) -> "Vector":
        return offset_m(self._claim_um, self._position_um) if self._claim_um and self._position_um else HERE

    def _start_from(self, station: "Station") -> None:
        self._claim_um, self._repeats, self.placed_id = station.position_um, 1, station.number
        self._belief.earlier = self._outdated = None
        self._follow()

    def _follow(self) -> None:
        if self.unfollowed_m and self._belief.station is not None:
            self.changes, self.last_m = self.changes + 1, self.unfollowed_m
            self.furthest_m = max(self.furthest_m, self.last_m)
        self.first_um = self.first_um if self.changes else self._claim_um
        self._position_um, self._backing = self._claim_um, self._repeats
        self.away, self._break, self._trial = None, None, Trial(self._belief)
        self.wandering = self._awaited = False
        self._belief.place(self._claim_um)
