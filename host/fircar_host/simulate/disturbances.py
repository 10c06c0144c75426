"""The atmosphere, and errors that drift instead of averaging out."""

import numpy as np

from fircar_host.coordinates.frames import Floats

_WAVES = 5  # enough for the sum to look Gaussian
_SHELL_RATIO = 6371 / (6371 + 350)  # the ionosphere as a thin shell 350 km up


class Drift:
    """Independent, slowly varying errors of unit variance. As sums of waves they can be read at any time."""

    def __init__(self, shape: tuple[int, ...], period_s: float, rng: np.random.Generator) -> None:
        self._rates = 2 * np.pi / (period_s * 4 ** rng.uniform(-1, 1, (_WAVES, 1, *shape)))
        self._phases = rng.uniform(0, 2 * np.pi, (_WAVES, 1, *shape))

    def at(self, times_s: Floats) -> Floats:
        """The first axis runs over the times."""
        angles = self._rates * times_s.reshape(-1, *[1] * (self._rates.ndim - 2)) + self._phases
        values: Floats = np.sin(angles).sum(axis=0) * np.sqrt(2 / _WAVES)
        return values


def zenith_troposphere_m(height_m: Floats) -> Floats:
    """Dry air in a standard atmosphere, and water vapour that thins out faster."""
    delay: Floats = 2.306 * (1 - height_m / 44330) ** 5.256 + 0.11 * np.exp(-height_m / 2300)
    return delay


def troposphere_slant(sin_elevation: Floats) -> Floats:
    """Black and Eisner's mapping function."""
    slant: Floats = 1.001 / np.sqrt(0.002001 + sin_elevation**2)
    return slant


def ionosphere_slant(sin_elevation: Floats) -> Floats:
    slant: Floats = 1 / np.sqrt(1 - _SHELL_RATIO**2 * (1 - sin_elevation**2))
    return slant


def error_growth(sin_elevation: Floats) -> Floats:
    """Noise and multipath against their size at the zenith: 1.4 at 30 degrees and 2.9 at 10."""
    growth: Floats = 0.6 + 0.4 / np.maximum(sin_elevation, 0.05)
    return growth
