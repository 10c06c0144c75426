"""The paper's float solution (eq. 11): least squares on code and phase of both bands, weighted by elevation.

Each epoch has a position of its own. The ambiguities are shared, so their normal equations add up.
"""

from typing import NamedTuple

import numpy as np

from fircar.doors.method import Carrier
from fircar_host.coordinates.frames import Floats
from fircar_host.study.differences import Differences, Indices

# The paper says only "nominal precision". Its tests are ratios, so nothing but the quotient of these two matters.
_CODE_SIGMA_M, _PHASE_SIGMA_M = 0.3, 0.003


class Ambiguities(NamedTuple):
    """In cycles: the upper and the lower band of each double difference in turn."""

    floats: Floats
    covariance: Floats


def both_bands_of(rows: Indices) -> Indices:
    return np.column_stack([2 * rows, 2 * rows + 1]).ravel()


def weights(epoch: Differences, rows: Indices) -> Floats:
    """Of these satellites' single differences on one band, once each system's clock is eliminated."""
    own = 1 / (1 + 1 / np.sin(np.radians(epoch.elevation_deg[rows])) ** 2)
    alike = np.equal.outer(epoch.reference[rows], epoch.reference[rows])
    matrix: Floats = np.diag(own) - alike * np.outer(own / (alike @ own), own)
    return matrix


class NormalEquations:
    """One epoch's, in the position and the single-difference ambiguities."""

    def __init__(self, epoch: Differences) -> None:
        self.epoch = epoch
        both_bands = np.kron(weights(epoch, np.arange(len(epoch.slope))), np.eye(2))
        code_weights, phase_weights = both_bands / _CODE_SIGMA_M**2, both_bands / _PHASE_SIGMA_M**2
        slope, wavelength_m, phase_m = (
            np.repeat(epoch.slope, 2, axis=0),
            epoch.wavelength_m.ravel(),
            epoch.phase_m.ravel(),
        )
        to_position = np.linalg.solve(slope.T @ (code_weights + phase_weights) @ slope, slope.T)
        self._offset_m = to_position @ (code_weights @ epoch.code_m.ravel() + phase_weights @ phase_m)
        self._offset_per_cycle = to_position @ phase_weights * wavelength_m
        weighted = wavelength_m[:, None] * phase_weights
        self.matrix = weighted * wavelength_m - weighted @ slope @ self._offset_per_cycle
        self.vector = weighted @ (phase_m - slope @ self._offset_m)
        # With each reference satellite's ambiguities held at zero, the others are the double differences.
        self.doubled = both_bands_of(epoch.others)

    def position_m(self, integers: Floats) -> Floats:
        position: Floats = self.epoch.model_m + self._offset_m - self._offset_per_cycle[:, self.doubled] @ integers
        return position


class FloatSolution:
    def __init__(self) -> None:
        self._carriers: list[Carrier] = []
        self._matrix, self._vector = np.zeros((0, 0)), np.zeros(0)

    def add(self, equations: NormalEquations) -> Ambiguities:
        """Returns the solution from all the epochs so far."""
        carriers = equations.epoch.carriers
        self._eliminate([carrier not in carriers for carrier in self._carriers])
        rows = np.array([carriers.index(carrier) for carrier in self._carriers], dtype=int)
        matrix, vector = equations.matrix.copy(), equations.vector.copy()
        matrix[np.ix_(rows, rows)] += self._matrix
        vector[rows] += self._vector
        self._carriers, self._matrix, self._vector = carriers, matrix, vector
        covariance = np.linalg.inv(matrix[np.ix_(equations.doubled, equations.doubled)])
        return Ambiguities(covariance @ vector[equations.doubled], (covariance + covariance.T) / 2)

    def _eliminate(self, ended: list[bool]) -> None:
        """What the phases that have set or slipped said about the others is kept."""
        if not any(ended):
            return
        gone, kept = np.flatnonzero(ended), np.flatnonzero(np.logical_not(ended))
        gain = self._matrix[np.ix_(kept, gone)] @ np.linalg.pinv(self._matrix[np.ix_(gone, gone)], 1e-10)
        self._matrix = self._matrix[np.ix_(kept, kept)] - gain @ self._matrix[np.ix_(gone, kept)]
        self._vector = self._vector[kept] - gain @ self._vector[gone]
        self._carriers = [self._carriers[index] for index in kept]
