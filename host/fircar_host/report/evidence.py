"""What the forward pass shows beyond its positions: the sky, both ends' reception, and the engine's residuals."""

import math
from array import array
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from fircar.doors.engine import FIXED, FLOAT, NONE, Engine, Settings, Solution
from fircar.doors.gnss import ERA_S, SECOND_NS, Site, seen_from, sine_above
from fircar_host.replay.feed import Step
from fircar_host.report.reception import CLEAR_DEG, Mean, Reception

SkyView = list[tuple[int, float, float]]  # satellite, azimuth and elevation in degrees

_FIRST_SKY_INTERVAL_NS = 10 * SECOND_NS
_MOST_SKY_VIEWS = 600  # one every few minutes over a day, which still draws smooth arcs
_ELEVATION_INTERVAL_S = 120  # a satellite climbs a degree in that time
_USUAL_MASK_DEG = Settings().elevation_mask_deg


@dataclass(slots=True)
class Use:
    """What the engine made of one satellite."""

    epochs: int = 0
    fixed: int = 0
    slips: int = 0
    code_m2: Mean = field(default_factory=Mean)
    phase_m2: Mean = field(default_factory=Mean)


class SkyViews:
    def __init__(self) -> None:
        self.views: list[SkyView] = []
        self._interval_ns = _FIRST_SKY_INTERVAL_NS
        self._next_ns = 0

    def add(self, solution: Solution, engine: Engine) -> None:
        if solution.time_ns < self._next_ns or solution.quality == NONE:
            return
        self.views.append(list(engine.sky_view()))
        if len(self.views) > _MOST_SKY_VIEWS:
            self.views = self.views[::2]
            self._interval_ns *= 2
        self._next_ns = solution.time_ns + self._interval_ns


class Shortage:
    """The satellites at those epochs that had corrections and still no fix. The counts are sums over them."""

    def __init__(self) -> None:
        self.epochs = 0
        self.in_common = self.on_two_bands = self.masked = 0
        self.rover_alone: Counter[int] = Counter()  # by satellite, well above the horizon
        self.base_alone: Counter[int] = Counter()

    def add(self, rover: Reception, base: Reception, elevations_deg: dict[int, float], mask_deg: float) -> None:
        self.epochs += 1
        for satellite, elevation_deg in elevations_deg.items():
            ours, theirs = rover.now.get(satellite), base.now.get(satellite)
            if ours and theirs and elevation_deg >= min(mask_deg, _USUAL_MASK_DEG):
                self.in_common += 1
                self.on_two_bands += len(ours.bands & theirs.bands) > 1
                self.masked += elevation_deg < mask_deg
            elif elevation_deg >= CLEAR_DEG and (ours or theirs):
                (self.rover_alone if ours else self.base_alone)[satellite] += 1


class Evidence:
    """`add` is a replay's watcher."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.sky = SkyViews()
        self.rover, self.base = Reception(), Reception()
        self.shortage = Shortage()
        self.uses: dict[int, Use] = defaultdict(Use)
        self.elevation_spans_deg: dict[int, tuple[float, float]] = {}
        self.residuals = array("d")  # for each epoch: its time in seconds, and the RMS of code and of phase in metres
        self._elevations_deg: dict[int, float] = {}
        self._elevations_s = 0

    def add(self, step: Step, solution: Solution, engine: Engine) -> None:
        self.sky.add(solution, engine)
        time_s = solution.time_ns // SECOND_NS
        position_um = engine.base_position_um if solution.quality == NONE else solution.position_um
        if position_um and (time_s >= self._elevations_s + _ELEVATION_INTERVAL_S or step.ephemerides):
            self._find_elevations(Site(position_um), time_s, engine)
        self.rover.add(step.rover, self._elevations_deg)
        for base in (*step.older_bases, step.base) if step.base else ():
            self.base.add(base, self._elevations_deg)
        if (
            not solution.fixed
            and self._elevations_deg
            and self.base.now
            and abs(solution.age_s) <= self.settings.max_age_s
        ):
            self.shortage.add(self.rover, self.base, self._elevations_deg, self.settings.elevation_mask_deg)
        if solution.quality in (FLOAT, FIXED):
            self._add_residuals(solution, engine)

    def _find_elevations(self, site: Site, time_s: int, engine: Engine) -> None:
        """Of every satellite with an orbit: the engine knows only those that it uses."""
        self._elevations_deg, self._elevations_s = {}, time_s
        for satellite in engine.ephemerides.records:
            if ephemeris := engine.ephemerides.get(satellite, time_s):
                degrees = math.degrees(math.asin(min(1, sine_above(site, seen_from(site, ephemeris, time_s - ERA_S)))))
                self._elevations_deg[satellite] = degrees = max(degrees, 0)
                low, high = self.elevation_spans_deg.get(satellite, (degrees, degrees))
                self.elevation_spans_deg[satellite] = min(low, degrees), max(high, degrees)

    def _add_residuals(self, solution: Solution, engine: Engine) -> None:
        code_m2, phase_m2 = Mean(), Mean()
        for seen in engine.relative.diagnostics():
            use = self.uses[seen.satellite]
            use.epochs, use.fixed, use.slips = use.epochs + 1, use.fixed + seen.fixed, use.slips + seen.slipped
            for residual_m, means in (
                (seen.code_residual_m, (code_m2, use.code_m2)),
                (seen.phase_residual_m, (phase_m2, use.phase_m2)),
            ):
                if residual_m is not None:
                    for mean in means:
                        mean.add(residual_m**2)
        self.residuals.extend((solution.time_ns / 1e9, rms(code_m2), rms(phase_m2)))


def rms(squares: Mean) -> float:
    return math.nan if squares.value is None else math.sqrt(squares.value)
