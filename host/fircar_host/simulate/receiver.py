"""What one simulated receiver measures. Arrays run over times, then over satellites or channels."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fircar.doors.gnss import BEIDOU, SECOND_NS, SYSTEMS, Epoch, frequency_hz
from fircar_host.coordinates import frames
from fircar_host.coordinates.frames import Floats
from fircar_host.simulate import disturbances
from fircar_host.simulate.constellation import EARTH_RAD_PER_S, LIGHT_M_PER_S, Constellation, turn_about_axis
from fircar_host.simulate.disturbances import Drift
from fircar_host.simulate.scenario import Scenario

RECEIVER_NAME = "SIMULATED"
_L1_HZ = 1575.42e6
_VERTICAL_IONOSPHERE_M = 3.0  # on L1: an ordinary day at middle latitudes
_ATMOSPHERE_PERIOD_S = 1800
_LOCK_KEPT_UNDER_TREES = 0.12
_MULTIPATH_UNDER_TREES = 4.0
_LOSS_UNDER_TREES_DB = 12


class Site(NamedTuple):
    """What sets the rover apart from the base."""

    distance_m: float = 0
    horizon_deg: float = 5
    wall: tuple[float, float, float] = (0, 0, 0)
    trees_s: tuple[tuple[float, float], ...] = ()


class _Sight(NamedTuple):
    range_m: Floats  # with both clocks
    sin_elevation: Floats
    visible: NDArray[np.bool_]


class Receiver:
    def __init__(
        self, scenario: Scenario, site: Site, sky: Constellation, orbit_errors_m: Floats, rng: np.random.Generator
    ) -> None:
        self._scenario, self._site, self._sky, self._orbit_errors_m, self._rng = (
            scenario,
            site,
            sky,
            orbit_errors_m,
            rng,
        )
        # A channel is one signal of one satellite.
        system_of = [SYSTEMS.index(signal[0]) for signal in scenario.signals]
        self._signal, self._satellite = np.nonzero(np.equal.outer(system_of, sky.satellites // 100))
        hertz = np.array([frequency_hz(signal) for signal in scenario.signals], dtype=float)[self._signal]
        channels, satellites = len(hertz), len(sky.satellites)
        self._wavelength_m = LIGHT_M_PER_S / hertz
        self._dispersion = (_L1_HZ / hertz) ** 2
        # BeiDou's clocks refer to B3I, the others' to a mix of two bands.
        delay_share = np.where(sky.satellites[self._satellite] // 100 == BEIDOU, hertz > 1.5e9, self._dispersion)
        self._code_bias_m = LIGHT_M_PER_S * sky.group_delay_s[self._satellite] * delay_share
        self._code_bias_m += rng.normal(0, 1, len(system_of))[self._signal]
        fractions = rng.random(len(system_of))[self._signal]
        self._cycles = rng.integers(-(10**6), 10**6, (len(site.trees_s) + 1, channels)) + fractions
        self._keeps_lock = (rng.random(satellites) < _LOCK_KEPT_UNDER_TREES)[self._satellite]
        self._clock_s = rng.uniform(-1, 1, 2) * [4e-4, 5e-9]
        errors = scenario.errors
        self._shared_multipath = Drift((2, satellites), errors.multipath_period_s, rng)
        self._own_multipath = Drift((2, channels), errors.multipath_period_s, rng)
        self._multipath_scale = rng.lognormal(0, errors.multipath_spread, satellites)[self._satellite]
        self._ionosphere = Drift((satellites,), _ATMOSPHERE_PERIOD_S, rng)
        self._troposphere = Drift((1,), _ATMOSPHERE_PERIOD_S, rng)

    def measure(self, times_s: Floats, positions_m: Floats) -> Iterator[Epoch]:
        """An epoch for each reading of the receiver's own clock."""
        sight = self._look(times_s, positions_m)
        sin_elevation = sight.sin_elevation[:, self._satellite]
        troposphere_m, ionosphere_m = self._atmosphere(times_s, positions_m, sight.sin_elevation)
        common_m = (sight.range_m + troposphere_m)[:, self._satellite]
        ionosphere_m = ionosphere_m[:, self._satellite] * self._dispersion
        shaded, arcs = self._shade(times_s)
        code_error_m, phase_error_m = self._errors(times_s, sin_elevation, shaded)
        code_m = common_m + ionosphere_m + self._code_bias_m + code_error_m
        cycles = np.take_along_axis(self._cycles, arcs, axis=0)
        phase_m = common_m - ionosphere_m + cycles * self._wavelength_m + phase_error_m
        strength = 35 + 14 * sin_elevation - _LOSS_UNDER_TREES_DB * shaded + self._rng.normal(0, 0.7, shaded.shape)
        columns = np.rint([code_m * 1e6, (phase_m - code_m) * 1e6, strength, arcs, shaded]).astype(np.int64)
        for index, time_s in enumerate(times_s.tolist()):
            yield self._epoch(time_s, columns[:, index], sight.visible[index, self._satellite])

    def _epoch(self, time_s: float, columns: NDArray[np.int64], visible: NDArray[np.bool_]) -> Epoch:
        epoch = Epoch(self._scenario.start_s * SECOND_NS + round(time_s * SECOND_NS))
        epoch.receiver = RECEIVER_NAME
        labels = [self._signal, self._sky.satellites[self._satellite]]
        rows = np.vstack([labels, columns])[:, visible].T.tolist()
        for signal, satellite, code_um, phase_um, strength, arc, shaded in rows:
            observation = (code_um, None if shaded else phase_um, strength, arc, False)
            epoch.signals.setdefault(self._scenario.signals[signal], {})[satellite] = observation
        return epoch

    def _look(self, times_s: Floats, positions_m: Floats) -> _Sight:
        clock_s = (self._clock_s[0] + self._clock_s[1] * times_s)[:, None]
        flight_s = np.full((len(times_s), len(self._sky.satellites)), 0.08)
        for _ in range(3):  # each pass gains five digits
            sent_from, satellite_clock_s = self._sky.state(times_s[:, None] - clock_s - flight_s)
            line = turn_about_axis(sent_from + self._orbit_errors_m, -EARTH_RAD_PER_S * flight_s) - positions_m[:, None]
            distance_m = np.linalg.norm(line, axis=-1)
            flight_s = distance_m / LIGHT_M_PER_S
        east, north, up = np.moveaxis(line @ frames.local_axes(positions_m[0]).T, -1, 0) / distance_m
        elevation_deg, azimuth_deg = np.degrees(np.arcsin(up)), np.degrees(np.arctan2(east, north))
        wall_from, wall_width, wall_height = self._site.wall
        hidden = ((azimuth_deg - wall_from) % 360 < wall_width) & (elevation_deg < wall_height)
        visible = (elevation_deg > self._site.horizon_deg) & ~hidden
        return _Sight(distance_m + LIGHT_M_PER_S * (clock_s - satellite_clock_s), np.maximum(up, 0), visible)

    def _atmosphere(self, times_s: Floats, positions_m: Floats, sin_elevation: Floats) -> tuple[Floats, Floats]:
        """Slant delays; the ionosphere's on L1. Both depart from the base's in proportion to distance."""
        errors, ppm_m = self._scenario.errors, 1e-6 * self._site.distance_m
        troposphere = disturbances.zenith_troposphere_m(frames.to_geodetic(positions_m)[2])[:, None]
        troposphere = troposphere + errors.troposphere_ppm * ppm_m * self._troposphere.at(times_s)
        ionosphere = _VERTICAL_IONOSPHERE_M + errors.ionosphere_ppm * ppm_m * self._ionosphere.at(times_s)
        return (
            troposphere * disturbances.troposphere_slant(sin_elevation),
            ionosphere * disturbances.ionosphere_slant(sin_elevation),
        )

    def _shade(self, times_s: Floats) -> tuple[NDArray[np.bool_], NDArray[np.int64]]:
        """Which channels are without phase under trees, and how often each has lost it so far."""
        starts, ends = np.reshape(self._site.trees_s, (-1, 2)).T
        entered = (times_s[:, None] >= starts).sum(axis=1, keepdims=True)
        left = (times_s[:, None] >= ends).sum(axis=1, keepdims=True)
        return (entered > left) & ~self._keeps_lock, entered * ~self._keeps_lock

    def _errors(self, times_s: Floats, sin_elevation: Floats, shaded: NDArray[np.bool_]) -> tuple[Floats, Floats]:
        errors = self._scenario.errors
        shared = errors.multipath_band_correlation
        multipath = np.sqrt(shared) * self._shared_multipath.at(times_s)[..., self._satellite]
        multipath = (multipath + np.sqrt(1 - shared) * self._own_multipath.at(times_s)) * self._multipath_scale
        noise = self._rng.normal(size=multipath.shape)
        growth = disturbances.error_growth(sin_elevation)
        code = errors.code_noise_m * noise[:, 0] + errors.code_multipath_m * multipath[:, 0]
        phase = errors.phase_noise_m * noise[:, 1] + errors.phase_multipath_m * multipath[:, 1]
        return code * growth * np.where(shaded, _MULTIPATH_UNDER_TREES, 1), phase * growth
