"""The sections that show each satellite: its reception at both ends, and what the engine made of it."""

import math

import numpy as np

from fircar.doors.gnss import satellite_name
from fircar_host.report import figures
from fircar_host.report.evidence import Evidence, Use, rms
from fircar_host.report.page import Page, browser_ms, paragraph, table
from fircar_host.report.reception import History

_RESIDUALS = {"code": "code (m)", "phase": "phase (mm)"}
_HEADINGS = (
    *("Satellite", "Elevation"),
    *("Rover dB-Hz", "Gaps", "Slips"),
    *("Base dB-Hz", "Gaps", "Slips"),
    *("Epochs used", "Fixed", "Slips seen", "Code (m)", "Phase (mm)"),
)


def add_residuals(page: Page, evidence: Evidence) -> None:
    time_s, code_m, phase_m = np.array(evidence.residuals).reshape(-1, 3).T
    if np.isfinite(code_m).any():
        page.add_series(figures.RESIDUALS, {"time": browser_ms(time_s), "code": code_m, "phase": phase_m * 1000})
        note = paragraph("The RMS over the satellites of each epoch, going forward. Phases have one only while fixed.")
        labels = _RESIDUALS if np.isfinite(phase_m).any() else {"code": _RESIDUALS["code"]}
        page.add_section(
            "Residuals", note, page.figure(figures.over_time([figures.RESIDUALS], labels, from_zero=labels))
        )


def add_satellites(page: Page, evidence: Evidence) -> None:
    satellites = sorted({*evidence.rover.satellites, *evidence.base.satellites})
    if not satellites:
        return
    note = paragraph(
        "Strength in the upper band while there is a carrier phase, grey where it is not known. "
        "Red marks a slip or the end of a gap."
    )
    for name, reception in (("rover", evidence.rover), ("base", evidence.base)):
        if reception.satellites:
            reception.finish()
            page.add_section(
                f"Signals at the {name}", note, page.figure(figures.signals(reception, satellites)), style="half"
            )
    note = paragraph(
        "Mean strengths in the upper and the lower band. Slips are those that a receiver flagged; the engine also sees "
        "others. Code and phase are RMS residuals."
    )
    page.add_section("Satellites", note, table(_HEADINGS, (_row(evidence, satellite) for satellite in satellites)))


def _row(evidence: Evidence, satellite: int) -> tuple[object, ...]:
    span_deg = evidence.elevation_spans_deg.get(satellite)
    return (
        satellite_name(satellite),
        "{:.0f}° to {:.0f}°".format(*span_deg) if span_deg else "no orbit",
        *_reception_cells(evidence.rover.satellites.get(satellite)),
        *_reception_cells(evidence.base.satellites.get(satellite)),
        *_use_cells(evidence.uses.get(satellite)),
    )


def _reception_cells(history: History | None) -> tuple[object, ...]:
    if history is None:
        return "no phase", "", ""
    strengths = " / ".join(_number(mean.value or math.nan, 0) for mean in (history.upper_dbhz, history.lower_dbhz))
    return strengths, history.gaps, history.slips


def _use_cells(use: Use | None) -> tuple[object, ...]:
    if use is None:
        return 0, "", "", "", ""
    return use.epochs, use.fixed, use.slips, _number(rms(use.code_m2), 2), _number(1000 * rms(use.phase_m2), 1)


def _number(value: float, places: int) -> str:
    return "–" if math.isnan(value) else f"{value:.{places}f}"
