"""Which sections a report has, and in what order."""

from pathlib import Path

import numpy as np

from fircar.doors.engine import FIXED, FLOAT, SINGLE
from fircar_host.common.times import format_span, format_time
from fircar_host.common.wording import duration_text, share_text
from fircar_host.coordinates import frames
from fircar_host.coordinates.frames import Floats
from fircar_host.coordinates.geoid import Geoid
from fircar_host.replay.tally import METHOD_NAMES
from fircar_host.report import figures, headline, reception_sections
from fircar_host.report.causes import GOOD_SHARE, Cause
from fircar_host.report.page import Figure, Page, browser_ms, cards, facts, paragraph, table, text
from fircar_host.report.survey import Survey
from fircar_host.survey.points import GroundPoint
from fircar_host.survey.reference import Reference
from fircar_host.survey.track import Track

_OFFSETS = {"east": "east (m)", "north": "north (m)", "up": "up (m)"}
_ERRORS = {"east error": "east (m)", "north error": "north (m)", "up error": "up (m)"}
_MOST_RATIO = 20  # the rare large one would flatten those near the threshold
_POINT_HEADINGS = (
    "Name",
    "Latitude",
    "Longitude",
    "Ellipsoidal height (m)",
    "Antenna (m)",
    "Epochs",
    "Scatter E, N, U (mm)",
    "GPS time",
)


def write_report(path: Path, survey: Survey, reference: Reference | None = None) -> None:
    track, page = survey.track, Page(survey.title)
    errors_m = reference.errors_m(track) if reference else None
    page.add(paragraph(_span(track)))
    comparison = headline.compare(track, errors_m)
    _add_verdict(page, survey, [*comparison.warnings, *dict.fromkeys(survey.warnings)])
    page.add(cards([*headline.track_figures(track), *comparison.figures]))
    if survey.static:
        page.add_section("Static position", facts(survey.static.statements(survey.geoid)))
    if survey.notes:
        page.add_section("Notes", *(paragraph(_sentence(note)) for note in survey.notes))
    if track.located.any() or survey.points:
        _add_positions(page, survey, reference, errors_m)
    if any(words for _, words in track.outcomes):
        page.add_section("How each epoch was fixed, or why it was not", page.figure(_outcomes(page, track)))
    if survey.evidence:
        reception_sections.add_residuals(page, survey.evidence)
        reception_sections.add_satellites(page, survey.evidence)
    if survey.points:
        _add_points(page, survey)
    if survey.description:
        page.add_section("Settings, and what the coordinates rest on", facts(survey.description))
    page.write(path)


def _add_verdict(page: Page, survey: Survey, warnings: list[str]) -> None:
    fixed = survey.track.having(FIXED)
    if survey.causes:
        heading = f"Why {share_text(int((~fixed).sum()), len(fixed))} of the epochs are not fixed"
        page.add_section(heading, f"<ol>{''.join(map(_cause_item, survey.causes))}</ol>", style="trouble")
    elif len(fixed) and fixed.mean() >= GOOD_SHARE and not warnings:
        page.add_section("A good run", paragraph("Nothing held the fix back."), style="good")
    if warnings:
        page.add_section("Check this", *(paragraph(_sentence(words)) for words in warnings), style="trouble")


def _cause_item(cause: Cause) -> str:
    return f"<li><p><strong>{text(cause.title)}.</strong> {text(cause.finding)} <em>{text(cause.advice)}</em></p></li>"


def _add_points(page: Page, survey: Survey) -> None:
    note = "On the ground: the antenna's height is taken off. Positions are in the base's datum."
    headings = [*_POINT_HEADINGS]
    headings[4:4] = [f"Height above {survey.geoid.name} (m)"] if survey.geoid else []
    rows = (_point_row(point, survey.geoid) for point in survey.points)
    page.add_section("Marked points", paragraph(note), table(headings, rows))


def _sentence(words: str) -> str:
    return words[:1].upper() + words[1:].rstrip(".") + "."


def _span(track: Track) -> str:
    times_s = track.time_s[track.located] if track.located.any() else track.time_s
    if not len(times_s):
        return "There is no track."
    first, last = times_s[[0, -1]]
    return f"{format_span(int(first * 1e9), int(last * 1e9))} GPS time ({duration_text(last - first)})."


def _add_positions(page: Page, survey: Survey, reference: Reference | None, errors_m: Floats | None) -> None:
    origin_m, origin_name = _origin(survey, reference)
    axes = frames.local_axes(origin_m)
    qualities = _add_track_series(page, survey.track, (survey.track.position_m - origin_m) @ axes.T, errors_m)
    drawn, moving_reference = qualities, reference if reference and reference.time_s is not None else None
    if reference and reference.time_s is not None:
        offsets = dict(zip(_OFFSETS, axes @ (reference.position_m - origin_m).T))
        page.add_series(figures.REFERENCE, offsets | {"time": browser_ms(reference.time_s)})
        drawn = [figures.REFERENCE, *qualities]
    page.add(_switches(survey.track, drawn))

    latitude, longitude, height = frames.to_geodetic(origin_m)
    origin = paragraph(f"From {origin_name}: {latitude:.9f}°, {longitude:.9f}°, ellipsoidal height {height:.3f} m.")
    points_m = (np.reshape([point.solution.position for point in survey.points], (-1, 3)) - origin_m) @ axes.T
    ground = figures.ground_track(drawn, [point.name for point in survey.points], points_m)
    page.add_section("Ground track", origin, page.figure(ground), style="half")
    if survey.evidence and survey.evidence.sky.views:
        note = paragraph("The satellites' paths, named where they stood at the end.")
        page.add_section("Sky", note, page.figure(figures.sky_plot(survey.evidence.sky.views)), style="half")
    if not qualities:
        return
    if moving_reference:
        difference = figures.over_time(qualities, _ERRORS)
        page.add_section(f"Difference from {moving_reference.label}", page.figure(difference))
    page.add_section("East, north and up", origin, page.figure(figures.over_time(drawn, _OFFSETS)))
    labels = {"satellites": "satellites", "age": "age (s)"}
    labels |= {"ratio": "ratio"} if survey.track.ratio.any() else {}
    labels |= {"distance": "baseline (km)"} if np.isfinite(survey.track.distance_m).any() else {}
    note = paragraph(f"The ratio is given where integers were searched for, up to {_MOST_RATIO}." * ("ratio" in labels))
    conditions = page.figure(figures.over_time(qualities, labels, from_zero=("satellites", "age", "ratio")))
    page.add_section("Satellites, age of corrections, ratio and baseline", note, conditions)


def _origin(survey: Survey, reference: Reference | None) -> tuple[Floats, str]:
    if reference and reference.time_s is None:
        return reference.position_m[0], reference.label
    for quality in (FIXED, FLOAT, SINGLE):
        if (rows := survey.track.having(quality)).any():
            return np.median(survey.track.position_m[rows], axis=0), f"the median {quality} position"
    return np.array(survey.points[0].solution.position), "the first point"


def _add_track_series(page: Page, track: Track, offsets_m: Floats, errors_m: Floats | None) -> list[str]:
    """One series for each quality that occurs. Returns their names."""
    ages_s = np.where(track.having(SINGLE), np.nan, track.age_s)
    columns = {"time": browser_ms(track.time_s), "satellites": track.satellites, "age": ages_s}
    columns["ratio"] = np.where(track.ratio > 0, np.minimum(track.ratio, _MOST_RATIO), np.nan)
    columns["distance"] = track.distance_m / 1000
    columns |= zip(_OFFSETS, offsets_m.T)
    if errors_m is not None:
        columns |= zip(_ERRORS, errors_m.T)
    qualities = [quality for quality in (SINGLE, FLOAT, FIXED) if track.having(quality).any()]
    for quality in qualities:
        page.add_series(quality, {name: values[track.having(quality)] for name, values in columns.items()})
    return qualities


def _switches(track: Track, series: list[str]) -> str:
    labels = []
    for name in reversed(series):
        count = "" if name == figures.REFERENCE else f" {track.having(name).sum():,}"
        style = f"accent-color:{figures.COLOURS[name]}"
        box = f'<input type="checkbox" name="{name}" style="{style}" checked autocomplete="off">'
        labels.append(f"<label>{box}{name}{count}</label>")
    return f"<nav>{''.join(labels)}</nav>"


def _outcomes(page: Page, track: Track) -> Figure:
    counts = np.bincount(track.outcome)
    rows = []
    for row, index in enumerate(sorted(range(len(counts)), key=lambda i: (not track.outcomes[i][0], -counts[i]))):
        fixed, words = track.outcomes[index]
        name = (
            f"Fixed {METHOD_NAMES.get(words, words)}".strip() if fixed else words[:1].upper() + words[1:] or "Not fixed"
        )
        times_ms = browser_ms(track.time_s[track.outcome == index])
        page.add_series(f"outcome {row}", {"time": times_ms, "row": np.full(len(times_ms), float(row))})
        label = f"{name}: {counts[index]:,} ({share_text(counts[index], counts.sum())})"
        rows.append((f"outcome {row}", label, figures.COLOURS[FIXED if fixed else FLOAT]))
    return figures.timeline(rows)


def _point_row(point: GroundPoint, geoid: Geoid | None) -> tuple[object, ...]:
    latitude, longitude, height = frames.to_geodetic(point.solution.position)
    mark = point.mark
    scatter = ", ".join(f"{metres * 1000:.0f}" for metres in mark.scatter_m)
    place = f"{latitude:.9f}", f"{longitude:.9f}", f"{height:.3f}"
    return (
        point.name,
        *place,
        *([f"{height - geoid.separation_m(float(latitude), float(longitude)):.3f}"] if geoid else []),
        f"{mark.antenna_height_um / 1e6:.3f}",
        mark.count,
        scatter,
        format_time(mark.time_ns),
    )
