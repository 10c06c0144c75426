"""Where the rover truly was, and how far solutions lie from that."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fircar.doors.engine import FIXED, limits_m
from fircar_host.coordinates import frames
from fircar_host.coordinates.frames import Floats
from fircar_host.survey.track import Track

_SAME_EPOCH_S = 0.02  # programs differ in whether they take the receiver's clock error out of a time tag


@dataclass(frozen=True)
class Reference:
    """One known point, or a track where `time_s` is given."""

    label: str
    position_m: Floats  # ECEF, in rows
    time_s: Floats | None = None

    @classmethod
    def from_fixes(cls, label: str, track: Track) -> "Reference":
        fixed = track.having(FIXED)
        return cls(label, track.position_m[fixed], track.time_s[fixed])

    def at(self, time_s: Floats) -> Floats:
        """A row for each time; NaN where the reference has no such epoch."""
        if self.time_s is None:
            return np.tile(self.position_m, (len(time_s), 1))
        nearest = np.searchsorted((self.time_s[1:] + self.time_s[:-1]) / 2, time_s)
        matched = np.abs(self.time_s[nearest] - time_s) <= _SAME_EPOCH_S
        return np.where(matched[:, None], self.position_m[nearest], np.nan)

    def errors_m(self, track: Track) -> Floats:
        """East, north and up for each epoch; NaN where either has no position."""
        errors = (track.position_m - self.at(track.time_s)) @ frames.local_axes(self.position_m[0]).T
        return np.where(track.located[:, None], errors, np.nan)


def is_wrong(errors_m: Floats, baseline_km: Any = 0) -> NDArray[np.bool_]:
    """Further off than the engine promises of a fix. The baseline is one length, or one for each row. False for NaN."""
    across_m, up_m = limits_m(baseline_km)
    wrong: NDArray[np.bool_] = (np.hypot(errors_m[..., 0], errors_m[..., 1]) > across_m) | (
        np.abs(errors_m[..., 2]) > up_m
    )
    return wrong


def rms_m(errors_m: Floats) -> tuple[float, float]:
    """Horizontal and vertical."""
    east, north, up = (errors_m**2).mean(axis=0)
    return float(np.sqrt(east + north)), float(np.sqrt(up))
