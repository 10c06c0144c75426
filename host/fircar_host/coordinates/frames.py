"""WGS 84 on whole arrays, in double precision. The core's gnss.geodesy does one position at a time."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

_EQUATOR_RADIUS_M = 6378137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3


def _normal_radius_m(latitude_rad: Floats) -> Floats:
    radius: Floats = _EQUATOR_RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude_rad) ** 2)
    return radius


def to_ecef(latitude_deg: ArrayLike, longitude_deg: ArrayLike, height_m: ArrayLike) -> Floats:
    latitude, longitude, height = np.radians(latitude_deg), np.radians(longitude_deg), np.asarray(height_m)
    normal = _normal_radius_m(latitude)
    ring = (normal + height) * np.cos(latitude)
    polar = (normal * (1 - _ECCENTRICITY_SQUARED) + height) * np.sin(latitude)
    return np.stack([ring * np.cos(longitude), ring * np.sin(longitude), polar], axis=-1)


def to_geodetic(ecef_m: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Latitude and longitude in degrees, and height above the ellipsoid."""
    x, y, z = np.moveaxis(np.asarray(ecef_m, dtype=float), -1, 0)
    ring, lifted_z = np.hypot(x, y), z / (1 - _ECCENTRICITY_SQUARED)
    for _ in range(4):  # the first guess is exact on the ellipsoid, and each pass gains a factor of 150 above it
        latitude = np.arctan2(lifted_z, ring)
        normal = _normal_radius_m(latitude)
        lifted_z = z + normal * _ECCENTRICITY_SQUARED * np.sin(latitude)
    return np.degrees(np.arctan2(lifted_z, ring)), np.degrees(np.arctan2(y, x)), np.hypot(ring, lifted_z) - normal


def local_axes(ecef_m: ArrayLike) -> Floats:
    """Rows east, north and up at one place, so that `offsets @ axes.T` is local."""
    latitude, longitude = np.radians(to_geodetic(ecef_m)[:2])
    sin_lat, cos_lat, sin_lon, cos_lon = np.sin(latitude), np.cos(latitude), np.sin(longitude), np.cos(longitude)
    return np.array(
        [
            [-sin_lon, cos_lon, 0.0],
            [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
            [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat],
        ]
    )
