"""Finds out whether rover, base and ephemerides belong together, and says how they do not."""

import math
from collections import Counter
from collections.abc import Iterable

from fircar.aliases import Position
from fircar.differencing.selection import Selection
from fircar.fitting.single import single_point
from fircar.gnss.geodesy import from_geodetic, to_geodetic
from fircar.gnss.gpstime import SECOND_NS
from fircar.gnss.observations import Epoch
from fircar.gnss.signals import SYSTEMS
from fircar.gnss.troposphere import Site
from fircar.orbits.ephemeris import Ephemeris
from fircar.orbits.sky import Sky
from fircar.orbits.store import EphemerisStore
from fircar.settings import Settings
from fircar_host.common.errors import InputError
from fircar_host.common.times import format_span
from fircar_host.coordinates.positions import format_position

SYSTEM_NAMES = dict(zip(SYSTEMS, ("GPS", "Galileo", "BeiDou", "QZSS", "GLONASS")))
# Single-point positions are good to some tens of metres. A poor sky can put one further out, but not several running.
_BASE_MISFIT_M = 150
_BASE_CHECKS = 10


class Diagnosis:
    """Shown every step of a replay. Each question is dropped once it has a good answer, so this costs little."""

    def __init__(self, systems: str, rover_name: str, base_name: str | None) -> None:
        self._systems = systems
        self._rover_name = rover_name
        self._base_name = base_name
        self._store = EphemerisStore()
        self._observed: set[str] = set()  # systems that the rover tracks,
        self._with_orbits: set[str] = set()  # and those of them that had an ephemeris
        self.paired = False
        self._rover_bands: set[str] = set()  # with carrier phase
        self._base_bands: set[str] = set()
        self._two_common_bands = False
        self._position_um: Position | None = None
        self._position_given = False
        self._position_fits = False
        self._misfits: list[Position] = []
        self._base: Epoch | None = None
        self._rover: Epoch | None = None

    def see_rover(self, rover: Epoch, ephemerides: Iterable[Ephemeris]) -> None:
        self._rover = rover
        time_s = self._store.now_s = rover.time_ns // SECOND_NS
        for ephemeris in ephemerides:
            self._store.add(ephemeris)
        if not self._two_common_bands:
            self._rover_bands |= self._bands(rover)
        for name, observations in rover.signals.items():
            if name[0] not in self._with_orbits and name[0] in self._systems:
                self._observed.add(name[0])
                if any(self._store.get(satellite, time_s) for satellite in observations):
                    self._with_orbits.add(name[0])

    def see_base(self, base: Epoch, position_um: Position | None, given: bool) -> None:
        """For a base epoch that is near enough in time to the rover's last one. `given` is by the user."""
        self.paired, self._base = True, base
        if not self._two_common_bands:
            self._base_bands |= self._bands(base)
            common = Counter(band[0] for band in self._rover_bands & self._base_bands)
            self._two_common_bands = any(count > 1 for count in common.values())
        if position_um and (self._position_um is None or _apart_m(position_um, self._position_um) > _BASE_MISFIT_M):
            self._position_um, self._position_given = position_um, given
            self._position_fits, self._misfits = False, []
        if self._position_um and not self._position_fits:
            self._check_position(base, self._position_um)

    @property
    def lacks_phase(self) -> bool:
        return self._base_name is not None and not self._rover_bands

    def require_phase(self) -> None:
        if self.lacks_phase and self._observed:
            hint = "leave out --base for single-point positions"
            raise InputError(f"{self._rover_name}: has no carrier phase, which RTK needs; {hint}")

    def no_ephemeris(self, orbit_span_s: tuple[int, int] | None, rover_times: str) -> InputError:
        if orbit_span_s is None:
            return InputError(
                f"no ephemeris for {_names(self._systems)} in the files given; add a navigation file with --nav"
            )
        span = format_span(orbit_span_s[0] * SECOND_NS, orbit_span_s[1] * SECOND_NS)
        return InputError(
            f"no ephemeris for the rover's satellites: they are observed {rover_times}, "
            f"and the ephemerides are for {span}"
        )

    def no_common_time(self, rover_times: str, base_times: str) -> InputError:
        return InputError(
            f"rover and base have no time in common: {self._rover_name} runs {rover_times}, "
            f"and {self._base_name} {base_times}"
        )

    def conclude(self, orbit_span_s: tuple[int, int] | None, rover_times: str, base_times: str) -> list[str]:
        """Raise what kept the replay from working, or return what only held it back."""
        if not self._observed:
            raise InputError(f"{self._rover_name}: holds no observations of {_names(self._systems)}; see --systems")
        self.require_phase()
        if not self._with_orbits:
            raise self.no_ephemeris(orbit_span_s, rover_times)
        missing = self._observed - self._with_orbits
        remarks = [f"no ephemeris for {_names(missing)}, so the rover's ranges to it were not used"] if missing else []
        if self._base_name is None:
            return remarks
        if not self.paired:
            raise self.no_common_time(rover_times, base_times)
        remarks += self._conclude_bands()
        if self._position_um is None:
            raise self._no_position()
        if self._misfits and not self._position_fits:
            raise self._wrong_position(self._position_um)
        return remarks

    def _bands(self, epoch: Epoch) -> set[str]:
        return {
            name[:2]
            for name, observations in epoch.signals.items()
            if name[0] in self._systems and any(observation[1] is not None for observation in observations.values())
        }

    def _conclude_bands(self) -> list[str]:
        if not self._base_bands:
            raise InputError(f"{self._base_name}: has no carrier phase for {_names(self._systems)}, which RTK needs")
        bands = (
            f"the rover has {' '.join(sorted(self._rover_bands))}, and the base {' '.join(sorted(self._base_bands))}"
        )
        if not self._rover_bands & self._base_bands:
            raise InputError(f"rover and base have no band in common: {bands}")
        return [] if self._two_common_bands else [f"rover and base have no second band in common: {bands}"]

    def _check_position(self, base: Epoch, position_um: Position) -> None:
        if located_um := _locate(base, self._store):
            self._position_fits = _apart_m(located_um, position_um) <= _BASE_MISFIT_M
            self._misfits.append(located_um)
            if not self._position_fits and len(self._misfits) == _BASE_CHECKS:
                raise self._wrong_position(position_um)

    def _no_position(self) -> InputError:
        located_um = _locate(self._base, self._store) if self._base else None
        near = f" (its ranges put it near {format_position(located_um, rough=True)})" if located_um else ""
        return InputError(
            f"{self._base_name}: the base position is missing or zero; give --base-xyz or --base-llh{near}"
        )

    def _wrong_position(self, position_um: Position) -> InputError:
        located_um = min(self._misfits, key=lambda misfit: _apart_m(misfit, position_um))
        origin = "given" if self._position_given else f"in {self._base_name}"
        distance_m = _apart_m(located_um, position_um)
        distance = f"{distance_m:.0f} m" if distance_m < 10_000 else f"{distance_m / 1000:.0f} km"
        return InputError(
            f"the base position {origin} is {distance} from where the base's own ranges put it "
            f"({format_position(located_um, rough=True)}); {self._likely_mistake(position_um, located_um)}"
        )

    def _likely_mistake(self, position_um: Position, located_um: Position) -> str:
        latitude, longitude, height = to_geodetic(position_um)
        rover_um = _locate(self._rover, self._store) if self._rover else None
        for mistake, meant_um, found_um in (
            ("latitude and longitude are swapped", from_geodetic(longitude, latitude, height), located_um),
            (
                "the longitude has the wrong sign (west is negative)",
                from_geodetic(latitude, -longitude, height),
                located_um,
            ),
            (
                "the latitude has the wrong sign (south is negative)",
                from_geodetic(-latitude, longitude, height),
                located_um,
            ),
            ("the rover is there: are --rover and --base swapped?", position_um, rover_um),
        ):
            if found_um and _apart_m(meant_um, found_um) <= _BASE_MISFIT_M:
                return mistake
        return "give the right one with --base-xyz or --base-llh"


def _locate(epoch: Epoch, store: EphemerisStore) -> Position | None:
    centre = Site((0, 0, 0))
    found = single_point(epoch, Sky(store, centre), Selection(Settings(systems=SYSTEMS), set()), centre)
    return None if isinstance(found, str) else found[1].position_um


def _names(letters: Iterable[str]) -> str:
    *others, last = (name for letter, name in SYSTEM_NAMES.items() if letter in letters)
    return f"{', '.join(others)} or {last}" if others else last


def _apart_m(a_um: Position, b_um: Position) -> float:
    return math.dist(a_um, b_um) / 1e6
