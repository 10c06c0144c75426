"""What is known of one satellite between rover and base."""

from fircar.linalg import ZERO
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.aliases import Bands, Pair, Vector

TYPICAL_WANDER_M2_PER_S = 1e-5  # of a satellite's clock: 17 mm in 30 s
_L1_PER_M2 = 27.6153978  # the square of its cycles in a metre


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
        self.last_m: float | None = None  # `phase_m` at the epoch before, unless it has slipped since
        self.has_phase = self.fixable = False
        self.rover_dbhz = self.base_dbhz = 0
        self.noise = 1.0  # variance relative to a strong signal at the zenith

    @property
    def dispersion(self) -> float:
        """The ionosphere's effect, relative to L1. A thirteenth attribute would cost a board 64 bytes."""
        return self.wavelength_m * self.wavelength_m * _L1_PER_M2


class Link:
    # Few links need these, so they take no heap until set.
    channel = 0  # GLONASS
    suspect = False  # its phase may be biased, so it is fixed only where the other satellites prove it
    on_other_pairs = False  # than most of its system
    code_excess = 1.0  # how much noisier its code is than its signals' strength suggests
    roughness = 1.0  # how much noisier than the model its phases have been
    shell_m = wet_m = 0.0  # the ionosphere on L1, and the water vapour, that have been taken out of its phases
    ionosphere_m_per_s: float | None = None  # see ageing
    wander_m2_per_s = TYPICAL_WANDER_M2_PER_S

    def __init__(self, satellite: int) -> None:
        self.satellite = satellite
        self.system = satellite // 100
        self.group = self.system  # links that share their pairs of signals, and so their clocks
        self.carriers: list[Carrier | None] = [None, None]  # upper and lower band
        self.slope: Vector = ZERO  # change of range with the rover's position
        self.last_slope = self.slope
        self.sin_elevation = self.age_s = 0.0
        self.model_um = 0  # rover less base as computed, with the receivers' clocks roughly
        self.clock_um = 0  # those clocks' share of it
        self.covariance: Bands = ZERO  # of the phases
        self.outlier_chance = 0.0  # that they are reflected or bent beyond use
        self.direct = False  # whether its code has shown that it is no reflection
        self.weighed = False  # whether those and the carriers' noise are up to date

    def restart(self) -> None:
        """Leaves its phases out of this epoch, and takes them up as new ones at the next."""
        for carrier in self.carriers:
            if carrier:
                carrier.arcs, carrier.has_phase, carrier.fixable = -1, False, False

    def fixable(self) -> "tuple[Carrier | None, Carrier | None]":
        upper, lower = self.carriers
        return upper if upper and upper.fixable else None, lower if lower and lower.fixable else None


def by_group(links: "list[Link]") -> "list[list[Link]]":
    """The groups that have a double difference. Each keeps the order given, so its first can be its reference."""
    groups: dict[int, list[Link]] = {}
    for link in links:
        groups.setdefault(link.group, []).append(link)
    return [groups[key] for key in sorted(groups) if len(groups[key]) > 1]
