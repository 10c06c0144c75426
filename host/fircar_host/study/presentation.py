"""A study's results as a table and as a page."""

from collections.abc import Sequence
from pathlib import Path

from fircar_host.common.wording import share_text
from fircar_host.report.page import Figure, Page, paragraph, table
from fircar_host.study.experiments import FIRCAR_UNLIMITED, FROM_NOTHING, LAMBDA_ALONE, OURS, Score, Study
from fircar_host.study.published import MASK_DEG, RATIO

_HEADINGS = ("method", "mean epochs", "longest", "first epoch", "right", "wrong", "unchecked")
_BINS = {"1": (1, 1), "2": (2, 2), "3": (3, 3), "4–5": (4, 5), "6–10": (6, 10), "over 10": (11, 10**9)}
_COLOURS = {LAMBDA_ALONE: "#8a96a3", FIRCAR_UNLIMITED: "#0072b2", FROM_NOTHING: "#e69f00", OURS: "#009e73"}
_LAYOUT = {"height": 360, "showlegend": True, "legend": {"orientation": "h", "y": 1.06, "yanchor": "bottom"}}


def table_lines(study: Study) -> list[str]:
    rows = [_HEADINGS, *_rows(study)]
    widths = [max(map(len, column)) + 2 for column in zip(*rows)]
    return [row[0].ljust(widths[0]) + "".join(map(str.rjust, row[1:], widths[1:])) for row in rows]


def success_line(study: Study) -> str:
    tried, right = study.success[MASK_DEG].total(), study.success[MASK_DEG][0]
    if not tried:
        return "The reference settled no satellite's integers; check that it is right to a few centimetres."
    return f"FirCAR alone was right for {share_text(right, tried)} of {tried:,} satellites above {MASK_DEG} degrees."


def write_page(path: Path, title: str, study: Study, notes: Sequence[str]) -> None:
    page = Page(title)
    page.add(paragraph(" ".join(notes)))
    how = f"Each method restarts after every fix. All but the last two are as published, and accept at ratio {RATIO}."
    page.add_section("Epochs to fix", paragraph(how), table(_HEADINGS, _rows(study)))
    page.add_section("FirCAR's success", paragraph(success_line(study)), page.figure(_success(study)), style="half")
    page.add_section("Histogram of epochs to fix", page.figure(_histogram(study)), style="half")
    page.write(path)


def _rows(study: Study) -> list[tuple[str, ...]]:
    return [
        (name, *_waits(score), *map(str, (score.right, score.wrong, score.unchecked)))
        for name, score in study.scores.items()
    ]


def _waits(score: Score) -> tuple[str, str, str]:
    """A wait that the end of the data cut short is left out of the mean, and shown if it is the longest."""
    fixes, longest = score.waits.total(), max(score.waits, default=0)
    longest_text = f">{score.waiting}" if score.waiting >= longest else str(longest)
    if not fixes:
        return "-", longest_text, "-"
    return f"{sum(score.waits.elements()) / fixes:.2f}", longest_text, share_text(score.waits[1], fixes)


def _success(study: Study) -> Figure:
    masks = {mask: counts for mask, counts in study.success.items() if counts.total()}
    data = [
        {
            "name": name,
            "x": list(masks),
            "y": [round(100 * sum(counts[one] for one in taken) / counts.total(), 2) for counts in masks.values()],
            "line": {"color": _COLOURS[FIRCAR_UNLIMITED], "dash": dash},
        }
        for name, dash, taken in (("first candidate", "solid", [0]), ("either of two candidates", "dot", [0, 1]))
    ]
    axes = {"xaxis": {"title": {"text": "elevation mask (°)"}}, "yaxis": {"title": {"text": "satellites right (%)"}}}
    return {"data": data, "layout": _LAYOUT | axes}


def _histogram(study: Study) -> Figure:
    data = []
    for name, colour in _COLOURS.items():
        waits = study.scores[name].waits
        counts = [sum(count for wait, count in waits.items() if low <= wait <= high) for low, high in _BINS.values()]
        shares = [round(100 * count / max(waits.total(), 1), 2) for count in counts]
        labels = {"text": [count or "" for count in counts], "textposition": "outside", "cliponaxis": False}
        data.append({"type": "bar", "name": name, "x": list(_BINS), "y": shares, "marker": {"color": colour}} | labels)
    axes = {"xaxis": {"type": "category", "title": {"text": "epochs"}}, "yaxis": {"title": {"text": "fixes (%)"}}}
    return {"data": data, "layout": _LAYOUT | axes}
