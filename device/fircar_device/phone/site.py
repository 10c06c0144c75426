"""What each request of the page means. The phone does the arithmetic; the board gives files and a little JSON."""

import json
import os

from fircar.board_files import LOG_SUFFIX, PAGE_FOLDER
from fircar.output.records import MAX_NOTE_BYTES, MAX_TEXT_BYTES, encode_label
from fircar.portable import TYPE_CHECKING, const
from fircar.solution import FIXED
from fircar_device.phone.request import Refusal
from fircar_device.system import release_spare, unload

if TYPE_CHECKING:
    from typing import Any

    from fircar_device.loop import Loop
    from fircar_device.phone.login import Login
    from fircar_device.phone.request import Request

# The scripts go out as one, because a Pico has only five connections for everything.
_PUBLIC = {b"/": ("index.html",), b"/page.js": ("geodesy.js", "points.js", "advice.js", "page.js")}
_MOST_LOGS_LISTED = const(40)
_RESTART_MS = const(1_500)  # for the reply to leave


class Site:
    def __init__(self, loop: "Loop", login: "Login") -> None:
        self._loop = loop
        self._login = login
        self._restart_in_ms: int | None = None

    def advance(self, elapsed_ms: int) -> None:
        self._login.advance(elapsed_ms)
        if self._restart_in_ms is not None:
            self._restart_in_ms -= elapsed_ms
            if self._restart_in_ms <= 0:
                self._loop.restart()

    def answer(self, request: "Request") -> "dict[str, Any] | list[tuple[str, int]]":
        """JSON, or the paths and sizes of files to send. Raises Refusal."""
        path, authorization = request.path, request.header(b"authorization")
        if request.method not in (b"GET", b"POST"):
            raise Refusal(405, "only GET and POST")
        if request.method == b"GET" and path in _PUBLIC:
            return [_with_size(PAGE_FOLDER + "/" + name) for name in _PUBLIC[path]]
        if request.method == b"POST" and path == b"/login":
            return {"token": self._login.open(_text(_form(request), "password", 128))}
        self._login.require(authorization)
        if request.method == b"GET":
            return self._show(path)
        if path == b"/logout":
            self._login.close(authorization)
        else:
            self._change(path, _form(request))
        return {}

    def _show(self, path: bytes) -> "dict[str, Any] | list[tuple[str, int]]":
        if path == b"/state":
            return self._state()
        if path == b"/settings":
            return self._settings(None)
        if path == b"/logs":
            return {"logs": self._logs()}
        medium, name = self._loop.logbook.medium, path[6:]
        if not (medium and path.startswith(b"/logs/") and _is_log(name)):
            raise Refusal(404, "no such thing")
        return [_with_size(medium.folder + "/" + name.decode())]

    def _change(self, path: bytes, form: "dict[str, Any]") -> None:
        marker = self._loop.marker
        if path not in (b"/mark", b"/rename", b"/settings"):
            raise Refusal(404, "no such thing")
        if marker.busy or self._restart_in_ms is not None:
            raise Refusal(409, "the rover is busy; try again in a moment")
        if path == b"/settings":
            self._settings({key: _text(form, key, 256) for key in form})
            self._restart_in_ms = _RESTART_MS
            return
        name, note = _text(form, "name", MAX_TEXT_BYTES), _text(form, "note", MAX_NOTE_BYTES)
        if path == b"/mark":
            marker.antenna_height_um = _whole(form, "height_um", 20_000_000)
            marker.press(self._loop.status.quality == FIXED, name, note)
        else:
            number, time_ms = _whole(form, "number", 0xFFFFFFFF), _whole(form, "time_ms", 1 << 47)
            marker.relabel(name, encode_label(number, time_ms * 1_000_000, name, note))

    def _state(self) -> "dict[str, Any]":
        status, marker = self._loop.status, self._loop.marker
        state: dict[str, Any] = {
            "quality": status.quality,
            "reason": status.reason(),
            "remarks": status.remarks(),
            "height_um": marker.antenna_height_um,
            "marking": [marker.average.count if marker.average else 0, marker.epochs] if marker.busy else None,
            "outcome": marker.outcome,
            "points": self._loop.logbook.last_point_number,
        }
        solution = status.solution
        if solution:
            state["position_um"], state["base_um"] = solution.position_um, solution.base_um
            state["sigma_mm"] = [round(1000 * sigma_m) for sigma_m in solution.sigma_m]
            state["satellites"], state["age_ms"] = solution.satellites, round(1000 * abs(solution.age_s))
            state["separation_um"] = self._loop.nmea.separation_um
        return state

    def _logs(self) -> list[tuple[str, int]]:
        """The newest days and recordings."""
        medium = self._loop.logbook.medium
        days: list[tuple[str, int]] = []
        recordings: list[tuple[str, int]] = []
        try:
            for entry in os.ilistdir(medium.folder) if medium else ():  # type: ignore[attr-defined]
                kept = days if entry[0].endswith(LOG_SUFFIX) else recordings
                if _is_log(entry[0].encode()):
                    kept.append((entry[0], entry[3]))
                if len(kept) > _MOST_LOGS_LISTED // 2:
                    kept.remove(min(kept))
        except OSError:
            raise Refusal(404, self._loop.logbook.point_problem())
        return days + recordings

    def _settings(self, changes: "dict[str, str] | None") -> "dict[str, Any]":
        release_spare()
        try:
            from fircar_device.phone.settings import change, show

            return show() if changes is None else change(changes)
        except MemoryError:
            raise Refusal(503, "too little memory just now; try again")
        finally:
            unload("fircar_device.phone.settings", "fircar_device.config_file", "fircar.config", "fircar.ntrip.address")


def _with_size(path: str) -> tuple[str, int]:
    try:
        return path, os.stat(path)[6]
    except OSError:
        raise Refusal(404, "no such file")


def _is_log(name: bytes) -> bool:
    """Only names that the board gives: with one dot and no slash, they cannot lead out of the folder."""
    return name[-4:] in (LOG_SUFFIX.encode(), b".raw") and not name[:-4].strip(b"abcdefghijklmnopqrstuvwxyz0123456789-")


def _form(request: "Request") -> "dict[str, Any]":
    try:
        form = json.loads(request.body)
    except ValueError:
        form = None
    if not isinstance(form, dict):
        raise Refusal(400, "the request must be a JSON object")
    return form


def _text(form: "dict[str, Any]", key: str, most_bytes: int) -> str:
    text = form.get(key, "")
    if not isinstance(text, str) or len(text.encode()) > most_bytes:
        raise Refusal(400, "%s must be text of at most %d bytes" % (key, most_bytes))
    # MicroPython lets through UTF-8 that the desk could not read back.
    codes = [ord(letter) for letter in text]
    if (
        any(code < 32 or 0xD800 <= code < 0xE000 or code > 0x10FFFF for code in codes)
        or "".join(map(chr, codes)) != text
    ):
        raise Refusal(400, "%s must be plain text on one line" % key)
    return text


def _whole(form: "dict[str, Any]", key: str, most: int) -> int:
    value = form.get(key)
    if type(value) is not int or not 0 <= value <= most:
        raise Refusal(400, "%s must be from 0 to %d" % (key, most))
    return value
