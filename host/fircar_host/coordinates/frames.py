"""The core's geodesy on numpy arrays, in metres and degrees. What is not a number stays so."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fircar.doors.gnss import geodesy
from fircar_host.coordinates.positions import ecef_um, geodetic_um

Floats = NDArray[np.float64]


def to_ecef(latitude_deg: ArrayLike, longitude_deg: ArrayLike, height_m: ArrayLike) -> Floats:
    return _each(geodetic_um, np.stack(np.broadcast_arrays(latitude_deg, longitude_deg, height_m), axis=-1)) / 1e6


def to_geodetic(ecef_m: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Latitude and longitude in degrees, and height above the ellipsoid."""
    found = _each(lambda *metres: geodesy.to_geodetic(ecef_um(*metres)), ecef_m) / (1e9, 1e9, 1e6)
    latitude, longitude, height = np.moveaxis(found, -1, 0)
    return latitude, longitude, height


def local_axes(ecef_m: ArrayLike) -> Floats:
    """Rows east, north and up at one place, so that `offsets @ axes.T` is local."""
    return np.array(geodesy.local_axes(tuple(np.multiply(ecef_m, 1e6).tolist())))


def _each(convert: Callable[[float, float, float], tuple[int, int, int]], triples: ArrayLike) -> Floats:
    given = np.asarray(triples, dtype=float)
    rows = given.reshape(-1, 3)
    known, found = np.isfinite(rows).all(axis=1), np.full(rows.shape, np.nan)
    found[known] = np.reshape([convert(*row) for row in rows[known].tolist()], (-1, 3))
    return found.reshape(given.shape)
