"""Finds out whether rover, base and ephemerides belong together, and says how they do not."""

from collections import Counter
from collections.abc import Iterable

from fircar.doors.gnss import SECOND_NS, SYSTEM_NAMES, Ephemeris, EphemerisStore, Epoch
from fircar_host.common.errors import InputError
from fircar_host.common.times import format_span

_SAME_RANGE_UM = 20_000  # more than a format rounds off, and less than two receivers' noise


class Diagnosis:
    """Shown every step of a replay. Each question is dropped once it has a good answer, so this costs little."""

    def __init__(self, systems: str, rover_name: str, base_name: str | None) -> None:
        self._systems = systems
        self._rover_name = rover_name
        self._base_name = base_name
        self.store = EphemerisStore()
        self._observed: set[str] = set()  # systems that the rover tracks,
        self._with_orbits: set[str] = set()  # and those of them that had an ephemeris
        self.paired = False
        self._rover_bands: set[str] = set()  # with carrier phase
        self._base_bands: set[str] = set()
        self._two_common_bands = False
        self._one_receiver: bool | None = None
        self._rover: Epoch | None = None

    def see_rover(self, rover: Epoch, ephemerides: Iterable[Ephemeris]) -> None:
        self._rover = rover
        time_s = self.store.now_s = rover.time_ns // SECOND_NS
        for ephemeris in ephemerides:
            self.store.add(ephemeris)
        if not self._two_common_bands:
            self._rover_bands |= self._bands(rover)
        for name, observations in rover.signals.items():
            if name[0] not in self._with_orbits and name[0] in self._systems:
                self._observed.add(name[0])
                if any(self.store.get(satellite, time_s) for satellite in observations):
                    self._with_orbits.add(name[0])

    def see_base(self, base: Epoch) -> None:
        """For a base epoch that is near enough in time to the rover's last one."""
        self.paired = True
        if self._one_receiver is None and self._rover and self._rover.time_ns == base.time_ns:
            self._one_receiver = _hold_the_same_ranges(self._rover, base)
        if not self._two_common_bands:
            self._base_bands |= self._bands(base)
            common = Counter(band[0] for band in self._rover_bands & self._base_bands)
            self._two_common_bands = any(count > 1 for count in common.values())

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
        if self._one_receiver:
            remarks.append(
                f"rover and base hold the same observations ({self._rover_name} and {self._base_name}), so every "
                "position is just the base's; give two receivers' files"
            )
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
        if self._two_common_bands:
            return []
        return [
            f"rover and base have no second band in common: {bands}; a fix on one needs many satellites and a near base"
        ]


def _hold_the_same_ranges(rover: Epoch, base: Epoch) -> bool:
    differences_um = [
        abs(observation[0] - base.signals[name][satellite][0])
        for name, observations in rover.signals.items()
        for satellite, observation in observations.items()
        if satellite in base.signals.get(name, ())
    ]
    return len(differences_um) > 3 and max(differences_um) < _SAME_RANGE_UM


def _names(letters: Iterable[str]) -> str:
    *others, last = (name for letter, name in SYSTEM_NAMES.items() if letter in letters)
    return f"{', '.join(others)} or {last}" if others else last
