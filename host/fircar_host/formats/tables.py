"""CSV and GeoJSON: the same attributes for each marked point and each epoch."""

import csv
import json
from collections.abc import Iterator
from typing import Any, TextIO

from fircar.solution import SINGLE, Solution
from fircar_host.formats.content import Content, geodetic, gps_time_text, utc_text

_PLACE = ("kind", "name", "time_utc", "time_gps", "latitude_deg", "longitude_deg", "ellipsoidal_height_m")
_GRID = ("easting", "northing", "crs")
_SIGMAS = ("sigma_east_m", "sigma_north_m", "sigma_up_m")
_DETAILS = ("quality", *_SIGMAS, "satellites", "correction_age_s", "epochs_averaged", "antenna_height_m", "datum")
_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(stream: TextIO, content: Content) -> None:
    if not all(point.name.isascii() for point in content.points):
        stream.write("\ufeff")  # without it, Excel reads UTF-8 in a legacy code page
    writer = csv.DictWriter(stream, (*_PLACE, *(_GRID if content.projection else ()), *_DETAILS))
    writer.writeheader()
    for row in _rows(content):
        if row["name"].lstrip().startswith(_FORMULA_STARTS):
            row["name"] = "'" + row["name"]
        for column in ("latitude_deg", "longitude_deg"):
            row[column] = f"{row[column]:.9f}"
        writer.writerow(row | {"datum": "base station's"})


def write_geojson(stream: TextIO, content: Content) -> None:
    head: dict[str, Any] = {"type": "FeatureCollection", "name": content.title, "conventions": content.statements}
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


def _rows(content: Content) -> Iterator[dict[str, Any]]:
    for name, solution, mark in content.points:
        averaging = {"epochs_averaged": mark.count, "antenna_height_m": mark.antenna_height_um / 1e6}
        yield _row("point", name, solution, content) | averaging
    for solution in content.track or ():
        age_s = None if solution.quality == SINGLE else round(solution.age_s, 2)
        yield _row("track", "", solution, content) | {"satellites": solution.satellites, "correction_age_s": age_s}


def _row(kind: str, name: str, solution: Solution, content: Content) -> dict[str, Any]:
    place = geodetic(solution)
    row: dict[str, Any] = dict(
        zip(_PLACE, (kind, name, utc_text(solution.time_ns), gps_time_text(solution.time_ns), *place))
    )
    if content.projection:
        row |= zip(_GRID, (*content.projection.project(*place), content.projection.code))
    row["quality"] = solution.quality
    return row | {column: round(sigma, 4) for column, sigma in zip(_SIGMAS, solution.sigma_m)}
