"""Made-up satellites in realistic orbits: where they truly are, and what they broadcast (IS-GPS-200, table 20-IV)."""

from typing import NamedTuple

import numpy as np

from fircar.doors.gnss import (
    BEIDOU,
    BEIDOU_LAG_S,
    GPS,
    QZSS,
    SYSTEMS,
    WEEK_S,
    Ephemeris,
    is_geostationary,
    satellite_id,
)
from fircar_host.coordinates.frames import Floats

LIGHT_M_PER_S = 299792458.0
EARTH_RAD_PER_S = 7.2921151467e-5
_BEIDOU_EARTH_RAD_PER_S = 7.292115e-5
_GEOSTATIONARY_TILT_RAD = np.radians(5)  # BeiDou broadcasts these orbits in a tilted frame


class _Shell(NamedTuple):
    system: str
    first_number: int
    planes: int
    per_plane: int
    radius_m: float
    inclination_deg: float
    eccentricity: float
    longitudes_deg: tuple[float, float] | None = None  # for those that keep station over Asia


_SHELLS = (
    _Shell("G", 1, 6, 5, 26_559_700, 55, 0.01),
    _Shell("E", 1, 3, 8, 29_599_800, 56, 0.0004),
    _Shell("C", 1, 5, 1, 42_164_200, 1.5, 0.0005, (60, 160)),
    _Shell("C", 6, 3, 1, 42_164_200, 55, 0.004, (112, 118)),
    _Shell("C", 19, 3, 8, 27_906_100, 55, 0.0008),
    _Shell("J", 2, 3, 1, 42_164_200, 41, 0.075, (135, 139)),
)


def _place(shell: _Shell, rng: np.random.Generator) -> Floats:
    """A row per satellite: id, radius, eccentricity, inclination, node longitude, argument of latitude."""
    count = shell.planes * shell.per_plane
    plane, slot = np.divmod(np.arange(count), shell.per_plane)
    node = 2 * np.pi * (rng.random() + plane / shell.planes)
    along = 2 * np.pi * (rng.random() + slot / shell.per_plane + plane / count) + rng.normal(0, 0.1, count)
    if shell.longitudes_deg:
        along = np.radians(np.linspace(*shell.longitudes_deg, count)) - node
    satellites = satellite_id(SYSTEMS.index(shell.system), shell.first_number) + np.arange(count)
    eccentricity = shell.eccentricity * rng.uniform(0.5, 1.2, count)
    inclination = np.radians(shell.inclination_deg + rng.uniform(-1, 1, count))
    return np.column_stack([satellites, np.full(count, shell.radius_m), eccentricity, inclination, node, along])


class Constellation:
    """Every attribute is an array over the satellites. Times are seconds from `start_s`."""

    def __init__(self, systems: str, start_s: int, rng: np.random.Generator) -> None:
        rows = np.vstack([_place(shell, rng) for shell in _SHELLS if shell.system in systems])
        count = len(rows)
        self.start_s = start_s
        self.satellites = rows[:, 0].astype(int)
        system = self.satellites // 100
        self._radius, self._eccentricity, self._inclination, self._node, along = rows[:, 1:].T
        self._perigee = rng.uniform(-np.pi, np.pi, count)
        self._anomaly = along - self._perigee
        self._gravity = np.where((system == GPS) | (system == QZSS), 3.986005e14, 3.986004418e14)
        self._earth_rate = np.where(system == BEIDOU, _BEIDOU_EARTH_RAD_PER_S, EARTH_RAD_PER_S)
        self._week_lag_s = np.where(system == BEIDOU, BEIDOU_LAG_S, 0)
        self._tilted = np.array([is_geostationary(satellite) for satellite in self.satellites])
        # Perturbations would not survive the change to the tilted frame, so those orbits have none.
        perturbed = ~self._tilted
        self._rates = perturbed * (np.array([[4e-9], [-8e-9], [0]]) + rng.normal(0, 2e-10, (3, count)))
        self._harmonics = perturbed * rng.normal(0, [3e-6, 6e-6, 1e-7, 1e-7, 200, 60], (count, 6)).T
        self._clock = rng.uniform(-1, 1, (2, count)) * [[4e-4], [1e-11]]
        self.group_delay_s = rng.integers(-90, 90, count) * 1e-10

    def _motion(self) -> Floats:
        motion: Floats = np.sqrt(self._gravity / self._radius**3) + self._rates[0]
        return motion

    def state(self, time_s: Floats) -> tuple[Floats, Floats]:
        """ECEF positions and clock offsets, for times whose last axis runs over the satellites or has length 1."""
        mean = self._anomaly + self._motion() * time_s
        eccentric = mean
        for _ in range(4):
            excess = eccentric - self._eccentricity * np.sin(eccentric) - mean
            eccentric = eccentric - excess / (1 - self._eccentricity * np.cos(eccentric))
        sine, cosine = np.sin(eccentric), np.cos(eccentric)
        along = self._perigee + np.arctan2(np.sqrt(1 - self._eccentricity**2) * sine, cosine - self._eccentricity)
        cuc, cus, cic, cis, crc, crs = self._harmonics
        sin_twice, cos_twice = np.sin(2 * along), np.cos(2 * along)
        along = along + cuc * cos_twice + cus * sin_twice
        radius = self._radius * (1 - self._eccentricity * cosine) + crc * cos_twice + crs * sin_twice
        inclination = self._inclination + self._rates[2] * time_s + cic * cos_twice + cis * sin_twice
        node = self._node + (self._rates[1] - self._earth_rate) * time_s
        x, y = radius * np.cos(along), radius * np.sin(along)
        position = turn_about_axis(np.stack([x, y * np.cos(inclination), y * np.sin(inclination)], axis=-1), node)
        relativity = -2 * np.sqrt(self._gravity * self._radius) * self._eccentricity * sine / LIGHT_M_PER_S**2
        return position, self._clock[0] + self._clock[1] * time_s + relativity

    def broadcast(self, toe_s: int) -> list[Ephemeris]:
        """The same orbits referred to `toe_s` on each system's own clock, and rounded as a real message is."""
        since_s = toe_s - self.start_s + self._week_lag_s
        perigee, inclination = self._perigee.copy(), self._inclination + self._rates[2] * since_s
        node = self._node + (self._rates[1] - self._earth_rate) * since_s
        tilted = self._tilted
        perigee[tilted], node[tilted], inclination[tilted] = _tilt(perigee[tilted], node[tilted], inclination[tilted])
        node += self._earth_rate * (toe_s % WEEK_S)
        angles = np.array([self._anomaly + self._motion() * since_s, perigee, node, inclination])
        rounded = [
            np.rint(np.sqrt(self._radius) * 2**19),
            np.rint(self._eccentricity * 2**33),
            *(np.rint(angles / np.pi * 2**31) + 2**31) % 2**32 - 2**31,
            *np.rint(self._rates / np.pi * 2**43),
            *np.rint(self._harmonics[:4] * 2**29) * 4,
            *np.rint(self._harmonics[4:] * 2**5) * 2,
            np.rint((self._clock[0] + self._clock[1] * since_s) * 2**31) * 8,
            np.rint(self._clock[1] * 2**43) * 128,
            np.zeros(len(node)),
            np.rint(self.group_delay_s * 1e10),
        ]
        terms = np.array(rounded).T.astype(np.int64).tolist()
        times_s = (toe_s + self._week_lag_s).tolist()
        return [Ephemeris(name, time, time, row) for name, time, row in zip(self.satellites.tolist(), times_s, terms)]


def turn_about_axis(position: Floats, angle_rad: Floats) -> Floats:
    """Rotate eastward about the Earth's axis."""
    x, y, z = np.moveaxis(position, -1, 0)
    sine, cosine = np.sin(angle_rad), np.cos(angle_rad)
    return np.stack([x * cosine - y * sine, x * sine + y * cosine, z], axis=-1)


def _tilt(perigee: Floats, node: Floats, inclination: Floats) -> tuple[Floats, Floats, Floats]:
    """The same three angles, measured from an equator turned about the x axis."""
    sine, cosine = np.sin(_GEOSTATIONARY_TILT_RAD), np.cos(_GEOSTATIONARY_TILT_RAD)
    turn = np.array([[1, 0, 0], [0, cosine, sine], [0, -sine, cosine]])
    pole = turn @ [np.sin(inclination) * np.sin(node), -np.sin(inclination) * np.cos(node), np.cos(inclination)]
    old_node = turn @ [np.cos(node), np.sin(node), 0 * node]
    new_node = np.arctan2(pole[0], -pole[1])
    new_inclination = np.arccos(pole[2])
    between = np.arctan2(
        old_node[2] / np.sin(new_inclination), old_node[0] * np.cos(new_node) + old_node[1] * np.sin(new_node)
    )
    return perigee + between, new_node, new_inclination
