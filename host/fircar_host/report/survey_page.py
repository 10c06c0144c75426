"""Which sections a report has, and in what order."""

from pathlib import Path

import numpy as np

from fircar.gnss.gpstime import gps_seconds
from fircar.solution import BY_FIRCAR, BY_LAMBDA, FIXED, FLOAT, HELD, SINGLE
from fircar_host.common.times import format_span, format_time
from fircar_host.coordinates import frames
from fircar_host.coordinates.frames import Floats
from fircar_host.report import figures, headline
from fircar_host.report.collector import Survey
from fircar_host.report.page import Figure, Page, cards, paragraph, table
from fircar_host.survey.points import GroundPoint
from fircar_host.survey.reference import Reference
from fircar_host.survey.track import Track
from fircar_host.survey.wording import duration_text, share_text

_METHODS = {BY_FIRCAR: "Fixed by FirCAR alone", BY_LAMBDA: "Fixed with LAMBDA", HELD: "Fixed by integers held"}
_OFFSETS = {"east": "east (m)", "north": "north (m)", "up": "up (m)"}
_ERRORS = {"east error": "east (m)", "north error": "north (m)", "up error": "up (m)"}
_POINT_HEADINGS = (
    "Name",
    "Latitude",
    "Longitude",
    "Height (m)",
    "Antenna (m)",
    "Epochs",
    "Scatter E, N, U (mm)",
    "GPS time",
)


def write_report(path: Path, survey: Survey, reference: Reference | None = None) -> None:
    track, page = survey.track, Page(survey.title)
    errors_m = reference.errors_m(track) if reference else None
    page.add(paragraph(" ".join(map(_sentence, [_span(track), *survey.notes]))))
    comparison = headline.comparison_figures(track, errors_m) if errors_m is not None else []
    page.add(cards([*headline.track_figures(track), *comparison]))
    if track.located.any() or survey.points:
        _add_positions(page, survey, reference, errors_m)
    if any(words for _, words in track.outcomes):
        page.add_section("How each epoch was fixed, or why it was not", page.figure(_outcomes(page, track)))
    if survey.points:
        note = "On the ground: the antenna's height is taken off. Heights are above the ellipsoid, in the base's datum."
        page.add_section("Marked points", paragraph(note), table(_POINT_HEADINGS, map(_point_row, survey.points)))
    page.write(path)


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
        page.add_series(figures.REFERENCE, offsets | {"time": _browser_ms(reference.time_s)})
        drawn = [figures.REFERENCE, *qualities]
    page.add(_switches(survey.track, drawn))

    latitude, longitude, height = frames.to_geodetic(origin_m)
    origin = paragraph(f"From {origin_name}: {latitude:.9f}°, {longitude:.9f}°, ellipsoidal height {height:.3f} m.")
    points_m = (np.reshape([point.solution.position for point in survey.points], (-1, 3)) - origin_m) @ axes.T
    ground = figures.ground_track(drawn, [point.name for point in survey.points], points_m)
    page.add_section("Ground track", origin, page.figure(ground), half=True)
    if survey.sky:
        note = paragraph("The satellites' paths, named where they stood at the end.")
        page.add_section("Sky", note, page.figure(figures.sky_plot(survey.sky)), half=True)
    if not qualities:
        return
    if moving_reference:
        difference = figures.over_time(qualities, _ERRORS)
        page.add_section(f"Difference from {moving_reference.label}", page.figure(difference))
    page.add_section("East, north and up", origin, page.figure(figures.over_time(drawn, _OFFSETS)))
    reception = figures.over_time(qualities, {"satellites": "satellites", "age": "age (s)"}, from_zero=True)
    page.add_section("Satellites and age of corrections", page.figure(reception))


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
    columns = {"time": _browser_ms(track.time_s), "satellites": track.satellites, "age": ages_s}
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
        name = _METHODS.get(words, "Fixed") if fixed else words[:1].upper() + words[1:] or "Not fixed"
        times_ms = _browser_ms(track.time_s[track.outcome == index])
        page.add_series(f"outcome {row}", {"time": times_ms, "row": np.full(len(times_ms), float(row))})
        label = f"{name}: {counts[index]:,} ({share_text(counts[index], counts.sum())})"
        rows.append((f"outcome {row}", label, figures.COLOURS[FIXED if fixed else FLOAT]))
    return figures.timeline(rows)


def _point_row(point: GroundPoint) -> tuple[object, ...]:
    latitude, longitude, height = frames.to_geodetic(point.solution.position)
    mark = point.mark
    scatter = ", ".join(f"{metres * 1000:.0f}" for metres in mark.scatter_m)
    place = f"{latitude:.9f}", f"{longitude:.9f}", f"{height:.3f}"
    return (
        point.name,
        *place,
        f"{mark.antenna_height_um / 1e6:.3f}",
        mark.count,
        scatter,
        format_time(mark.time_ns),
    )


def _browser_ms(time_s: Floats) -> Floats:
    """JavaScript's dates know no leap seconds, so they can show GPS time as it is."""
    return np.round((time_s - gps_seconds(1970, 1, 1)) * 1000)
