"""The report's plots, in plotly's schema. Those of epochs name their series instead of holding it: see Page."""

from collections.abc import Collection, Sequence
from typing import Any

from fircar.doors.engine import FIXED, FLOAT, SINGLE
from fircar.doors.gnss import satellite_name
from fircar_host.common.times import gps_time_text
from fircar_host.coordinates.frames import Floats
from fircar_host.report.evidence import SkyView
from fircar_host.report.page import Figure, text
from fircar_host.report.reception import History, Reception

REFERENCE, RESIDUALS = "reference", "residuals"
# The order is that of drawing. The colours stay apart with red-green colour blindness.
COLOURS = {REFERENCE: "#b9c2cc", SINGLE: "#c2356f", FLOAT: "#e69f00", FIXED: "#009e73", RESIDUALS: "#0072b2"}
_STRENGTHS = [[0, "#f6c85f"], [0.5, "#7fc6bc"], [1, "#124e78"]]
_SYSTEMS = (("GPS", "#0072b2"), ("Galileo", "#009e73"), ("BeiDou", "#d55e00"), ("QZSS", "#cc79a7"), ("GLONASS", "#666"))
_MAP_HEIGHT_PX = 440
_PANEL_HEIGHT_PX = 125
_ROW_HEIGHT_PX = 42
_SATELLITE_HEIGHT_PX = 13
_MARGINS_PX = 70
_MOST_LABELLED_POINTS = 40  # more names would cover the track; hovering still shows them
_TIME_AXIS = {"type": "date", "title": {"text": "GPS time"}}


def _epochs(series: str, x: str, y: str, hover: str) -> dict[str, Any]:
    return {
        "meta": {"series": series, "x": x, "y": y},
        "mode": "markers",
        "marker": {"color": COLOURS.get(series), "size": 8 if series == REFERENCE else 4},
        "hovertemplate": "%{text}<br>" + hover + "<extra></extra>",
    }


def ground_track(series: Sequence[str], point_names: Sequence[str], points_enu_m: Floats) -> Figure:
    place = "%{x:.3f} m east, %{y:.3f} m north"
    marks = {
        "x": points_enu_m[:, 0].tolist(),
        "y": points_enu_m[:, 1].tolist(),
        "text": [text(name) for name in point_names],
        "mode": "markers+text" if len(point_names) <= _MOST_LABELLED_POINTS else "markers",
        "textposition": "top center",
        "cliponaxis": False,
        "marker": {"symbol": "diamond", "size": 10, "color": "#1c2530", "line": {"color": "white", "width": 1}},
        "hovertemplate": "%{text}<br>" + place + "<extra></extra>",
    }
    layout = {
        "height": _MAP_HEIGHT_PX,
        "xaxis": {"title": {"text": "east (m)"}, "exponentformat": "none"},
        "yaxis": {"title": {"text": "north (m)"}, "scaleanchor": "x"},
    }
    return {"data": [*(_epochs(name, "east", "north", f"{name}: {place}") for name in series), marks], "layout": layout}


def over_time(series: Sequence[str], labels: dict[str, str], from_zero: Collection[str] = ()) -> Figure:
    """A panel for each column in `labels`."""
    count = len(labels)
    layout: dict[str, Any] = {"height": count * _PANEL_HEIGHT_PX + _MARGINS_PX}
    data = []
    for index, (column, label) in enumerate(labels.items()):
        suffix = str(index + 1) if index else ""
        layout["yaxis" + suffix] = {
            "title": {"text": label},
            "domain": [(count - index - 1) / count, (count - index - 0.14) / count],
            "rangemode": "tozero" if column in from_zero else "normal",
        }
        layout["xaxis"] = _TIME_AXIS | {"anchor": "y" + suffix}
        hover = label + ": %{y:.3~f}"
        data += [_epochs(name, "time", column, f"{name}, {hover}") | {"yaxis": "y" + suffix} for name in series]
    return {"data": data, "layout": layout}


def timeline(rows: Sequence[tuple[str, str, str]]) -> Figure:
    """A strip of ticks for each (series, label, colour). The series holds its index in the column "row"."""
    tick = {"symbol": "line-ns-open", "size": 11, "line": {"width": 2}}
    label_style = {"xref": "paper", "x": 0, "xanchor": "left", "yshift": 17, "showarrow": False}
    layout = {
        "height": len(rows) * _ROW_HEIGHT_PX + _MARGINS_PX,
        "xaxis": _TIME_AXIS,
        "yaxis": {
            "range": [len(rows) - 0.7, -0.7],
            "fixedrange": True,
            "showticklabels": False,
            "zeroline": False,
            "dtick": 1,
        },
        "annotations": [label_style | {"y": row, "text": text(label)} for row, (_, label, _) in enumerate(rows)],
    }
    data = [_epochs(series, "time", "row", "") | {"marker": tick | {"color": colour}} for series, _, colour in rows]
    return {"data": data, "layout": layout}


def sky_plot(views: Sequence[SkyView]) -> Figure:
    data: list[dict[str, Any]] = []
    for system, (name, colour) in enumerate(_SYSTEMS):
        if not (path := _sky_path(views, system)):
            continue
        last = [seen for seen in views[-1] if seen[0] // 100 == system]
        style = {"legendgroup": name, "name": name, "line": {"color": colour, "width": 1.5}}
        data.append(_in_sky(path) | style | {"mode": "lines"})
        labels = {"mode": "markers+text", "textposition": "top center", "textfont": {"size": 10, "color": colour}}
        data.append(_in_sky(last) | style | labels | {"showlegend": False, "cliponaxis": False})
    compass = {"tickvals": [0, 90, 180, 270], "ticktext": ["N", "E", "S", "W"], "linecolor": "#c9d0d7"}
    rings = {"range": [90, 0], "tickvals": [60, 30], "ticktext": ["60°", "30°"], "showline": False, "ticks": ""}
    layout = {
        "height": _MAP_HEIGHT_PX,
        "margin": {"l": 26, "r": 26, "t": 26, "b": 26},
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0.5, "xanchor": "center", "y": -0.06},
        "dragmode": False,
        "polar": {"angularaxis": compass | {"direction": "clockwise"}, "radialaxis": rings},
    }
    return {"data": data, "layout": layout}


def _sky_path(views: Sequence[SkyView], system: int) -> list[tuple[int, float, float] | None]:
    """Each pass of each satellite in turn, with None between them."""
    passes: list[SkyView] = []
    current: dict[int, SkyView] = {}
    for view in views:
        current = {seen[0]: current.get(seen[0], []) for seen in view if seen[0] // 100 == system}
        passes += [arc for arc in current.values() if not arc]
        for seen in view:
            if seen[0] in current:
                current[seen[0]].append(seen)
    return [seen for arc in passes for seen in (*arc, None)]


def _in_sky(path: Sequence[tuple[int, float, float] | None]) -> dict[str, Any]:
    return {
        "type": "scatterpolar",
        "text": [seen and satellite_name(seen[0]) for seen in path],
        "theta": [seen and round(seen[1], 1) for seen in path],
        "r": [seen and round(seen[2], 1) for seen in path],
        "hovertemplate": "%{text}: azimuth %{theta}, elevation %{r}<extra></extra>",
    }


def signals(reception: Reception, satellites: Sequence[int]) -> Figure:
    """A bar for each satellite, coloured by its strength, over a thin line of the breaks in its phase."""
    count = 1 + max(max(history.cells) for history in reception.satellites.values())
    times = [gps_time_text(reception.first_ns + column * reception.column_ns) for column in range(count + 1)]
    edges = [row + edge for row in range(len(satellites)) for edge in (-0.4, 0.2, 0.5)] + [len(satellites) - 0.4]
    strong, unknown, broken = ([[None] * count for _ in edges[1:]] for _ in range(3))
    layers: tuple[list[list[Any]], ...] = strong, unknown, broken
    for row, satellite in enumerate(satellites):
        for column, cell in reception.satellites.get(satellite, History()).cells.items():
            strength = cell.strength.value
            layers[strength is None][3 * row][column] = round(strength or 1)
            layers[2][3 * row + 1][column] = 1 if cell.broke else None
    grid = {"type": "heatmap", "x": times, "y": edges, "hoverinfo": "skip", "showscale": False}
    bar = {"orientation": "h", "y": 1, "yanchor": "bottom", "thickness": 8, "len": 0.7, "outlinewidth": 0}
    scale = {
        "zmin": 25,
        "zmax": 50,
        "colorscale": _STRENGTHS,
        "showscale": True,
        "colorbar": bar | {"ticksuffix": " dB-Hz", "showticksuffix": "last"},
    }
    hover = {"hoverinfo": None, "hoverongaps": False, "hovertemplate": "%{x}: %{z} dB-Hz<extra></extra>"}
    names = {"tickvals": list(range(len(satellites))), "ticktext": list(map(satellite_name, satellites))}
    layout = {
        "height": len(satellites) * _SATELLITE_HEIGHT_PX + 2 * _MARGINS_PX,
        "xaxis": _TIME_AXIS | {"showgrid": False},
        "yaxis": names
        | {
            "range": [len(satellites), -1],
            "fixedrange": True,
            "showgrid": False,
            "zeroline": False,
            "tickfont": {"size": 10},
        },
    }
    plain = [
        grid | {"z": z, "colorscale": [[0, hue], [1, hue]]} for z, hue in ((unknown, "#9aa5b1"), (broken, "#e0182d"))
    ]
    return {"data": [*plain, grid | scale | hover | {"z": strong}], "layout": layout}
