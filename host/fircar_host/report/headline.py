"""The figures at the top of a report, each as a name and a value."""

import numpy as np

from fircar.solution import FIXED
from fircar_host.coordinates.frames import Floats
from fircar_host.survey.reference import is_wrong, rms_m
from fircar_host.survey.track import Track
from fircar_host.survey.wording import duration_text, length_text, share_text


def track_figures(track: Track) -> list[tuple[str, str]]:
    fixed, located = track.having(FIXED), track.located
    figures = [(f"Fixed, of {len(fixed):,} epochs", share_text(int(fixed.sum()), len(fixed)))]
    if fixed.any():
        wait_s = track.time_s[fixed][0] - track.time_s[located][0]
        figures.append(("First fix", f"after {duration_text(wait_s)}" if wait_s else "at once"))
    if located.any() and (satellites := np.median(track.satellites[located])):
        figures.append(("Satellites, median", f"{satellites:.0f}"))
    if fixed.any() and (sigma_m := np.median(track.sigma_m[fixed], axis=0, keepdims=True)).any():
        figures.append(("Stated σ of fixes, across / up", _pair(sigma_m)))
    return figures


def comparison_figures(track: Track, errors_m: Floats) -> list[tuple[str, str]]:
    compared = errors_m[track.having(FIXED) & ~np.isnan(errors_m[:, 0])]
    if not len(compared):
        return [("Fixes compared", "0")]
    return [
        ("RMS error of fixes, across / up", _pair(compared)),
        ("Fixes off by over 10 / 15 cm", f"{is_wrong(compared).sum():,} of {len(compared):,}"),
    ]


def _pair(errors_m: Floats) -> str:
    across, up = rms_m(errors_m)
    if max(across, up) < 1:
        return f"{across * 1000:.0f} / {up * 1000:.0f} mm"
    return f"{length_text(across)} / {length_text(up)}"
