"""What is known of one satellite between rover and base."""

from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from fircar.aliases import Pair, Vector

TYPICAL_WANDER_M2_PER_S = 1e-5  # of a satellite's clock: 17 mm in 30 s
_L1_CYCLES_PER_M = 5.25503547
# A signal's variance: a constant part, one for low elevation, one for weakness and one for obstruction at one end.
_CONSTANT, _LOW, _WEAK, _OBSTRUCTED = 0.4, 0.6, 0.8, 0.5
_STRONG_DBHZ = const(42)
_POWER_RATIOS = bytes([round(10 ** (decibels / 10)) for decibels in range(25)])


class Carrier:
    """One unbroken stretch of phase on one band. A slip makes a new Carrier, so what was kept for the old one lapses.

    `code_m` and `phase_m` are rover less base less model. Both hold the receivers' clocks, and phase holds an integer.
    """

    def __init__(self, pair: "Pair", wavelength_m: float, arcs: int) -> None:
        self.pair = pair
        self.wavelength_m = wavelength_m
        self.arcs = arcs  # the rover's and the base's, and whether a half cycle is in doubt, in one number
        self.offset_um: int | None = None  # whole cycles taken off the phase to keep it small
        self.code_m = self.phase_m = 0.0
        self.has_phase = self.fixable = False
        self.noise = 1.0  # variance relative to a strong signal at the zenith
        self.anchor_m: float | None = None  # see fitting.floating

    def dispersion(self) -> float:
        """The ionosphere's effect, relative to L1."""
        ratio = self.wavelength_m * _L1_CYCLES_PER_M
        return ratio * ratio

    def restarted(self) -> "Carrier":
        fresh = Carrier(self.pair, self.wavelength_m, self.arcs)
        fresh.offset_um, fresh.code_m, fresh.phase_m = self.offset_um, self.code_m, self.phase_m
        fresh.has_phase, fresh.fixable, fresh.noise = self.has_phase, self.fixable, self.noise
        return fresh


class Link:
    # Few links need these, so they take no heap until set.
    channel = 0  # GLONASS
    suspect = False  # its phase may be off by half a cycle, so it is fixed only where the other satellites prove it
    roughness = 1.0  # how much noisier than the model its phases have been
    ionosphere_m_per_s: float | None = None  # see ageing
    wander_m2_per_s = TYPICAL_WANDER_M2_PER_S

    def __init__(self, satellite: int) -> None:
        self.satellite = satellite
        self.system = satellite // 100
        self.carriers: list[Carrier | None] = [None, None]  # upper and lower band
        self.slope: Vector = (0.0, 0.0, 0.0)  # change of range with the rover's position
        self.anchor_slope = self.slope
        self.sin_elevation = self.age_s = 0.0
        self.model_um = 0  # rover less base as computed, with the receivers' clocks roughly
        self.clock_um = 0  # those clocks' share of it
        self.between_m: float | None = None  # the upper band's phase less the lower's, at the last epoch
        self.covariance = (0.0, 0.0, 0.0)  # of the two phases

    def fixable(self) -> "tuple[Carrier | None, Carrier | None]":
        upper, lower = self.carriers
        return upper if upper and upper.fixable else None, lower if lower and lower.fixable else None


def signal_noise(sin_elevation: float, rover_dbhz: int, base_dbhz: int) -> float:
    """Variance relative to a strong signal at the zenith."""
    noise = _CONSTANT + _LOW / (sin_elevation * sin_elevation + 0.01)
    rover_dbhz, base_dbhz = rover_dbhz or base_dbhz or _STRONG_DBHZ, base_dbhz or rover_dbhz or _STRONG_DBHZ
    weaker, gap = (
        (rover_dbhz, base_dbhz - rover_dbhz) if rover_dbhz < base_dbhz else (base_dbhz, rover_dbhz - base_dbhz)
    )
    lack = _STRONG_DBHZ - weaker
    noise += _WEAK * _POWER_RATIOS[0 if lack < 0 else lack if lack < 24 else 24]
    return noise + _OBSTRUCTED * (_POWER_RATIOS[gap if gap < 24 else 24] - 1)
