"""What a simulation may vary."""

from dataclasses import dataclass

from fircar.doors.gnss import gps_seconds


@dataclass(frozen=True)
class ErrorBudget:
    """Standard deviations for one receiver at the zenith; they triple by 10 degrees. The defaults are low-cost."""

    code_noise_m: float = 0.15
    phase_noise_m: float = 0.001
    code_multipath_m: float = 0.2
    phase_multipath_m: float = 0.002
    multipath_period_s: float = 300  # each satellite's own periods spread a factor of four either way
    multipath_band_correlation: float = 0.5
    multipath_spread: float = 0.3  # log-normal: some satellites are much worse than others, and nothing shows which
    ionosphere_ppm: float = 1.0  # vertical delay on L1, rover less base, over the baseline
    troposphere_ppm: float = 0.3
    orbit_m: float = 0.7  # of the broadcast orbit, per axis


NO_ERRORS = ErrorBudget(0, 0, 0, 0, ionosphere_ppm=0, troposphere_ppm=0, orbit_m=0)


@dataclass(frozen=True)
class Scenario:
    """The seed picks the satellites' places in their orbits, the clocks, the integers and every error."""

    seed: int = 0
    start_s: int = gps_seconds(2024, 5, 14, 9)
    base_llh: tuple[float, float, float] = (30.7, 104.05, 480.0)
    baseline_enu_m: tuple[float, float, float] = (1200.0, 700.0, 15.0)
    signals: tuple[str, ...] = ("G1C", "G2L", "E1C", "E7Q", "C2I", "C7I")
    walking: bool = False  # a loop about 60 m across, around the end of the baseline
    horizon_deg: float = 5  # at the rover; the base sees down to 5 degrees
    wall: tuple[float, float, float] = (0, 0, 0)  # hides the rover's sky: from azimuth, width, height, in degrees
    trees_s: tuple[tuple[float, float], ...] = ()  # spans in which the rover loses most phases and its code worsens
    errors: ErrorBudget = ErrorBudget()
