"""A scenario played out: both receivers' epochs, the broadcast orbits and the truth."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fircar.doors.engine import Solution
from fircar.doors.gnss import Ephemeris, Epoch
from fircar_host.coordinates import frames
from fircar_host.coordinates.frames import Floats
from fircar_host.simulate.constellation import Constellation
from fircar_host.simulate.receiver import Receiver, Site
from fircar_host.simulate.scenario import Scenario

if TYPE_CHECKING:
    from fircar.doors.engine import Engine
    from fircar.doors.gnss import Position

LAP_S = 300
_BATCH_EPOCHS = 200  # numpy's overhead vanishes, and memory stays flat
_EPHEMERIS_INTERVAL_S = 1200  # a whole number of every system's steps of toe
_EPHEMERIS_LEAD_S = 60  # Galileo's are not used before their toe


class Step(NamedTuple):
    """One instant. `ephemerides` holds those that are new since the step before."""

    ephemerides: list[Ephemeris]
    base_position_um: "Position"
    base: Epoch
    rover: Epoch
    truth_m: Floats  # the rover's antenna, ECEF

    def solve(self, engine: "Engine") -> Solution:
        for ephemeris in self.ephemerides:
            engine.add_ephemeris(ephemeris)
        engine.set_base_position(self.base_position_um)
        engine.add_base(self.base)
        return engine.solve(self.rover)


class Simulation:
    """Times are seconds from the scenario's start, in any spacing."""

    def __init__(self, scenario: Scenario) -> None:
        rng = np.random.default_rng(scenario.seed)
        self.scenario = scenario
        self.base_m = np.round(frames.to_ecef(*scenario.base_llh), 4)  # as a RINEX header holds it
        self.sky = Constellation("".join(signal[0] for signal in scenario.signals), scenario.start_s, rng)
        orbit_errors_m = rng.normal(0, scenario.errors.orbit_m, (len(self.sky.satellites), 3))
        site = Site(
            float(np.linalg.norm(scenario.baseline_enu_m)), scenario.horizon_deg, scenario.wall, scenario.trees_s
        )
        self._base = Receiver(scenario, Site(), self.sky, orbit_errors_m, rng)
        self._rover = Receiver(scenario, site, self.sky, orbit_errors_m, rng)

    def truth_m(self, times_s: Floats) -> Floats:
        offsets = _walk_enu_m(times_s) if self.scenario.walking else np.zeros((len(times_s), 3))
        positions: Floats = self.base_m + (offsets + self.scenario.baseline_enu_m) @ frames.local_axes(self.base_m)
        return positions

    def steps(self, times_s: Iterable[float]) -> Iterator[Step]:
        x, y, z = (round(metres * 1e6) for metres in self.base_m.tolist())
        remaining, last_toe_s = iter(times_s), None
        while len(times := np.fromiter(islice(remaining, _BATCH_EPOCHS), float)):
            truths = self.truth_m(times)
            bases = self._base.measure(times, np.tile(self.base_m, (len(times), 1)))
            for time_s, base, rover, truth in zip(times, bases, self._rover.measure(times, truths), truths):
                toe_s = self.scenario.start_s + int(time_s) - _EPHEMERIS_LEAD_S
                toe_s -= toe_s % _EPHEMERIS_INTERVAL_S
                yield Step(self.sky.broadcast(toe_s) if toe_s != last_toe_s else [], (x, y, z), base, rover, truth)
                last_toe_s = toe_s


def _walk_enu_m(times_s: Floats) -> Floats:
    """Round a flower bed with five lobes, on a slope, at a stroll."""
    angle = 2 * np.pi * times_s / LAP_S
    radius = 24 + 7 * np.cos(5 * angle)
    east, north = 1.3 * radius * np.cos(angle), radius * np.sin(angle)
    return np.column_stack([east, north, 0.02 * east + 0.015 * np.sin(11.3 * times_s)])
