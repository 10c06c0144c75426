"""Between the metres and degrees that people write and the core's ECEF micrometres."""

import argparse
import math
from collections.abc import Sequence

from fircar.doors.engine import NONE, Solution
from fircar.doors.gnss import Position, add3, from_geodetic, local_axes, to_geodetic


def ecef_um(x_m: float, y_m: float, z_m: float) -> Position:
    return round(x_m * 1e6), round(y_m * 1e6), round(z_m * 1e6)


def geodetic_um(latitude_deg: float, longitude_deg: float, height_m: float) -> Position:
    if not (abs(latitude_deg) <= 90 and abs(longitude_deg) <= 360):
        raise ValueError("latitude must be within 90 degrees of zero, and longitude within 360")
    return from_geodetic(round(latitude_deg * 1e9), round(longitude_deg * 1e9), round(height_m * 1e6))


def position_from(text: str) -> Position | None:
    """From X, Y and Z, or from two angles and a height. None for nothing or zeros; ValueError for anything else."""
    values = [float(word) for word in text.replace(",", " ").split()]
    if not all(abs(value) < 1e8 for value in values):
        raise ValueError(text)
    if not any(values):
        return None
    return ecef_um(*values) if len(values) == 3 and math.hypot(*values[:2]) > 1000 else from_angles(values)


def from_angles(values: Sequence[float]) -> Position:
    """Latitude, longitude and height, with each angle in degrees or in degrees, minutes and seconds."""
    if len(values) == 7:
        angles = [math.copysign(abs(d) + m / 60 + s / 3600, d) for d, m, s in (values[:3], values[3:6])]
        values = [*angles, values[6]]
    latitude, longitude, height = values
    return geodetic_um(latitude, longitude, height)


def moved(position_um: Position, east_m: float, north_m: float, up_m: float) -> Position:
    x, y, z = (
        start + round((east * east_m + north * north_m + up * up_m) * 1e6)
        for start, east, north, up in zip(position_um, *local_axes(position_um))
    )
    return x, y, z


def lower_to_ground(solution: Solution, antenna_height_m: float) -> None:
    """Moves a solution from the antenna to the foot of its pole."""
    if antenna_height_m and solution.quality != NONE:
        if solution.baseline:
            solution.baseline = add3(solution.baseline, local_axes(solution.position_um)[2], -antenna_height_m)
        solution.position_um = moved(solution.position_um, 0, 0, -antenna_height_m)


def format_position(position_um: Position, rough: bool = False) -> str:
    latitude, longitude, height = to_geodetic(position_um)
    if rough:
        return f"latitude {latitude / 1e9:.4f}, longitude {longitude / 1e9:.4f}, height {height / 1e6:.0f} m"
    return f"latitude {latitude / 1e9:.9f}, longitude {longitude / 1e9:.9f}, height {height / 1e6:.4f} m"


def finite(text: str) -> float:
    """An argparse type for a quantity. It accepts the comma left by pasting a list."""
    try:
        if abs(value := float(text.rstrip(","))) < 1e9:
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a usable number")
