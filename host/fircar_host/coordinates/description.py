"""What a result's coordinates rest on, as labelled notes that every format carries and gives back."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from fircar.doors.gnss import Position, to_geodetic
from fircar_host.common.errors import InputError
from fircar_host.coordinates.positions import position_from

Note = tuple[str, str]  # a label of up to ten characters, and its text

BASE_LABEL = "ref pos"  # as RTKLIB has it
BASE_DATUM = "that of the base station's position"
GIVEN, ANNOUNCED, FROM_HEADER = "as given", "as the base announced it", "from the RINEX header"

_TALLEST_POLE_M = 10
_SAME_SITE_M = 100  # two positions nearer than this may be two opinions about one antenna
_NOT_APPLIED = "none"
_TEXTS = {
    "base from": "base_source",
    "rover ant": "rover_antenna",
    "base ant": "base_antenna",
    "geoid": "geoid",
    "settings": "settings",
}


class Description(NamedTuple):
    """Empty text and None stand for what is not known."""

    base_um: Position | None = None  # its antenna, in ECEF micrometres; the first, where it changed
    base_source: str = ""
    base_changes: int = 0
    datum: str = ""  # of the base's position, where the user named it
    on_ground: bool | None = None  # else positions are of the antenna
    antenna_height_m: float | None = None  # by how much they were lowered
    rover_antenna: str = ""
    base_antenna: str = ""
    calibration: str = ""  # where the antennas' models came from, if any were applied
    geoid: str = ""  # by which heights above sea level are given, beside those above the ellipsoid
    settings: str = ""
    inputs: tuple[str, ...] = ()

    @classmethod
    def from_notes(cls, notes: Iterable[Note]) -> "Description":
        """Notes of other labels are passed over. A base position that cannot be read raises ValueError."""
        notes = list(notes)
        texts = dict(notes)
        on_ground, height_m = _read_point(texts.get("position", ""))
        return cls(
            base_um=position_from(texts.get(BASE_LABEL, "")),
            base_changes=int(texts.get("base moves", "0").partition(" ")[0]),
            datum=texts.get("datum", "").replace(BASE_DATUM, ""),
            on_ground=on_ground,
            antenna_height_m=height_m,
            calibration="" if texts.get("antex") == _NOT_APPLIED else texts.get("antex", ""),
            inputs=tuple(text for label, text in notes if label == "inp file"),
            **{field: texts.get(label, "") for label, field in _TEXTS.items()},
        )

    def notes(self) -> list[Note]:
        notes = [
            *(("inp file", name) for name in self.inputs),
            ("settings", self.settings),
            base_note(self.base_um) if self.base_um else ("", ""),
            ("base from", self.base_source),
            ("base moves", f"{self.base_changes} after the position above" if self.base_changes else ""),
            ("datum", self.datum or BASE_DATUM),
            ("position", self.point),
            ("rover ant", self.rover_antenna),
            ("base ant", self.base_antenna),
            ("antex", self.calibration or (_NOT_APPLIED if self.settings else "")),
            ("heights", "above the ellipsoid" + (", and above sea level by the geoid below" if self.geoid else "")),
            ("geoid", self.geoid),
        ]
        return [(label, "".join(filter(str.isprintable, text))) for label, text in notes if text]

    @property
    def point(self) -> str:
        """What the positions are of."""
        if not self.on_ground:
            return "" if self.on_ground is None else "of the antenna"
        if self.antenna_height_m is None:
            return "of the ground below the antenna"
        return f"of the ground, {self.antenna_height_m:g} m below the antenna"

    def warnings(self) -> list[str]:
        warnings = unlikely_height(self.antenna_height_m or 0.0, "the antenna height")
        if self.base_source.startswith(FROM_HEADER):
            warnings.append(
                "a RINEX header's position is often metres off, and every result shares that error, which the stated "
                "deviations leave out; give the base's surveyed position with --base-llh or --base-xyz"
            )
        return warnings


def base_note(base_um: Position) -> Note:
    latitude, longitude, height = to_geodetic(base_um)
    return BASE_LABEL, f"{latitude / 1e9:.9f} {longitude / 1e9:.9f} {height / 1e6:.4f}"


def unlikely_height(height_m: float, what: str) -> list[str]:
    if height_m < 0:
        return [f"{what} of {height_m:g} m is unlikely: it puts the antenna under the ground"]
    if height_m <= _TALLEST_POLE_M:
        return []
    unit, metres = ("centimetres", height_m / 100) if height_m < 1000 else ("millimetres", height_m / 1000)
    return [f"{what} of {height_m:g} m is unlikely; if it is in {unit}, give {metres:g} m"]


def merged(parts: Sequence[tuple[str, Description]]) -> Description:
    """One description for several named results, or InputError where their coordinates mean different things."""
    unlike = {description._replace(inputs=()): name for name, description in reversed(parts)}
    for first, first_name in reversed(unlike.items()):
        for second, second_name in unlike.items():
            if conflict := _conflict(first, second):
                raise InputError(f"{first_name} and {second_name} cannot be merged: {conflict}")
    descriptions = [description for _, description in parts]
    placed = [description for description in descriptions if description.base_um] or [Description()]
    changes = sum(is_another_base(one.base_um, next_one.base_um) for one, next_one in zip(placed, placed[1:]))
    texts = {
        field: "; ".join(dict.fromkeys(filter(None, (getattr(description, field) for description in descriptions))))
        for field in (*_TEXTS.values(), "datum", "calibration")
    }
    heights_m = {description.antenna_height_m for description in descriptions}
    points = {description.on_ground for description in descriptions}
    return Description(
        base_um=placed[0].base_um,
        base_changes=changes + sum(description.base_changes for description in descriptions),
        on_ground=points.pop() if len(points) == 1 else None,
        antenna_height_m=heights_m.pop() if len(heights_m) == 1 else None,
        inputs=tuple(dict.fromkeys(name for description in descriptions for name in description.inputs)),
        **texts,
    )


def is_another_base(first_um: Position | None, second_um: Position | None) -> bool:
    """Beyond what writing a position down rounds off."""
    return bool(first_um and second_um and math.dist(first_um, second_um) > 1000)


def _conflict(first: Description, second: Description) -> str:
    if bool(first.on_ground) != bool(second.on_ground):
        one, other = (description.point or "not said to be of the ground" for description in (first, second))
        return f"positions in the first are {one}, and in the second {other}"
    if first.datum and second.datum and first.datum != second.datum:
        return f"their datums are {first.datum} and {second.datum}"
    if bool(first.calibration) != bool(second.calibration) and first.settings and second.settings:
        return "only one has its antennas calibrated, which changes heights by centimetres"
    if first.base_um and second.base_um and is_another_base(first.base_um, second.base_um):
        apart_m = math.dist(first.base_um, second.base_um) / 1e6
        if apart_m < _SAME_SITE_M and not first.base_source == second.base_source == ANNOUNCED:
            return (
                f"their base positions are {apart_m:.3f} m apart; if that is one base, first shift one result "
                "with `fircar export --base-llh`"
            )
    return ""


def _read_point(text: str) -> tuple[bool | None, float | None]:
    if "ground" not in text:
        return (False, None) if "antenna" in text else (None, None)
    height = re.search(r"(-?[\d.]+(?:e[-+]\d+)?) m below", text)
    return True, float(height[1]) if height else None
