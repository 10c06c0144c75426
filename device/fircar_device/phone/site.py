"""What each request of the page means. The phone does the arithmetic; the board gives files and a little JSON."""

from fircar.output.records import MAX_NOTE_BYTES, MAX_TEXT_BYTES, encode_label
from fircar.portable import TYPE_CHECKING, const
from fircar.solution import FIXED
from fircar_device.phone.files import PAGE, exists, log_file, log_list, page_files
from fircar_device.phone.login import Login
from fircar_device.phone.request import Form, Refusal
from fircar_device.system import keep_spare, release_spare, unload

if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from fircar_device.loop import Loop
    from fircar_device.phone.files import Files
    from fircar_device.phone.request import Request

    Answer = dict[str, Any] | Files | Iterator[bytes]

_RESTART_MS = const(1_500)  # for the reply to leave
_TALLEST_POLE_UM = const(20_000_000)


class Site:
    def __init__(self, loop: "Loop", password: str, settings: dict[str, str]) -> None:
        self._loop = loop
        self._login = Login(password)
        self._settings = settings  # those that may be shown
        self._restart_in_ms: int | None = None

    def advance(self, elapsed_ms: int) -> None:
        self._login.advance(elapsed_ms)
        if self._restart_in_ms is not None:
            self._restart_in_ms -= elapsed_ms
            if self._restart_in_ms <= 0:
                self._loop.restart()

    def answer(self, request: "Request") -> "Answer":
        """Raises Refusal."""
        path, authorization = request.path, request.header(b"authorization")
        if request.method not in (b"GET", b"POST"):
            raise Refusal(405, "only GET and POST")
        if request.method == b"GET" and path in PAGE:
            return page_files(path)
        if request.method == b"POST" and path == b"/login":
            return {"token": self._login.open(Form(request).text("password", 128))}
        self._login.require(authorization)
        if request.method == b"GET":
            return self._show(path)
        if path == b"/logout":
            self._login.close(authorization)
        elif path == b"/cancel":
            self._loop.marker.cancel()
        else:
            self._change(path, Form(request))
        return {}

    def _show(self, path: bytes) -> "Answer":
        if path == b"/state":
            return self._state()
        if path == b"/settings":
            return self._settings
        if not (path + b"/").startswith(b"/logs/"):
            raise Refusal(404, "no such thing")
        logbook = self._loop.logbook
        if not (logbook.medium and exists(logbook.medium.folder)):
            raise Refusal(409, logbook.point_problem() or "the logs cannot be read")
        return log_file(logbook.medium.folder, path[6:]) if path[6:] else log_list(logbook.medium.folder)

    def _state(self) -> "dict[str, Any]":
        loop = self._loop
        status, marker = loop.status, loop.marker
        averaged = marker.epochs if loop.logbook.waiting_point else marker.average.count if marker.average else 0
        state: dict[str, Any] = {
            "quality": status.quality,
            "reason": status.reason(),
            "remarks": status.remarks(),
            "height_um": marker.antenna_height_um,
            "marking": (averaged, marker.epochs) if marker.busy else None,
            "outcome": marker.outcome,
            "points": loop.logbook.last_point_number,
        }
        solution = status.solution
        if solution:
            state["position_um"], state["base_um"] = solution.position_um, solution.base_um
            state["sigma_mm"] = [round(1000 * sigma_m) for sigma_m in solution.sigma_m]
            state["satellites"], state["age_ms"] = solution.satellites, round(1000 * abs(solution.age_s))
            state["separation_um"] = loop.nmea.separation_um
        return state

    def _change(self, path: bytes, form: Form) -> None:
        marker = self._loop.marker
        if path not in (b"/mark", b"/rename", b"/settings"):
            raise Refusal(404, "no such thing")
        if marker.busy or self._restart_in_ms is not None:
            raise Refusal(409, "the rover is busy; try again in a moment")
        if path == b"/settings":
            self._save(form)
            return
        name, note = form.text("name", MAX_TEXT_BYTES), form.text("note", MAX_NOTE_BYTES)
        if path == b"/mark":
            marker.antenna_height_um = form.whole("height_um", _TALLEST_POLE_UM)
            marker.press(self._loop.status.quality == FIXED, name, note)
        else:
            number, time_ms = form.whole("number", 0xFFFFFFFF), form.whole("time_ms", 1 << 47)
            marker.relabel(name, encode_label(number, time_ms * 1_000_000, name, note))

    def _save(self, form: Form) -> None:
        """A rover that is about to restart can spare its ambiguities, if the heap is short."""
        try:
            _change_settings(form)
        except MemoryError:
            self._loop.rover.restart()
            _change_settings(form)
        self._restart_in_ms = _RESTART_MS


def _change_settings(form: Form) -> None:
    release_spare()
    try:
        from fircar_device.phone.settings import change

        change({key: form.text(key, 256) for key in form.fields})
    except ValueError as error:
        raise Refusal(400, str(error))
    except OSError:
        raise Refusal(500, "the flash cannot be written; the settings are as they were")
    finally:
        unload("fircar_device.phone.settings", "fircar_device.config_file", "fircar.config", "fircar.ntrip.address")
        keep_spare()
