"""Names for the core's plain tuples and lists. MicroPython cannot run this: import it under TYPE_CHECKING."""

from collections.abc import Sequence

Vector = tuple[float, float, float]
Position = tuple[int, int, int]  # ECEF micrometres
Symmetric = tuple[float, float, float, float, float, float]  # xx, xy, xz, yy, yz, zz
Matrix = list[list[float]]
Observation = tuple[int, int | None, int, int, bool]  # see gnss.observations
Signals = dict[str, dict[int, Observation]]
Pair = tuple[str, str]  # the rover's signal and the base's
Prior = tuple[Vector, Symmetric]  # a position and its covariance, in metres
Bands = tuple[float, float, float]  # a symmetric matrix over the two bands: upper, between, lower
Tables = list[tuple[dict[int, Observation], dict[int, Observation]]]  # by band: the rover's and the base's
Calibration = Sequence[Sequence[float]]  # of an antenna: see differencing.antennas
Equation = tuple[Vector, float, float]  # a slope, the value observed, and its variance
