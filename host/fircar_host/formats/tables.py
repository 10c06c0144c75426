"""CSV and GeoJSON: the same attributes for each marked point and each epoch."""

import csv
import json
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, TextIO

from fircar.doors.engine import SINGLE, Solution
from fircar_host.common.times import gps_time_text, utc_text
from fircar_host.coordinates.description import Note
from fircar_host.formats.content import Content, geodetic

_PLACE = ("kind", "name", "time_utc", "time_gps", "latitude_deg", "longitude_deg", "ellipsoidal_height_m")
_GRID = ("easting", "northing", "crs")
_SIGMAS = ("sigma_east_m", "sigma_north_m", "sigma_up_m")
_DETAILS = ("quality", *_SIGMAS, "satellites", "correction_age_s", "epochs_averaged", "antenna_height_m", "datum")
_BASE = ("base_latitude_deg", "base_longitude_deg", "base_height_m")
_MEANING = ("position_of", *_BASE, "note", "description")
_SEA_LEVEL = ("orthometric_height_m", "geoid_separation_m")
_POSITION_OF = {True: "ground", False: "antenna", None: ""}
_FORMULA_STARTS = ("=", "+", "-", "@")
_base_place = lru_cache(maxsize=1)(geodetic)


def write_csv(stream: TextIO, content: Content) -> None:
    """CSV has no place for comments, so the first row's last cell holds the description."""
    if not all((name + solution.reason).isascii() for name, solution in content.places):
        stream.write("\ufeff")  # without it, Excel reads UTF-8 in a legacy code page
    heights, grid = _SEA_LEVEL if content.geoid else (), _GRID if content.projection else ()
    writer = csv.DictWriter(stream, (*_PLACE, *heights, *grid, *_DETAILS, *_MEANING))
    writer.writeheader()
    description, datum = json.dumps(_by_label(content.notes)), content.description.datum or "base station's"
    for row in _rows(content):
        row["datum"], row["description"], description = datum, description, ""
        for column in ("name", "datum", "note"):
            if row[column].lstrip().startswith(_FORMULA_STARTS):
                row[column] = "'" + row[column]
        for column in ("latitude_deg", "longitude_deg", *_BASE[:2]):
            row[column] = f"{row[column]:.9f}" if column in row else ""
        writer.writerow(row)


def csv_notes(stream: TextIO) -> list[Note]:
    return _from_labels(json.loads(next(csv.DictReader(stream), {}).get("description") or "{}"))


def write_geojson(stream: TextIO, content: Content) -> None:
    head: dict[str, Any] = {"type": "FeatureCollection", "name": content.title}
    head["conventions"] = _by_label(content.notes)
    axes = ("longitude_deg", "latitude_deg", "ellipsoidal_height_m")
    if content.projection:
        head["crs"] = {"type": "name", "properties": {"name": content.projection.code}}
        axes = ("easting", "northing", "ellipsoidal_height_m")
    stream.write(json.dumps(head, ensure_ascii=False)[:-1] + ', "features": [')
    for index, row in enumerate(_rows(content)):
        geometry = {"type": "Point", "coordinates": [row[axis] for axis in axes]}
        feature = {"type": "Feature", "geometry": geometry, "properties": row}
        stream.write((",\n" if index else "\n") + json.dumps(feature, ensure_ascii=False))
    stream.write("\n]}\n")


def geojson_notes(stream: TextIO) -> list[Note]:
    return _from_labels(json.load(stream).get("conventions", {}))


def _by_label(notes: list[Note]) -> dict[str, str]:
    """The texts of a label that is repeated become lines."""
    return {label: "\n".join(text for other, text in notes if other == label) for label in dict(notes)}


def _from_labels(texts: dict[str, str]) -> list[Note]:
    return [(label, line) for label, text in texts.items() for line in text.split("\n")]


def _rows(content: Content) -> Iterator[dict[str, Any]]:
    for name, solution, mark in content.points:
        averaging = {"epochs_averaged": mark.count, "antenna_height_m": mark.antenna_height_um / 1e6}
        yield _row("point", name, solution, content) | averaging | {"position_of": "ground", "note": solution.reason}
    for name, solution in content.events:
        yield _epoch_row("event", name, solution, content) | {"note": solution.reason}
    for solution in content.track or ():
        yield _epoch_row("track", "", solution, content)


def _epoch_row(kind: str, name: str, solution: Solution, content: Content) -> dict[str, Any]:
    return _row(kind, name, solution, content) | {
        "satellites": solution.satellites,
        "correction_age_s": None if solution.quality == SINGLE else round(solution.age_s, 2),
        "antenna_height_m": content.description.antenna_height_m,
        "position_of": _POSITION_OF[content.description.on_ground],
    }


def _row(kind: str, name: str, solution: Solution, content: Content) -> dict[str, Any]:
    place = geodetic(solution.position_um)
    row: dict[str, Any] = dict(
        zip(_PLACE, (kind, name, utc_text(solution.time_ns), gps_time_text(solution.time_ns), *place))
    )
    if content.geoid:
        separation_m = round(content.geoid.separation_m(*place[:2]), 4)
        row |= zip(_SEA_LEVEL, (round(place[2] - separation_m, 4), separation_m))
    if content.projection:
        row |= zip(_GRID, (*content.projection.project(*place), content.projection.code))
    row["quality"] = solution.quality
    row |= zip(_SIGMAS, (round(sigma, 4) for sigma in solution.sigma_m))
    if solution.base_um:
        row |= zip(_BASE, _base_place(solution.base_um))
    return row | {"note": ""}
