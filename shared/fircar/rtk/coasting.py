"""The seconds after a sound fix, from the change of its phases alone, for a tenth of a full epoch's work.

Weights and geometry are those of that fix, carried forward, and nothing is learned or handed back. Any slip, loss or
misfit ends the coast, and the estimator then takes the epoch as if it were the next after the fix.
"""

import struct

from fircar.differencing.links import TYPICAL_WANDER_M2_PER_S
from fircar.gnss.geodesy import moved
from fircar.gnss.signals import LIGHT_M_PER_S
from fircar.gnss.troposphere import slant_factor
from fircar.linalg import FLOAT_CODE, ZERO, add3, blend3, dot3, numpy, packed
from fircar.orbits.track import SECONDS_PER_UM, range_beyond
from fircar.portable import TYPE_CHECKING, const
from fircar.rtk.step_fit import StepFit as PlainStepFit
from fircar.solution import FIXED, HELD

if numpy:
    from fircar.rtk.step_fit_arrays import StepFit
else:
    StepFit = PlainStepFit  # type: ignore[assignment,misc]

if TYPE_CHECKING:
    from fircar.aliases import Pair, Vector
    from fircar.ambiguity.verdict import Verdict
    from fircar.differencing.differencer import Differencer
    from fircar.differencing.links import Link
    from fircar.fitting.fit import Row
    from fircar.gnss.observations import Epoch
    from fircar.orbits.track import Track
    from fircar.solution import Solution

_LONGEST_S, _OLDEST_S, _FURTHEST_M = 4.9, 3.1, const(200)  # the model is good to a millimetre or two within these
_FEWEST = const(8)  # satellites: four to spare
_REMOTE = 1e-4  # the fix's own risk of being imprecise, so that it has room for the next
_UNSEEN_SHIFT_M = 0.025  # the most by which one bad satellite can move the position and pass
_MISFIT_M, _BETWEEN_M = 0.03, 0.04  # of a satellite, and between its bands. Half a cycle is 0.095
_BASE_SPREAD_M = 0.05  # of the base's own changes; more may mean that it has moved
_ROVER, _BASE = const(0), const(1)
# A satellite at one end at the start, packed to spare a board's heap: the arcs of its one or two signals, its phase,
# the second phase less the first, its code as a time, and its run.
_START = "<4q4" + FLOAT_CODE
_START_BYTES = struct.calcsize(_START)


def _foresee(
    link: "Link", track: "Track", differencer: "Differencer", baseline: "Vector"
) -> "tuple[Vector, Vector, Vector]":
    """The run at each end: the range's rate, that beyond the track's whole millimetres, and its term in time squared.
    Then the slope's change in a second."""
    sky, sine = differencer.sky, link.sin_elevation
    travel_s = track.range_um * SECONDS_PER_UM + differencer.rover_clock_m * 1e6 * SECONDS_PER_UM
    place, velocity, bend, rest, square, sine_rate = track.motion(sky.second - track.node_s + sky.fraction_s - travel_s)
    rate = track.rate_mm_per_s * 1e-3 + rest
    beyond_m, distance = range_beyond(place[0], place[1], place[2], baseline)
    beyond_rate = -(dot3(velocity, baseline) + beyond_m * rate) / distance
    beyond_square = -(dot3(bend, baseline) + beyond_m * square + beyond_rate * rate) / distance
    slant_rate = -(slant_factor(sine) ** 3) * sine * sine_rate
    return (
        (rate, rest + beyond_rate + differencer.site.zenith_delay_m * slant_rate, square + beyond_square),
        (rate, rest - 2 * square * link.age_s + sky.site.zenith_delay_m * slant_rate, square),
        add3(ZERO, add3(velocity, link.slope, rate), -1 / distance),
    )


class Coast:
    def __init__(
        self, rows: "list[Row]", differencer: "Differencer", ends: "tuple[Epoch, Epoch]", fix: "Solution"
    ) -> None:
        assert fix.baseline
        self.clock_m = self._start_clock_m = differencer.rover_clock_m
        self._satellites: list[tuple[int, int, Pair, Pair]] = []  # number, the track's rate in mm/s, and both signals
        self._starts = bytearray(_START_BYTES * len(rows)), bytearray(_START_BYTES * len(rows))
        turns = []
        for row in rows:
            turns.append(self._add(row, differencer, ends, fix.baseline))
        self._base_changes = [(0.0, 0.0)] * len(rows)  # so far
        self._start_ns, self._base_ns = (ends[0].time_ns, ends[1].time_ns), ends[1].time_ns
        self._fix = fix.position_um, fix.baseline, fix.covariance_m2, abs(fix.age_s)
        weights = [row.weights[0] + 2 * row.weights[1] + row.weights[2] for row in rows]
        self._second_shares = packed([(row.weights[1] + row.weights[2]) / weight for row, weight in zip(rows, weights)])
        self._fit = StepFit([row.link.slope for row in rows], turns, weights, _MISFIT_M, _UNSEEN_SHIFT_M)
        self._mean_weight = sum(weights) / len(weights)

    def solve(self, epoch: "Epoch", base: "Epoch", solution: "Solution") -> bool:
        """Fills in the solution, whose age is known. After False the coast is over."""
        span_s = (epoch.time_ns - self._start_ns[_ROVER]) * 1e-9
        if abs(span_s) > _LONGEST_S or abs(solution.age_s) > _OLDEST_S or not self._follow_base(base):
            return False
        changes = self._changes(epoch, _ROVER)
        step = changes and self._step(changes, span_s)
        if not step:
            return False
        position_um, baseline, covariance_m2, age_s = self._fix
        aged_m2 = TYPICAL_WANDER_M2_PER_S * max(0.0, abs(solution.age_s) - age_s)
        solution.quality, solution.method, solution.satellites = FIXED, HELD, len(self._satellites)
        solution.position_um, solution.baseline = moved(position_um, step), add3(baseline, step)
        solution.covariance_m2 = blend3(covariance_m2, 1 + aged_m2 * self._mean_weight)
        return True

    def _add(self, row: "Row", differencer: "Differencer", ends: "tuple[Epoch, Epoch]", baseline: "Vector") -> "Vector":
        """Returns the satellite's turn: its slope's change in a second."""
        link, at = row.link, _START_BYTES * len(self._satellites)
        track = differencer.sky.track(link.satellite)
        assert track
        runs = _foresee(link, track, differencer, baseline)
        pairs = [one.pair for one, value in zip(link.carriers, (row.upper_m, row.lower_m)) if one and value is not None]
        self._satellites.append((link.satellite, track.rate_mm_per_s, pairs[0], pairs[-1]))
        for end in _ROVER, _BASE:
            signals = ends[end].signals
            one, other = signals[pairs[0][end]][link.satellite], signals[pairs[-1][end]][link.satellite]
            phase_um = one[0] + (one[1] or 0)
            between_um, code_s = other[0] + (other[1] or 0) - phase_um, one[0] * SECONDS_PER_UM
            struct.pack_into(_START, self._starts[end], at, one[3], other[3], phase_um, between_um, code_s, *runs[end])
        return runs[2]

    def _follow_base(self, base: "Epoch") -> bool:
        if base.time_ns != self._base_ns:
            changes = self._changes(base, _BASE)
            if not changes or max(changes)[0] - min(changes)[0] > _BASE_SPREAD_M:
                return False
            self._base_ns, self._base_changes = base.time_ns, changes
        return True

    def _changes(self, epoch: "Epoch", end: int) -> "list[tuple[float, float]] | None":
        """Each satellite's first phase less what was foreseen, and its second less its first. None after a slip."""
        span_ms, rest_ns = divmod(epoch.time_ns - self._start_ns[end] + 500000, 1000000)
        span_s, rest_s, signals = span_ms * 1e-3, (rest_ns - 500000) * 1e-9, epoch.signals
        changes: list[tuple[float, float]] = []
        starts = self._starts[end]
        for number, rate_mm_per_s, first, second in self._satellites:
            start = struct.unpack_from(_START, starts, _START_BYTES * len(changes))
            first_arc, second_arc, start_um, between_um, start_s, rate, rest, square = start
            try:
                code_um, excess_um, _, arc, doubt = one = signals[first[end]][number]
                other = one if second is first else signals[second[end]][number]
            except KeyError:
                return None
            if arc != first_arc or other[3] != second_arc or doubt or other[4] or excess_um is None or other[1] is None:
                return None
            phase_um, longer_s = code_um + excess_um, code_um * SECONDS_PER_UM - start_s
            change_um = phase_um - start_um - rate_mm_per_s * span_ms
            if not changes:
                clock_um = change_um  # roughly, to keep the floats small
                if end == _ROVER:
                    self.clock_m = self._start_clock_m + longer_s * LIGHT_M_PER_S - rate * span_s
            change_m = (change_um - clock_um) * 1e-6 - span_s * (rest + span_s * square) - rate * (rest_s - longer_s)
            changes.append((change_m, (other[0] + other[1] - phase_um - between_um) * 1e-6))
        return changes

    def _step(self, changes: "list[tuple[float, float]]", span_s: float) -> "Vector | None":
        values_m = []
        for (change_m, between_m), base, second_share in zip(changes, self._base_changes, self._second_shares):
            between_m -= base[1]
            if not -_BETWEEN_M < between_m < _BETWEEN_M:
                return None
            values_m.append(change_m - base[0] + second_share * between_m)
        step = self._fit.step(values_m, span_s)
        return step if step and dot3(step, step) < _FURTHEST_M * _FURTHEST_M else None


def coast_from(
    verdict: "Verdict", differencer: "Differencer", ends: "tuple[Epoch, Epoch]", fix: "Solution"
) -> Coast | None:
    """None unless the fix has stood an epoch's test, with much to spare. `ends` holds every system of it."""
    rows = verdict.certain.fit.rows if verdict.certain else []
    sound = fix.method == HELD and verdict.risk - verdict.doubt < _REMOTE and abs(fix.age_s) < _OLDEST_S
    try:
        return Coast(rows, differencer, ends, fix) if sound and len(rows) >= _FEWEST else None
    except MemoryError:  # full epochs need less
        return None
