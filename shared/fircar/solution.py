"""What one rover epoch comes to."""

from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.aliases import Position, Symmetric, Vector

# Quality
NONE = "none"
SINGLE = "single"
FLOAT = "float"
FIXED = "fixed"

# How the integers were found
BY_FIRCAR = "fircar"
BY_LAMBDA = "lambda"
HELD = "held"

# Why there is no fix
NO_EPHEMERIS = "too few ephemerides"
FEW_SATELLITES = "too few satellites"
BAD_RANGES = "ranges disagree"
NO_CORRECTIONS = "no corrections"
OLD_CORRECTIONS = "corrections too old"
NO_BASE_POSITION = "base position unknown"
WRONG_BASE_POSITION = "base position does not fit its ranges"
BASE_MOVED = "base moved; its new position is not known"
BASE_TAGS_OFF = "base's time tags do not fit its ranges"
NO_COMMON_BAND = "no band in common with the base"
ONE_COMMON_BAND = "no second band in common with the base"
FEW_PHASES = "too few carrier phases"
AMBIGUOUS = "integers not yet certain"
WEAK_GEOMETRY = "satellite geometry too weak"


class Solution:
    """Positions are the antenna's, in the base's datum."""

    def __init__(self, time_ns: int, reason: str = "") -> None:
        self.time_ns = time_ns  # GPS time since 1980-01-06, to the millisecond
        self.quality = NONE
        self.position_um: Position = (0, 0, 0)  # ECEF; exact, where a board's floats would round to 0.5 m
        self.base_um: Position | None = None  # the base antenna's, on which it rests; None for a single position
        self.baseline: Vector | None = None  # ECEF metres from the base
        self.covariance_m2: Symmetric = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)  # ee, en, eu, nn, nu, uu
        self.satellites = 0
        self.hdop = 0.0
        self.age_s = 0.0
        self.station = 0
        self.method = ""
        self.ratio = 0.0  # second-best over best squared distance, where LAMBDA searched
        self.reason = reason

    @property
    def fixed(self) -> bool:
        return self.quality == FIXED

    @property
    def position(self) -> "Vector":
        """ECEF metres. On a board use `position_um`."""
        x, y, z = self.position_um
        return x / 1e6, y / 1e6, z / 1e6

    @property
    def sigma_m(self) -> "Vector":
        """Standard deviations east, north and up."""
        east, _, _, north, _, up = self.covariance_m2
        return east**0.5, north**0.5, up**0.5
