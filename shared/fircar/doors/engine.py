"""The engine, its settings, and what its solutions can say."""

from fircar.base.moves import Moves
from fircar.base.steps import GATE, HERE, ROUGHEST_M
from fircar.base.watch import is_doubtful
from fircar.fitting.promise import Promise, limits_m
from fircar.rtk.engine import Engine
from fircar.settings import AR_METHODS, BOARD_SYSTEMS, MODES, Settings
from fircar.solution import (
    BASE_MOVED,
    BASE_TAGS_OFF,
    BY_FIRCAR,
    BY_LAMBDA,
    FIXED,
    FLOAT,
    HELD,
    NO_BASE_POSITION,
    NO_CORRECTIONS,
    NO_EPHEMERIS,
    NONE,
    OLD_CORRECTIONS,
    SINGLE,
    WEAK_GEOMETRY,
    WRONG_BASE_POSITION,
    Solution,
)
from fircar.streams.station import BaseQueue, Station

__all__ = [
    "AR_METHODS", "BASE_MOVED", "BASE_TAGS_OFF", "BOARD_SYSTEMS", "BY_FIRCAR", "BY_LAMBDA", "BaseQueue", "Engine",
    "FIXED", "FLOAT", "GATE", "HELD", "HERE", "MODES", "Moves", "NONE", "NO_BASE_POSITION", "NO_CORRECTIONS",
    "NO_EPHEMERIS", "OLD_CORRECTIONS", "Promise", "ROUGHEST_M", "SINGLE", "Settings", "Solution", "Station",
    "WEAK_GEOMETRY", "WRONG_BASE_POSITION", "is_doubtful", "limits_m",
]  # fmt: skip
