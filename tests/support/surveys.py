"""Made-up tracks and board logs for the tests of reports and exports."""

import numpy as np

from fircar.gnss.gpstime import gps_seconds
from fircar.output.records import MarkedPoint, encode_point, encode_track
from fircar.solution import AMBIGUOUS, BY_FIRCAR, FIXED, FLOAT, HELD, NO_CORRECTIONS, NO_EPHEMERIS, SINGLE, Solution
from fircar_host.coordinates import frames

START_S = gps_seconds(2024, 5, 14, 9)
LATITUDE, LONGITUDE, HEIGHT = 48.2, 16.37, 210.0
ORIGIN_M = frames.to_ecef(LATITUDE, LONGITUDE, HEIGHT)
HOSTILE_NAMES = ["=1+1", "<b>&", "</script><img src=x onerror=document.title=7>", '井 "1",$*\r\n\x07]]>', "-2", "@a"]
_AXES = frames.local_axes(ORIGIN_M)


def position_um(enu_m):
    return tuple(round(metres * 1e6) for metres in (ORIGIN_M + np.asarray(enu_m) @ _AXES).tolist())


def epoch(second, enu_m, quality=FIXED, words=HELD):
    solution = Solution(round((START_S + second) * 1000) * 10**6, "" if quality == FIXED else words)
    solution.quality, solution.position_um = quality, position_um(enu_m)
    solution.method = words if quality == FIXED else ""
    solution.covariance_m2 = (9e-6, 0.0, 0.0, 16e-6, 0.0, 81e-6)
    solution.satellites, solution.age_s = 17, 1.0
    return solution


def short_walk():
    """Eastward at 1 m/s: one epoch without a position, one single, two float and sixteen fixed."""
    states = [
        (SINGLE, NO_CORRECTIONS),
        (FLOAT, AMBIGUOUS),
        (FLOAT, AMBIGUOUS),
        (FIXED, BY_FIRCAR),
        *[(FIXED, HELD)] * 15,
    ]
    located = [epoch(second, (second, 0, 0), *state) for second, state in enumerate(states, 1)]
    return [Solution(START_S * 10**9, NO_EPHEMERIS), *located]


def marks(names):
    """On a 2 m pole at the track's own height, 5 m north of it."""
    return [
        MarkedPoint(n, name, (START_S + n) * 10**9, position_um((n, 5, 0)), (0.002, 0.003, 0.005), 10, 2_000_000)
        for n, name in enumerate(names, 1)
    ]


def write_log(path, solutions=(), points=()):
    path.write_bytes(b"".join([*map(encode_track, solutions), *map(encode_point, points)]))
    return path
