"""Where a recorded base is said to stand, and in words what is wrong with that."""

import copy
import math
from statistics import median

from fircar.doors.engine import GATE, HERE, ROUGHEST_M, Settings, Station, is_doubtful
from fircar.doors.gnss import (
    SECOND_NS,
    EphemerisStore,
    Epoch,
    Position,
    Prior,
    Site,
    Sky,
    TagCheck,
    Vector,
    dot3,
    from_geodetic,
    leap_seconds,
    local_axes,
    offset_m,
    squared_distance,
    to_geodetic,
)
from fircar.doors.gnss import moved as moved_in_ecef
from fircar.doors.method import Selection, single_point
from fircar_host.common.errors import InputError, OptionError
from fircar_host.coordinates.description import FROM_HEADER, GIVEN, unlikely_height
from fircar_host.coordinates.positions import format_position, moved
from fircar_host.reading.recording import Recording

_CHECKS = 10  # a poor sky can put one single-point position far out, but not so many running
_NEAR_M = 150  # a mistake explains a position if undoing it comes this close
_LARGEST_SEPARATION_M = 120
_BEIDOU_BEHIND_S = 14
_TIME_SCALE_M = 1000  # the least that such an error moves a position by
_NOTABLE_M = 0.02


class Placement:
    """Judges by the engine's own rule, so that a position which would never give a fix ends the replay at once."""

    def __init__(self, base: Recording, settings: Settings, height_m: float | None, store: EphemerisStore) -> None:
        """`height_m` is the user's antenna height, which a position in `settings` already includes."""
        self._base = base
        self._settings = settings
        self._height_m = height_m
        self._store = store
        self._raw: Station | None = None  # as the data has it,
        given_um = settings.base_position_um
        self._station = Station(None, given_um) if given_um else None  # and as the engine gets it
        self._position_um = settings.base_position_um  # the one being checked
        self._fits = self._fits_well = self._rough = False
        self._lost = 0  # checks that found it far off, or nowhere
        self._misfits: list[Vector] = []  # where the ranges put the base, from there
        self._epochs: tuple[Epoch, Epoch] | None = None  # the base's last and the rover's
        self._remarks = unlikely_height(height_m or 0.0, "the base's antenna height")

    @property
    def source(self) -> str:
        raised = f", for a marker {self._height_m:g} m below the antenna" if self._height_m else ""
        if self._settings.base_position_um:
            return GIVEN + raised
        return self._base.antenna_origin if self._height_m is None else FROM_HEADER + raised

    @property
    def doubtful(self) -> bool:
        return len(self._misfits) == _CHECKS and not self._fits_well

    def announced(self) -> Station | None:
        """What the data says at the epoch last taken: a new object for each announcement."""
        station, given_um = self._base.announced, self._settings.base_position_um
        if station is None or station is self._raw:
            return self._station
        if given_um and station.possible and not (self._raw and self._raw.possible):
            self._compare_with_given(station.position_um, given_um)
        self._raw = station
        if not given_um:
            if self._height_m is not None:
                station = Station(station.number, moved(station.position_um, 0, 0, self._rise_m(self._height_m)))
            self._station = station
            if station.possible and station.position_um != self._position_um and not self._fits:
                self._take_position(station.position_um)
        return self._station

    def _take_position(self, position_um: Position) -> None:
        """A base that announces several positions nearby is a rough one, and is judged by its first."""
        if self._position_um is None:
            self._remarks.append(f"base position: {format_position(position_um)}, {self.source}")
        elif self._misfits and _apart_m(position_um, self._position_um) < math.hypot(*self._misfits[0]) / 2:
            self._rough = math.hypot(*self._misfits[0]) < ROUGHEST_M
            return
        self._position_um, self._misfits = position_um, []

    def check(self, base: Epoch, rover: Epoch) -> None:
        """For epochs that are near enough in time. Once a position has fitted, the engine watches over it."""
        self._epochs = base, rover
        if self._fits_well or not self._position_um or len(self._misfits) == _CHECKS:
            return
        if base.doubted:  # its own tag may be the wrong one
            base = copy.deepcopy(base)
            TagCheck(self._store).settle(base, self._position_um)
        located = self._locate(base, self._position_um)
        if not self._fits and self._lost < _CHECKS and not (located and math.hypot(*located[0]) < _TIME_SCALE_M):
            self._lost += 1
            self._refuse_other_time_scale(base, self._position_um)
        if located:
            self._fits |= squared_distance(HERE, located) < GATE
            self._fits_well = self._fits and not is_doubtful(located)
            self._misfits.append(located[0])
        final = self._settings.base_position_um or self._base.antenna_origin.startswith(FROM_HEADER)
        if final and not self._fits and len(self._misfits) == _CHECKS:
            raise InputError(self._misfit_text(self._position_um))

    def conclude(self) -> list[str]:
        if self._position_um is None:
            located_um = self._located_um(0)
            near = f" (its ranges put it near {format_position(located_um, rough=True)})" if located_um else ""
            raise InputError(
                f"{self._base.name}: the base position is missing or zero; give --base-xyz or --base-llh{near}"
            )
        if self._misfits and not (self._fits or self._rough):
            raise InputError(self._misfit_text(self._position_um))
        if self.doubtful:
            return [*self._remarks, f"warning: {self._misfit_text(self._position_um)}"]
        return self._remarks

    def _rise_m(self, height_m: float) -> float:
        if not self._base.antenna_origin.startswith(FROM_HEADER):
            raise OptionError(
                f"--base-antenna-height: {self._base.name} announces its antenna's own position; to place it by a "
                "marker, also give --base-llh or --base-xyz"
            )
        return height_m - (self._base.antenna_offset_m or (0, 0, 0))[2]

    def _compare_with_given(self, own_um: Position, given_um: Position) -> None:
        east, north, up = _local(offset_m(given_um, own_um), own_um)
        header_m = (self._base.antenna_offset_m or (0, 0, 0))[2]
        advice = "if it is the marker's, add --base-antenna-height"
        if self._height_m is None and abs(header_m) > _NOTABLE_M and math.hypot(east, north, up) > abs(header_m) / 2:
            self._remarks.append(
                f"the base position given is taken as the antenna's, so the header's antenna height of {header_m:g} m "
                f"was not added; {advice} {header_m:g}"
            )
        elif math.hypot(east, north, up) > _NOTABLE_M:
            below = self._height_m is None and -10 < up < -10 * math.hypot(east, north)
            self._remarks.append(
                f"the base position given is {east:.3f} m east, {north:.3f} m north and {up:.3f} m up from the one in "
                f"the base's data" + (f"; {advice} {-up:.3f}" if below else "")
            )

    def _locate(self, epoch: Epoch, origin_um: Position) -> Prior | None:
        """From the Earth's centre, since the position in question may be anywhere."""
        centre = Site((0, 0, 0))
        found = single_point(epoch, Sky(self._store, centre), Selection(self._settings, set()), centre)
        if not isinstance(found, str):  # again, now with a horizon
            found = single_point(epoch, Sky(self._store, found[1]), Selection(self._settings, set()), found[1])
        return None if isinstance(found, str) else (offset_m(found[1].position_um, origin_um), found[0].covariance)

    def _located_um(self, end: int) -> Position | None:
        located = self._epochs and self._locate(self._epochs[end], (0, 0, 0))
        return moved_in_ecef((0, 0, 0), located[0]) if located else None

    def _misfit_text(self, position_um: Position) -> str:
        x, y, z = map(median, zip(*self._misfits))
        located_um, distance_m = moved_in_ecef(position_um, (x, y, z)), math.hypot(x, y, z)
        origin = "given" if self._settings.base_position_um else f"in {self._base.name}"
        distance = f"{distance_m:.0f} m" if distance_m < 10_000 else f"{distance_m / 1000:.0f} km"
        return (
            f"the base position {origin} is {distance} from where the base's own ranges put it "
            f"({format_position(located_um, rough=True)}); {self._likely_mistake(position_um, located_um)}"
        )

    def _refuse_other_time_scale(self, base: Epoch, position_um: Position) -> None:
        """Tags in UTC or BeiDou time put a base kilometres off, or nowhere."""
        leap_s, shifted = leap_seconds(base.time_ns // SECOND_NS), copy.copy(base)
        for late_s in (-leap_s, leap_s, -_BEIDOU_BEHIND_S, _BEIDOU_BEHIND_S):
            shifted.time_ns = base.time_ns - late_s * SECOND_NS
            if (located := self._locate(shifted, position_um)) and math.hypot(*located[0]) < ROUGHEST_M:
                raise InputError(
                    f"{self._base.name}: its time tags are {abs(late_s)} s {'late' if late_s > 0 else 'early'}, as "
                    "when they are in another time scale than it says; convert it again with GPS time"
                )

    def _likely_mistake(self, position_um: Position, located_um: Position) -> str:
        latitude, longitude, height = to_geodetic(position_um)
        east, north, up = _local(offset_m(position_um, located_um), located_um)
        if math.hypot(east, north) < abs(up) / 2:
            amount = f"its height is about {abs(up):.0f} m too {'high' if up > 0 else 'low'}"
            if abs(up) < _LARGEST_SEPARATION_M:
                return f"{amount}: is it above sea level? It must be above the ellipsoid"
            return f"{amount}: it must be in metres above the ellipsoid"
        for mistake, meant in (
            ("latitude and longitude are swapped", (longitude, latitude)),
            ("the longitude has the wrong sign (west is negative)", (latitude, -longitude)),
            ("the latitude has the wrong sign (south is negative)", (-latitude, longitude)),
        ):
            if _apart_m(from_geodetic(*meant, height), located_um) < min(_NEAR_M, math.hypot(east, north) / 2):
                return mistake
        rover_um = self._located_um(1)
        if rover_um and _apart_m(position_um, rover_um) < min(_NEAR_M, math.hypot(east, north) / 2):
            return "the rover is there: are --rover and --base swapped?"
        return "give the right one with --base-xyz or --base-llh"


def _local(offset: Vector, at_um: Position) -> list[float]:
    return [dot3(offset, axis) for axis in local_axes(at_um)]


def _apart_m(a_um: Position, b_um: Position) -> float:
    return math.dist(a_um, b_um) / 1e6
