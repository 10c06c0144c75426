"""What trees, walls and bridges do to a rover's signals, laid over epochs from under an open sky."""

import copy
import math
import random

from fircar.gnss.signals import LIGHT_M_PER_S, frequency_hz

# How often each comes next, and its shortest and longest stay in seconds.
SURROUNDINGS = {"open": (3, 5, 40), "trees": (3, 5, 60), "wall": (3, 5, 60), "street": (2, 5, 40), "bridge": (1, 1, 10)}
CLEAR, SHADED, REFLECTED, HIDDEN = range(4)


class _Channel:
    """One signal of one satellite."""

    def __init__(self):
        self.code_m = self.phase_m = self.cycles = 0.0
        self.arcs, self.lost = 0, False


class Obstruction:
    """Each seed is another route and another receiver: some flag few of their slips, or report no loss of strength."""

    def __init__(self, seed):
        rng = self._rng = random.Random(f"obstruction {seed}")
        self._flagged_share = rng.choice((0.0, 0.5, 0.9))
        self._weakening = rng.choice((0.0, 1.0, 1.0))
        self._until_ns, self._kind, self._azimuth_deg, self._height_deg = 0, "open", 0.0, 0.0
        self._states, self._paths_m, self._channels = {}, {}, {}

    def apply(self, rover, sky_view):
        """`sky_view` is as the engine gives it. Satellites that it lacks are taken to be low."""
        if rover.time_ns >= self._until_ns:
            self._move_on(rover.time_ns)
        places = {satellite: (azimuth, elevation) for satellite, azimuth, elevation in sky_view}
        for satellite in sorted({satellite for table in rover.signals.values() for satellite in table}):
            self._update(satellite, *places.get(satellite, (0.0, 5.0)))
        harmed = copy.copy(rover)
        harmed.signals = {
            signal: {one: new for one, old in table.items() if (new := self._harm(signal, one, old))}
            for signal, table in rover.signals.items()
        }
        return harmed

    def _move_on(self, time_ns):
        rng = self._rng
        (self._kind,) = rng.choices(list(SURROUNDINGS), [often for often, _, _ in SURROUNDINGS.values()])
        self._until_ns = time_ns + int(rng.uniform(*SURROUNDINGS[self._kind][1:]) * 1e9)
        self._azimuth_deg, self._height_deg, self._states = rng.uniform(0, 360), rng.uniform(30, 75), {}

    def _update(self, satellite, azimuth_deg, elevation_deg):
        rng, facing = self._rng, math.cos(math.radians(azimuth_deg - self._azimuth_deg))
        if satellite not in self._states or rng.random() < (0.2 if self._kind == "trees" else 0.05):
            facing = abs(facing) if self._kind == "street" else facing
            if self._kind == "trees" and elevation_deg < self._height_deg + 15:
                state = rng.choice((CLEAR, SHADED, SHADED, HIDDEN))
            elif self._kind in ("wall", "street") and elevation_deg < self._height_deg * facing:
                state = rng.choice((REFLECTED, HIDDEN, HIDDEN, HIDDEN))
            else:
                state = HIDDEN if self._kind == "bridge" else CLEAR
            if state == REFLECTED != self._states.get(satellite):
                self._paths_m[satellite] = rng.uniform(2, 40)
            self._states[satellite] = state
        if self._states[satellite] == REFLECTED:
            self._paths_m[satellite] = abs(self._paths_m[satellite] + rng.gauss(0, 0.1))

    def _harm(self, signal, satellite, observation):
        rng, state = self._rng, self._states[satellite]
        channel = self._channels.setdefault((signal, satellite), _Channel())
        code_um, excess_um, strength, arc, doubt = observation
        harmed = state in (SHADED, REFLECTED)
        channel.code_m = 0.7 * channel.code_m + (rng.gauss(0, 1.5) if harmed or channel.lost else 0.0)
        channel.phase_m = 0.5 * channel.phase_m + rng.gauss(0, 0.008) if harmed else 0.0
        if state == HIDDEN or (harmed and rng.random() < 0.15):
            channel.lost, excess_um = True, None
            if state == HIDDEN:
                return None
        elif channel.lost or (harmed and rng.random() < 0.03):
            channel.lost = False
            channel.cycles += rng.choice((-1, 1)) * rng.choice((1, 1, 2, rng.randrange(1000)))
            channel.arcs += rng.random() < self._flagged_share
        if excess_um is not None:
            phase_m = channel.phase_m + channel.cycles * LIGHT_M_PER_S / (frequency_hz(signal) or 1.5e9)
            excess_um += round((phase_m - channel.code_m) * 1e6)
        code_um += round((channel.code_m + (self._paths_m[satellite] if state == REFLECTED else 0.0)) * 1e6)
        loss_db = round(self._weakening * rng.uniform(4, 14)) if harmed and strength else 0
        return code_um, excess_um, strength - loss_db, arc + channel.arcs, doubt
