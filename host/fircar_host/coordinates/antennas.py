"""Which calibration each end's antenna gets, and what the user should know about that."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from fircar_host.common.errors import InputError, OptionError
from fircar_host.coordinates.antex import NO_RADOME, AntennaType, Model, antenna_type, read_antex

if TYPE_CHECKING:
    from fircar.doors.engine import Engine

_ROLES = "rover", "base"
_BOARD_MEGAHERTZ = 1575, 1228, 1176  # L1, L2 and L5; a board gives any other band the nearest of these


class AntennaOptions(NamedTuple):
    antex: Path | None = None
    rover: str = ""  # a type, in place of the one that the data names
    base: str = ""


def add_antenna_arguments(parser: argparse.ArgumentParser, named_by_data: bool = True) -> None:
    group = parser.add_argument_group("antenna calibration")
    group.add_argument("--antex", type=Path, metavar="FILE", help="apply both antennas' calibrations from this file")
    for role in _ROLES:
        group.add_argument(
            f"--{role}-antenna",
            default="",
            metavar="TYPE",
            help="such as 'LEIAR20 LEIM'" + named_by_data * f" (default: the one that the {role}'s data names)",
        )


def antenna_options_from(args: argparse.Namespace) -> AntennaOptions:
    return AntennaOptions(args.antex, args.rover_antenna, args.base_antenna)


class Antennas:
    """A type named by the user must be in the file. One that only the data names is remarked on if it is not."""

    def __init__(self, options: AntennaOptions) -> None:
        self.remarks: list[str] = []
        self.names = ["", ""]  # the rover's and the base's, as a description gives them
        self.source = ""  # the file's name, once something in it has been applied
        self._options = options
        self._types: tuple[str, str] | None = None
        self._models = read_antex(options.antex) if options.antex else {}
        for role, text in zip(_ROLES, options[1:]):
            if text and options.antex and not _is_null(text) and self._entry(text) is None:
                raise InputError(f"--{role}-antenna: {self._missing(text)}")

    def follow(self, rover_type: str, base_type: str) -> tuple[Model, Model] | None:
        """Takes the types that the data names. Gives both calibrations, if there are any and they may have changed."""
        types = self._options.rover or rover_type, self._options.base or base_type
        if types == self._types:
            return None
        self._types, self.names = types, [" ".join(text.split()) for text in types]
        if self._options.antex:
            return self._model(0, types[0]), self._model(1, types[1])
        if all(types) and antenna_type(types[0]) != antenna_type(types[1]):
            self._remark(
                f"the antennas differ ({self.names[0]} on the rover, {self.names[1]} on the base), which can cost "
                "centimetres of height; --antex calibrates them"
            )
        return None

    def calibrate(self, engine: "Engine", rover_type: str, base_type: str) -> bool:
        """Returns whether the types are new."""
        before = self._types
        if models := self.follow(rover_type, base_type):
            engine.set_antennas(*models)
        return self._types != before

    def _model(self, end: int, text: str) -> Model:
        assert self._options.antex
        if _is_null(text):
            return []
        role, entry = _ROLES[end], self._entry(text)
        if entry is None:
            cause = self._missing(text) if text else "its data names no type"
            self._remark(
                f"the {role}'s antenna is not calibrated, which can cost 10 cm of height: {cause}; see --{role}-antenna"
            )
            self.names[end] = f"{self.names[end] or 'unknown'} (not calibrated)"
            return []
        if entry != antenna_type(text):
            self._remark(f"the {role}'s antenna {self.names[end]} is calibrated as {entry[0]} without its radome")
            self.names[end] += " (calibrated without its radome)"
        self.source = self._options.antex.name
        return self._models[entry]

    def _entry(self, text: str) -> AntennaType | None:
        kind = antenna_type(text)
        return next((entry for entry in (kind, (kind[0], NO_RADOME)) if entry in self._models), None)

    def _missing(self, text: str) -> str:
        from difflib import get_close_matches

        name = " ".join(antenna_type(text))
        nearest = get_close_matches(name, [" ".join(entry) for entry in self._models], 1)
        return f"{self._options.antex} has no {name}" + (f" (the nearest is {nearest[0]})" if nearest else "")

    def _remark(self, sentence: str) -> None:
        if sentence not in self.remarks:
            self.remarks.append(sentence)


def config_changes(options: AntennaOptions) -> tuple[list[tuple[str, str]], list[str]]:
    """The keys and values of a board's configuration for these antennas, and remarks. A null antenna's is empty."""
    if not any(options):
        return [], []
    if not all(options):
        raise OptionError(
            "give --antex, --rover-antenna and --base-antenna together; a network's virtual base is ADVNULLANTENNA"
        )
    antennas, changes = Antennas(options), []
    for role, model in zip(_ROLES, antennas.follow("", "") or ()):
        rows = [min(model, key=lambda row: abs(row[0] - megahertz)) for megahertz in _BOARD_MEGAHERTZ if model]
        texts = [" ".join(f"{round(value, 1):g}" for value in row[:4] + row[4::2]) for row in dict.fromkeys(rows)]
        changes += [(f"{role}_antenna", text) for text in texts or [""]]
    return changes, antennas.remarks


def _is_null(text: str) -> bool:
    """Networks say so when they have already taken their antenna out of the observations."""
    return "NULLANT" in text.upper()
