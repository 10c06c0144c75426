"""The core's geodesy on numpy arrays, in metres and degrees. What is not a number stays so."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fircar.doors.gnss import geodesy
from fircar_host.coordinates.positions import ecef_um

Floats = NDArray[np.float64]

_UNITS = np.array([1e9, 1e9, 1e6])  # the core counts in nanodegrees, which are 0.1 mm, and micrometres
_NUDGES = 1e-4, 1e-4, 1.0
_EQUATOR_RADIUS_M, _ECCENTRICITY_SQUARED = 6378137.0, 6.69437999014e-3


def to_ecef(latitude_deg: ArrayLike, longitude_deg: ArrayLike, height_m: ArrayLike) -> Floats:
    """In closed form, since the core's angles have steps of 0.04 mm."""
    latitude, longitude = np.radians(latitude_deg), np.radians(longitude_deg)
    normal_m = _EQUATOR_RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    ring_m, polar_m = (normal_m + height_m) * np.cos(latitude), normal_m * (1 - _ECCENTRICITY_SQUARED) + height_m
    axes = np.broadcast_arrays(ring_m * np.cos(longitude), ring_m * np.sin(longitude), polar_m * np.sin(latitude))
    return np.stack(axes, axis=-1)


def to_geodetic(ecef_m: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Latitude and longitude in degrees, and height above the ellipsoid."""
    found = _each(lambda *metres: geodesy.to_geodetic(ecef_um(*metres)), ecef_m) / _UNITS
    left_m = np.asarray(ecef_m, dtype=float) - to_ecef(*np.moveaxis(found, -1, 0))
    for axis, step in enumerate(np.diag(_NUDGES)):  # one step of Newton's method goes beyond the core's units
        along_m = to_ecef(*np.moveaxis(found + step, -1, 0)) - to_ecef(*np.moveaxis(found, -1, 0))
        found[..., axis] += step[axis] * (left_m * along_m).sum(axis=-1) / np.maximum((along_m**2).sum(axis=-1), 1e-6)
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
