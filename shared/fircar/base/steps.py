"""How far the base's antenna moved between two of its epochs, by its own observations."""

import math

from fircar.fitting.one_clock import least_squares
from fircar.gnss.gpstime import SECOND_NS
from fircar.gnss.signals import SYSTEMS, frequency_hz
from fircar.gnss.troposphere import slant_factor
from fircar.linalg import blend3
from fircar.orbits.store import ERA_S
from fircar.orbits.track import SECONDS_PER_UM
from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from fircar.aliases import Equation, Prior, Vector
    from fircar.gnss.observations import Epoch
    from fircar.orbits.sky import Sky

GATE = 30  # a squared distance in deviations, which noise passes once in a million times
ROUGHEST_M = 100  # how far a receiver's own idea of its position may be off, sea level included
HERE = (0.0, 0.0, 0.0)
STILL = HERE, (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
_IDENTITY = 1.0, 0.0, 0.0, 1.0, 0.0, 1.0
_LOWEST_SINE = 0.2
_UPPER_BAND_HZ = 1_500_000_000
_NO_BAND: "tuple[int, int, Any]" = 0, 0, ({}, {})
# The variance of a change of phase, free of ionosphere: noise, a satellite's clock, and its orbit with the weather.
_NOISE_M2, _CLOCK_M2_PER_S, _MODEL_M2_PER_S2 = 3e-5, 1e-5, 5e-7
_OUTLIER_GATE = const(16)
_NOISIEST = const(200)  # times the model's variance: 2 cm on each band


class Change:
    """Of one satellite's ranges, less the model's. It still holds the change of the receiver's clock."""

    def __init__(self, slope: "Vector", sine: float, rate_m_per_s: float, code_m: float) -> None:
        self.slope = slope
        self.sine = sine
        self.rate_m_per_s = rate_m_per_s
        self.code_m = code_m
        self.phase_m: float | None = None  # free of ionosphere
        self.slipped = False  # as the receiver says

    def variance_m2(self, span_s: float) -> float:
        low = 0.5 + 0.5 / (self.sine * self.sine)
        return (_NOISE_M2 + _MODEL_M2_PER_S2 * span_s * span_s) * low + _CLOCK_M2_PER_S * span_s


def changes(sky: "Sky", earlier: "Epoch", later: "Epoch", most: int, lag_s: float) -> list[Change]:
    """For up to `most` satellites that already have a track. The later epoch lags its tag by `lag_s` more."""
    span_ms, rest_ns = divmod(later.time_ns - earlier.time_ns, 1000000)
    after_s = (later.time_ns - (ERA_S + sky.second) * SECOND_NS) * 1e-9
    found: list[Change] = []
    clock_um, zenith_m, span_s, lag_s = None, sky.site.zenith_delay_m, span_ms * 1e-3, lag_s + rest_ns * 1e-9
    for (upper, upper_before), (lower, lower_before), factor in _systems(earlier, later):
        for satellite in upper:
            before = upper_before.get(satellite) if sky.is_tracked(satellite) else None
            track = before and sky.track(satellite)
            if not (before and track) or track.sin_elevation() < _LOWEST_SINE:
                continue
            now = upper[satellite]
            code_um, rate = now[0] - before[0], track.rate_mm_per_s * 1e-3
            rest_s = lag_s - code_um * SECONDS_PER_UM
            sent_s = sky.second - track.node_s + after_s - now[0] * SECONDS_PER_UM
            x, y, z, sine_before, change_m, _ = track.view(sent_s, span_s + rest_s)
            scale = -1.0 / math.sqrt(x * x + y * y + z * z)
            slant = slant_factor(track.sine_at(sent_s)) - slant_factor(sine_before)  # both from one polynomial
            left_um = code_um - track.rate_mm_per_s * span_ms
            clock_um = left_um if clock_um is None else clock_um  # roughly, to keep the floats small
            code_m = (left_um - clock_um) * 1e-6 - (change_m + rate * rest_s + zenith_m * slant)
            sine = sine_before if sine_before > _LOWEST_SINE else _LOWEST_SINE
            change = Change((x * scale, y * scale, z * scale), sine, rate, code_m)
            other, other_before = lower.get(satellite), lower_before.get(satellite)
            if other and other_before and None not in (now[1], before[1], other[1], other_before[1]):
                excess_um = now[1] - before[1]
                between_um = code_um + excess_um - (other[0] - other_before[0] + other[1] - other_before[1])
                change.phase_m = code_m + (excess_um + between_um * factor) * 1e-6
                change.slipped = now[3:] != before[3:] or other[3:] != other_before[3:]
            found.append(change)
            if len(found) == most:
                return found
    return found


def _systems(earlier: "Epoch", later: "Epoch") -> "Iterator[tuple[Any, Any, float]]":
    """Each one's observations now and before on two bands, and the factor that takes the ionosphere out."""
    best: dict[str, list[tuple[int, int, Any]]] = {}
    for signal, now in later.signals.items():
        if signal in earlier.signals:
            hertz, bands = frequency_hz(signal), best.setdefault(signal[0], [_NO_BAND, _NO_BAND])
            if len(now) > bands[hertz < _UPPER_BAND_HZ][0]:
                bands[hertz < _UPPER_BAND_HZ] = len(now), hertz, (now, earlier.signals[signal])
    for letter in SYSTEMS:
        if letter in best:
            (_, upper_hz, upper), (_, lower_hz, lower) = best[letter]
            yield upper, lower, 1 / ((upper_hz / lower_hz) ** 2 - 1) if lower_hz else 0.0


def fit_step(equations: "list[Equation]", least: int, noise: float, blur_m2: float = 0) -> "tuple[Prior, float] | None":
    """The step with its covariance, and the residuals' variance over the model's, of which `noise` is expected.

    None unless `least` of the equations, and two thirds of them, agree on it. `blur_m2` is added on each axis.
    """
    kept, least, first = list(equations), max(least, (2 * len(equations) + 2) // 3), None
    while len(kept) >= least and (fit := least_squares(kept)):
        misfits = [residual * residual / equation[2] for residual, equation in zip(fit[1], kept)]
        scatter = sum(misfits) / (len(kept) - 4)
        found = (fit[0][0], blend3(fit[0][1], max(noise, scatter), _IDENTITY, blur_m2)), scatter
        if max(misfits) < _OUTLIER_GATE * noise:
            # Where several are out, and none by far, the receiver is just noisy.
            return first if first and len(kept) < len(equations) - 1 else found
        if len(kept) == len(equations) and scatter < _NOISIEST:
            first = found
        del kept[misfits.index(max(misfits))]
    return first
