"""An HTML page of tables and plotly figures, with everything it needs inside it."""

import base64
import html
import json
from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from plotly.offline import get_plotlyjs

from fircar import __version__
from fircar.doors.gnss import gps_seconds
from fircar_host.common.atomic import replacing
from fircar_host.common.wording import printable
from fircar_host.coordinates.frames import Floats

Figure = dict[str, Any]  # plotly's own schema: "data" and "layout"

# The browser enforces what "offline" promises.
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
_DOUBLE_COLUMNS = ("time", "east", "north")  # the rest fit 32 bits


def text(value: object) -> str:
    """Safe in HTML, and in plotly's labels, which are a kind of HTML too."""
    return html.escape(printable(str(value)), quote=False)


def browser_ms(time_s: Floats) -> Floats:
    """JavaScript's dates know no leap seconds, so they can show GPS time as it is."""
    return np.round((time_s - gps_seconds(1970, 1, 1)) * 1000)


def paragraph(words: str) -> str:
    return f"<p>{text(words)}</p>"


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    head = "".join(f"<th>{text(heading)}</th>" for heading in headings)
    body = "".join("<tr>" + "".join(f"<td>{text(cell)}</td>" for cell in row) + "</tr>" for row in rows)
    return f'<div class="scrolls"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'


def facts(rows: Iterable[tuple[str, str]]) -> str:
    """Labels, each with words that may run over several lines."""
    body = "".join(f"<tr><th>{text(label)}</th><td>{text(words)}</td></tr>" for label, words in rows)
    return f'<table class="facts">{body}</table>'


def cards(figures: Iterable[tuple[str, str]]) -> str:
    return (
        "<dl>" + "".join(f"<div><dt>{text(name)}</dt><dd>{text(value)}</dd></div>" for name, value in figures) + "</dl>"
    )


class Page:
    """A trace whose `meta` is {"series", "x", "y"} takes those columns from `add_series`, thinned for each view."""

    def __init__(self, title: str) -> None:
        self._title = text(title)
        self._parts: list[str] = []
        self._figures: list[Figure] = []
        self._series: dict[str, dict[str, tuple[int, str]]] = {}

    def add(self, markup: str) -> None:
        self._parts.append(markup)

    def add_section(self, heading: str, *markup: str, style: str = "") -> None:
        """`style` is a class of page.css: "half" for one of two side by side, "good" or "trouble"."""
        self.add(f'<section class="{style}"><h2>{text(heading)}</h2>{"".join(markup)}</section>')

    def add_series(self, name: str, columns: Mapping[str, Floats]) -> None:
        self._series[name] = {}
        for column, values in columns.items():
            width = 8 if column in _DOUBLE_COLUMNS else 4
            self._series[name][column] = width, base64.b64encode(values.astype(f"<f{width}").tobytes()).decode()

    def figure(self, figure: Figure) -> str:
        """Markup for a section."""
        self._figures.append(figure)
        return f'<div class="figure" id="figure{len(self._figures) - 1}"></div>'

    def write(self, path: Path) -> None:
        # With no "<" in it, nothing in the data can end its script element.
        data = json.dumps({"figures": self._figures, "series": self._series}).replace("<", "\\u003c")
        style, script = ((files(__package__) / name).read_text("utf-8") for name in ("page.css", "page.js"))
        with replacing(path) as stream:
            stream.write(
                '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
                '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
                f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
                f"<title>{self._title}</title>\n<style>{style}</style></head>\n"
                f"<body><main><h1>{self._title}</h1>\n" + "\n".join(self._parts) + "\n"
                "<noscript>The plots need JavaScript.</noscript>\n"
                f"<footer>FirCAR RTK {__version__}</footer></main>\n"
                f'<script type="application/json" id="data">{data}</script>\n'
                f"<script>{get_plotlyjs()}</script>\n<script>{script}</script></body></html>\n"
            )
