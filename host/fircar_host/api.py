"""`fircar replay` from Python: files or georinex datasets in, Solutions or numpy arrays out."""

import os
from collections import deque
from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from copy import copy
from datetime import date as Date
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fircar.doors.engine import NONE, Settings, Solution
from fircar_host.camera.outputs import event_positions
from fircar_host.common.atomic import replacing
from fircar_host.common.errors import InputError
from fircar_host.coordinates import frames
from fircar_host.coordinates.antennas import AntennaOptions
from fircar_host.coordinates.description import Description
from fircar_host.coordinates.frames import Floats
from fircar_host.formats import posfile, reading
from fircar_host.reading.datasets import Dataset, DatasetSource, dataset_ephemerides
from fircar_host.reading.recording import Source
from fircar_host.replay.feed import Feed
from fircar_host.replay.inputs import Inputs, base_position, gps_time_ns
from fircar_host.replay.run import WARNING, Replay
from fircar_host.replay.spool import Spool
from fircar_host.replay.static import StaticPosition

__all__ = [
    "Arrays",
    "Description",
    "InputError",
    "Run",
    "StaticPosition",
    "read_description",
    "read_pos",
    "replay",
    "to_arrays",
    "write_pos",
]

PathLike = str | os.PathLike[str]
Files = PathLike | Dataset | Iterable[PathLike | Dataset]


class Arrays(NamedTuple):
    """One row for each solution. What an epoch does not have is NaN."""

    time: NDArray[np.datetime64]  # GPS time
    quality: NDArray[np.str_]
    fixed: NDArray[np.bool_]
    ecef_m: Floats
    llh: Floats  # degrees, degrees, and metres above the ellipsoid
    baseline_enu_m: Floats  # from the base, along its east, north and up
    sigma_enu_m: Floats
    satellites: NDArray[np.int_]
    age_s: Floats
    ratio: Floats
    method: NDArray[np.str_]
    reason: NDArray[np.str_]


class _Outcome(NamedTuple):
    replay: Replay
    events: list[Solution]


class Run(Generator[Solution, None, None]):
    """What `replay` returns: a generator of Solutions, whose attributes are filled once the last epoch is done."""

    def __init__(self, solutions: Generator[Solution, None, _Outcome], remarks: list[str]) -> None:
        self.remarks = remarks
        self.description = Description()
        self.static: StaticPosition | None = None
        self.events: list[Solution] = []
        self._solutions = solutions

    def finish(self) -> "Run":
        """Run to the end, for a caller who wants only the attributes."""
        deque(self, maxlen=0)
        return self

    def send(self, value: None) -> Solution:
        try:
            return self._solutions.send(value)
        except StopIteration as stop:
            if stop.value:
                replay, self.events = stop.value
                self.description, self.static = replay.description, replay.static
                self.remarks += [*replay.remarks, *(WARNING + words for words in replay.warnings)]
            raise StopIteration from None

    def throw(self, *error: Any) -> Solution:
        return self._solutions.throw(*error)


def replay(
    rover: Files,
    base: Files = (),
    nav: Files = (),
    *,
    base_xyz: Sequence[float] | None = None,
    base_llh: Sequence[float] | None = None,
    date: Date | str | None = None,
    start: datetime | str | None = None,
    end: datetime | str | None = None,
    combined: bool = False,
    events: bool = False,
    base_antenna_height_m: float | None = None,
    antex: PathLike | None = None,
    rover_antenna: str = "",
    base_antenna: str = "",
    antenna_height_m: float = 0.0,
    remarks: list[str] | None = None,
    **settings: Any,
) -> Run:
    """Yield a Solution for every rover epoch, as the files are read.

    `rover`, `base` and `nav` each take a path, a georinex dataset, or a list of them. Other keywords are those of
    `fircar.Settings`. What the command would note in its summary is appended to `remarks` at the end.
    Input that cannot be used raises InputError, which can come as late as the last epoch.
    """
    if position_um := base_position(base_xyz, base_llh):
        settings["base_position_um"] = position_um
    inputs = Inputs(
        _observations(rover),
        _observations(base),
        [item if isinstance(item, Path) else dataset_ephemerides(item) for item in _listed(nav)],
        Settings(**settings),
        Date.fromisoformat(date) if isinstance(date, str) else date,
        None if start is None else gps_time_ns(start),
        None if end is None else gps_time_ns(end),
        base_antenna_height_m,
        AntennaOptions(None if antex is None else Path(antex), rover_antenna, base_antenna),
    )
    if not inputs.rover:
        raise InputError("no rover file was given")
    return Run(_solutions(inputs, antenna_height_m, combined, events), [] if remarks is None else remarks)


def to_arrays(solutions: Iterable[Solution]) -> Arrays:
    rows = list(solutions)
    quality = np.array([row.quality for row in rows], dtype=np.str_)
    ecef_m, sigma_m = _vectors(row.position for row in rows), _vectors(row.sigma_m for row in rows)
    ecef_m[quality == NONE] = sigma_m[quality == NONE] = np.nan
    return Arrays(
        time=np.datetime64("1980-01-06") + np.array([row.time_ns for row in rows], dtype="timedelta64[ns]"),
        quality=quality,
        fixed=np.array([row.fixed for row in rows], dtype=bool),
        ecef_m=ecef_m,
        llh=np.column_stack(frames.to_geodetic(ecef_m)),
        baseline_enu_m=_at_the_base(_vectors(row.baseline for row in rows), ecef_m),
        sigma_enu_m=sigma_m,
        satellites=np.array([row.satellites for row in rows], dtype=int),
        age_s=np.array([row.age_s for row in rows], dtype=float),
        ratio=np.array([row.ratio for row in rows], dtype=float),
        method=np.array([row.method for row in rows], dtype=np.str_),
        reason=np.array([row.reason for row in rows], dtype=np.str_),
    )


def read_pos(path: PathLike) -> list[Solution]:
    """The rows of a .pos file of ours or RTKLIB's."""
    return list(posfile.read_pos(Path(path)))


def read_description(path: PathLike) -> Description:
    """What the coordinates in a result of any format rest on, as far as it says."""
    return reading.read_description(Path(path))


def write_pos(path: PathLike, solutions: Iterable[Solution], description: Description | None = None) -> None:
    """Write those that have a position. An existing file is replaced only once the new one is whole.

    Given what `replay` returned, the description is by default that run's.
    """
    with replacing(Path(path)) as stream, closing(Spool[Solution]()) as track:
        if isinstance(solutions, Run) and description is None:  # which is known only at its end
            track.extend(solutions)
            description, solutions = solutions.description, track
        posfile.write_pos(stream, solutions, description)


def _solutions(
    inputs: Inputs, antenna_height_m: float, combined: bool, events: bool
) -> Generator[Solution, None, _Outcome]:
    with Feed(inputs) as feed, closing(Spool[Solution]()) as track:
        replay = Replay(feed, antenna_height_m, combined=combined)
        for solution in replay:
            if events:
                track.append(copy(solution))
            yield solution
        return _Outcome(replay, event_positions(replay.events, track) if events else [])


def _listed(files: Files) -> list[Any]:
    alone = isinstance(files, str | os.PathLike) or hasattr(files, "attrs")
    items: Any = [files] if alone else files
    return [Path(item) if isinstance(item, str | os.PathLike) else item for item in items or ()]


def _observations(files: Files) -> list[Path | Source]:
    return [item if isinstance(item, Path) else DatasetSource(item) for item in _listed(files)]


def _vectors(vectors: Iterable[Sequence[float] | None]) -> Floats:
    return np.array([vector or (np.nan,) * 3 for vector in vectors], dtype=float).reshape(-1, 3)


def _at_the_base(baselines_m: Floats, ecef_m: Floats) -> Floats:
    latitude, longitude = np.radians(frames.to_geodetic(ecef_m - baselines_m)[:2])
    x, y, z = baselines_m.T
    outward = x * np.cos(longitude) + y * np.sin(longitude)
    east = y * np.cos(longitude) - x * np.sin(longitude)
    north, up = z * np.cos(latitude) - outward * np.sin(latitude), z * np.sin(latitude) + outward * np.cos(latitude)
    return np.column_stack([east, north, up])
