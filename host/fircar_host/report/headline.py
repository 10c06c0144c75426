"""The figures at the top of a report, each as a name and a value."""

from typing import NamedTuple

import numpy as np

from fircar.doors.engine import FIXED, limits_m
from fircar_host.common.wording import duration_text, length_text, share_text
from fircar_host.coordinates.frames import Floats
from fircar_host.survey.reference import is_wrong, rms_m
from fircar_host.survey.track import Track


def track_figures(track: Track) -> list[tuple[str, str]]:
    fixed, located = track.having(FIXED), track.located
    figures = [(f"Fixed, of {len(fixed):,} epochs", share_text(int(fixed.sum()), len(fixed)))]
    if fixed.any():
        wait_s = track.time_s[fixed][0] - track.time_s[located][0]
        figures.append(("First fix", f"after {duration_text(wait_s)}" if wait_s else "at once"))
    if located.any() and (satellites := np.median(track.satellites[located])):
        figures.append(("Satellites, median", f"{satellites:.0f}"))
    if np.isfinite(track.distance_m).any():
        distance_m = float(np.nanmedian(track.distance_m))
        figures.append(
            ("Baseline, median", f"{distance_m / 1000:.1f} km" if distance_m >= 1000 else length_text(distance_m))
        )
    if fixed.any() and (sigma_m := np.median(track.sigma_m[fixed], axis=0, keepdims=True)).any():
        figures.append(("Stated σ of fixes, horizontal / vertical", _pair(sigma_m)))
    return figures


class Comparison(NamedTuple):
    figures: list[tuple[str, str]]
    warnings: list[str]


def compare(track: Track, errors_m: Floats | None) -> Comparison:
    """With the truth, if that is known. A fix is wrong where it breaks the engine's own promise."""
    if errors_m is None:
        return Comparison([], [])
    rows = track.having(FIXED) & ~np.isnan(errors_m[:, 0])
    if not rows.any():
        return Comparison([("Fixes compared", "0")], [])
    compared, distances_km = errors_m[rows], np.nan_to_num(track.distance_m[rows]) / 1000
    wrong = f"{is_wrong(compared, distances_km).sum():,} of {len(compared):,}"
    across_cm, up_cm = (round(100 * limit_m) for limit_m in limits_m(float(np.median(distances_km))))
    warning = (
        f"{wrong} fixes are over {across_cm} cm horizontally or {up_cm} cm vertically from the reference; "
        "if they are all off alike, check the base's position and the antennas' heights"
    )
    figures = [
        ("RMS error of fixes, horizontal / vertical", _pair(compared)),
        (f"Fixes off by over {across_cm} / {up_cm} cm", wrong),
    ]
    return Comparison(figures, [] if wrong.startswith("0") else [warning])


def _pair(errors_m: Floats) -> str:
    across, up = rms_m(errors_m)
    if max(across, up) < 1:
        return f"{across * 1000:.0f} / {up * 1000:.0f} mm"
    return f"{length_text(across)} / {length_text(up)}"
