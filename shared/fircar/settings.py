"""What a user may choose. The defaults serve all data."""

import sys

from fircar.gnss.signals import SYSTEMS
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.aliases import Calibration, Position

MODES = ("kinematic", "single-epoch", "static")
AR_METHODS = ("fircar", "lambda")
BOARD_SYSTEMS = "GECJ"  # GLONASS orbits cost a board too much time and heap
BOARD_MAX_SATELLITES = 16  # what an RP2040 solves within its time and heap budget
_ON_A_BOARD = sys.implementation.name == "micropython"
DEFAULT_SYSTEMS = BOARD_SYSTEMS if _ON_A_BOARD else SYSTEMS


class Settings:
    """A value out of range raises ValueError, which names the setting."""

    def __init__(
        self,
        *,
        mode: str = "kinematic",
        systems: str = DEFAULT_SYSTEMS,
        ar: str = "fircar",
        elevation_mask_deg: float = 10,
        max_age_s: float = 30,
        max_satellites: int = BOARD_MAX_SATELLITES if _ON_A_BOARD else 40,
        third_band: bool = False,
        base_position_um: "Position | None" = None,
        rover_antenna: "Calibration" = (),
        base_antenna: "Calibration" = (),
    ) -> None:
        _require(mode in MODES, "mode", "one of " + ", ".join(MODES))
        _require(bool(systems) and all(letter in SYSTEMS for letter in systems), "systems", "letters from " + SYSTEMS)
        _require(ar in AR_METHODS, "ar", "one of " + ", ".join(AR_METHODS))
        _require(0 <= elevation_mask_deg <= 60, "elevation_mask_deg", "from 0 to 60")
        _require(0 <= max_age_s <= 60, "max_age_s", "from 0 to 60")
        _require(max_satellites >= 5, "max_satellites", "at least 5")
        for name, bands in (("rover_antenna", rover_antenna), ("base_antenna", base_antenna)):
            _require(all(len(band) > 3 and band[0] > 1000 for band in bands), name, "rows of MHz, north, east, up")
        self.mode = mode
        self.systems = systems
        self.ar = ar
        self.elevation_mask_deg = elevation_mask_deg
        self.max_age_s = max_age_s
        self.max_satellites = max_satellites
        self.third_band = third_band
        self.base_position_um = base_position_um  # overrides what the base announces
        # Calibrations: for each band its frequency in MHz, then in millimetres the phase centre's offset north, east
        # and up, and its variation at even steps from the zenith to the horizon.
        self.rover_antenna = rover_antenna
        self.base_antenna = base_antenna


def _require(holds: bool, name: str, expected: str) -> None:
    if not holds:
        raise ValueError("%s must be %s" % (name, expected))
