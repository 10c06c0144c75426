"""Weighs what a base announces against how its observations moved. It is loaded when either first changes."""

from fircar.base.belief import OUTAGE_S
from fircar.base.steps import GATE, HERE, ROUGHEST_M, STILL, fit_step
from fircar.base.tags import FITTING, LagFit
from fircar.gnss.geodesy import offset_m
from fircar.linalg import add3, blend3, dot3, squared_distance
from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from fircar.aliases import Position, Prior, Vector
    from fircar.base.belief import Belief
    from fircar.base.steps import Change, Equation
    from fircar.streams.station import Station

_PREFERENCE = const(6)  # by how much one position must fit better than the other, in squared deviations
_LEANING, _STRAIGHT = const(2), 0.8
_STEADY_REPEATS = const(3)  # a position announced this often running is meant
_PATIENCE_S = const(60)  # with a position that the observations can neither confirm nor refute
_REMEMBERED_S = const(300)  # for so long, a break of all phases explains a new position
_NOTABLE_M, _HARMLESS_M = 0.05, 0.08
_CODE_M2, _CODE_M2_PER_S2 = 0.25, 4e-4  # of a change of code: noise with multipath, and the ionosphere
_UNKNOWN = HERE, (1e12, 0.0, 0.0, 1e12, 0.0, 1e12)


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
        self._path_m = 0.0  # from claim to claim, since the position in use
        self._untried = False  # the newest claim has yet to be held against the base's trail,
        self._refuted = False  # an earlier one was clearly not borne out,
        self._doubt: float | None = None  # or the trail could not tell, and favoured it by this much
        self._doubted_s = self._steady_s = 0.0  # the time in doubt, and with the newest claim

    @property
    def withholds(self) -> bool:
        return bool(self.away) or self._awaited or self.undecided

    @property
    def undecided(self) -> bool:
        """A base that surveys itself wobbles for ever, so fixes go on after a while unless this looks like a move."""
        if self._doubt is None or self._steady_s >= _PATIENCE_S or not self._belief.regular:
            return False
        straight = self.unfollowed_m > _STRAIGHT * self._path_m
        return self._doubted_s < _PATIENCE_S or self._doubt > _LEANING or straight

    @property
    def unsettled(self) -> bool:
        """Whether the base's trail is still needed."""
        return bool(self.away) or (self._claim_um != self._position_um and not self._refuted)

    @property
    def only_rough(self) -> bool:
        """A base that announces its own rough fix is known to be off, and still gives the right baseline."""
        located = self._belief.located
        return self.wandering and located is not None and _length(located[0]) < ROUGHEST_M

    @property
    def unfollowed_m(self) -> float:
        """How far the newest announcement is from the position in use."""
        return _length(self._claimed())

    @property
    def status(self) -> str:
        if self.away:
            return "the base's observations moved %.2f m" % _length(self.away[0])
        if self._awaited:
            return "the base was interrupted, so its next announcement is awaited"
        if self.undecided:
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
        belief, step = self._belief, self._step_by_phase(found, span_s, time_ns)
        if step is None:
            step = _step_by_code(found, span_s, belief.noise**0.5)
            broke = len([change for change in found if change.phase_m is not None]) > 5 or not found
            self.note_break(step, broke)
            if broke and span_s < OUTAGE_S and self._claim_um == self._position_um:
                self.news = False  # it may have been the old station's last word
            belief.range_wait_s = 0
        if squared_distance(HERE, step) > GATE:
            self._note_away(step)
        belief.extend_trail(step, span_s)
        self._weigh(step, span_s)

    def _step_by_phase(self, found: "list[Change]", span_s: float, time_ns: int) -> "Prior | None":
        """Flags are not taken at their word: converters set them at the start of each file."""
        phases = [change for change in found if change.phase_m is not None]
        for group in [change for change in phases if not change.slipped], phases:
            values_m = [change.phase_m or 0.0 for change in group]
            spread_m = max(values_m) - min(values_m) if group else 0.0
            far_m2 = self._nonlinear_m2(spread_m, span_s)
            equations = [(c.slope, value, c.variance_m2(span_s) + far_m2) for c, value in zip(group, values_m)]
            step = self._fit(equations, 5)
            if step and squared_distance(HERE, step) < GATE and (len(group) > 5 or spread_m < 0.1 + span_s / 200):
                return step
            step = self._step_less_lag(equations, [change.rate_m_per_s for change in group], time_ns)
            if step := step or self._fit(equations, 8 if any(change.slipped for change in group) else 6):
                return step
        return None

    def _step_less_lag(self, equations: "list[Equation]", rates: list[float], time_ns: int) -> "Prior | None":
        """Where the time tags slipped and the antenna stayed. A rounded tag slips by a millisecond now and then."""
        fit, noise = LagFit(equations, rates), self._belief.noise
        for lag_s in [fit.lag_s] * fit.certain + [1e-3, -1e-3]:
            found = fit_step([(s, m - rate * lag_s, m2) for (s, m, m2), rate in zip(equations, rates)], 5, noise)
            if found and found[1] < FITTING * noise and squared_distance(HERE, found[0]) < GATE:
                self._belief.known_lag().slip(time_ns, lag_s)
                return found[0]
        return None

    def _fit(self, equations: "list[Equation]", least: int) -> "Prior | None":
        found = fit_step(equations, least, self._belief.noise, self._belief.blur_m2)
        return found[0] if found else None

    def _nonlinear_m2(self, spread_m: float, span_s: float) -> float:
        """What the model leaves over when the base is far from the model's site."""
        turning_m = 2e-4 * span_s * _length(self.away[0]) if self.away else 0.0
        return _curvature_m2(spread_m) + turning_m * turning_m

    def _note_away(self, step: "Prior") -> None:
        away = self.away or STILL
        self.away, self._belief.drift = (add3(away[0], step[0]), blend3(away[1], 1.0, step[1])), STILL
        self._since_away, self._awaited, self._break = False, False, None
        if away is not STILL and _length(self.away[0]) < _length(away[0]) / 2:
            self.away = self.away if squared_distance(HERE, self.away) > GATE else None  # it may have come back

    def _note_claim(self, position_um: "Position") -> None:
        if position_um == self._claim_um:
            self._repeats += 1
            self.wandering = self.wandering and self._repeats < _STEADY_REPEATS
        else:
            if self.unfollowed_m > _NOTABLE_M:
                self.passed_over, self.passed_m = self.passed_over + 1, max(self.passed_m, self.unfollowed_m)
                self.wandering = position_um != self._position_um
            before = self._claim_um
            way_m = _length(offset_m(position_um, before)) if before else 0.0
            self._path_m = way_m + (0.0 if before == self._position_um else self._path_m)
            self._claim_um, self._repeats, self._untried = position_um, 1, True
        if position_um == self._position_um:
            self._backing, self._refuted, self._doubt, self._doubted_s = self._backing + 1, False, None, 0.0
        self.news = self._since_away = True

    def _ranges_prefer_claim(self) -> bool:
        """The position in use may itself have been the wrong one."""
        belief = self._belief
        if belief.located is None:
            return self._backing < 2
        if belief.misplaced:  # a base that stays about as far off knows no better
            left_m, off_m = _length(add3(belief.located[0], self._claimed(), -1.0)), _length(belief.located[0])
            self.wandering = self._repeats == 1 and off_m / 2 < left_m < 2 * off_m
            return left_m < off_m / 2
        gain = _gain(self._claimed(), belief.located)
        return self._backing < 2 and gain > (-_PREFERENCE if self._repeats >= _STEADY_REPEATS else 2 * _PREFERENCE)

    def _weigh(self, step: "Prior", span_s: float) -> None:
        claimed, drift, trail = self._claimed(), self._belief.drift, self._belief.trail
        if self._belief.given or not any(claimed):
            moved = False
        elif self.away:
            total = add3(self.away[0], drift[0]), blend3(self.away[1], 1.0, drift[1])
            moved = self._explains(claimed, total) or self._explains(claimed, trail)
        else:
            moved = any(_shows(claimed, evidence) for evidence in (step, drift, self._break or STILL))
            if self._break and not self.wandering:  # code cannot see a short way
                moved = moved or squared_distance(claimed, self._break) < GATE
            moved = moved or self._moved_unseen(claimed, step, span_s)
        if moved:
            self._follow()
            self._backing = 2
        elif self.news or self._broken_s > _REMEMBERED_S:
            self._break, self._awaited = None, False
        self._broken_s += min(span_s, _PATIENCE_S)
        self.news = self._untried = False

    def _explains(self, claimed: "Vector", way: "Prior") -> bool:
        """Two stations' coordinates need not agree as well as their phases do."""
        meant = self._since_away and (self.wandering or self._repeats > 1)
        near = _length(add3(claimed, way[0], -1.0)) < _length(way[0]) / 2
        return (near and meant) or (_gain(claimed, way) > 0 and squared_distance(claimed, way) < GATE)

    def _moved_unseen(self, claimed: "Vector", step: "Prior", span_s: float) -> bool:
        """By too little or too slowly to show in one step. Where nothing can tell, a base that insists is believed."""
        self._doubted_s += 0.0 if self._doubt is None else span_s
        if self._untried and not self._refuted:
            trail = self._belief.trail
            if _shows(claimed, trail):
                return True
            gain = _gain(claimed, trail)
            if squared_distance(claimed, (HERE, step[1])) < 1.5 * GATE:  # a jump so small may be older than the trail
                gain = max(gain, 0.0)
            matters = _length(claimed) > _HARMLESS_M and not self._belief.doubts
            self._refuted, self._steady_s = gain < -GATE, 0.0
            self._doubt = gain if matters and gain > -_PREFERENCE else None
        elif self._doubt is not None:
            self._steady_s += span_s
        return self._doubt is not None and self._steady_s >= _PATIENCE_S and self._repeats > 1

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
        self.away = self._break = self._doubt = None
        self._doubted_s = 0.0
        self.wandering = self._refuted = self._awaited = False
        self._belief.place(self._claim_um)


def _step_by_code(found: "list[Change]", span_s: float, noise: float) -> "Prior":
    codes_m = [change.code_m for change in found] or [0.0]
    variance_m2 = _CODE_M2 + _CODE_M2_PER_S2 * span_s * span_s
    far_m2 = _curvature_m2(max(codes_m) - min(codes_m))
    fit = fit_step([(c.slope, c.code_m, variance_m2 / c.sine + far_m2) for c in found], 5, noise)
    return fit[0] if fit else _UNKNOWN


def _curvature_m2(spread_m: float) -> float:
    """Over a long step the atmosphere changes, and ranges are no longer linear in it."""
    return (spread_m * (2e-4 + spread_m * 5e-8)) ** 2


def _gain(claimed: "Vector", evidence: "Prior") -> float:
    return squared_distance(HERE, evidence) - squared_distance(claimed, evidence)


def _shows(claimed: "Vector", evidence: "Prior") -> bool:
    return _gain(claimed, evidence) > _PREFERENCE and squared_distance(claimed, evidence) < GATE


def _length(vector: "Vector") -> float:
    return float(dot3(vector, vector) ** 0.5)
