"""A simulation as RINEX 3.04 files, for any program to read."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from fircar.doors.gnss import (
    BEIDOU,
    BEIDOU_FIRST_WEEK,
    BEIDOU_LAG_S,
    GALILEO,
    LIGHT_M_PER_S,
    SECOND_NS,
    WEEK_S,
    Ephemeris,
    Epoch,
    calendar,
    frequency_hz,
    satellite_name,
)
from fircar_host.common.atomic import replacing
from fircar_host.coordinates.frames import Floats
from fircar_host.simulate.receiver import RECEIVER_NAME
from fircar_host.simulate.simulation import Simulation

_TERM_UNITS = (
    *(2.0**-19, 2.0**-33),
    *[math.pi * 2.0**-31] * 4,
    *[math.pi * 2.0**-43] * 3,
    *[2.0**-31] * 4,
    *(2.0**-6, 2.0**-6, 2.0**-34, 2.0**-50, 2.0**-66, 1e-10),
)
_GALILEO_INAV = 517  # the record's source bits: E1-B and E5b, with the clock for that pair


class RinexFiles(NamedTuple):
    rover: Path
    base: Path
    nav: Path


def write_rinex(simulation: Simulation, times_s: Iterable[float], folder: Path) -> RinexFiles:
    files = RinexFiles(folder / "rover.obs", folder / "base.obs", folder / "orbits.nav")
    with replacing(files.rover) as rover, replacing(files.base) as base, replacing(files.nav) as nav:
        nav.write(_opening("N: GNSS NAV DATA") + _header_line("", "END OF HEADER"))
        rover_records, base_records = (_ObservationRecords(simulation.scenario.signals) for _ in range(2))
        for count, step in enumerate(simulation.steps(times_s)):
            if not count:
                rover.write(rover_records.header("ROVER", step.truth_m.round(-1), step.rover))
                base.write(base_records.header("BASE", simulation.base_m, step.base))
            nav.writelines(map(_navigation_record, step.ephemerides))
            rover.write(rover_records.epoch(step.rover))
            base.write(base_records.epoch(step.base))
    return files


def _header_line(content: str, label: str) -> str:
    return f"{content:60}{label}\n"


def _opening(kind: str) -> str:
    return (
        _header_line(f"{3.04:9.2f}{'':11}{kind:20}M", "RINEX VERSION / TYPE")
        + _header_line("fircar", "PGM / RUN BY / DATE")
        + _header_line("SIMULATED: these satellites and receivers do not exist", "COMMENT")
    )


def _date_and_seconds(time_ns: int) -> tuple[list[int], float]:
    *date, second = calendar(time_ns // SECOND_NS)
    return date, second + time_ns % SECOND_NS / SECOND_NS


class _ObservationRecords:
    def __init__(self, signals: Sequence[str]) -> None:
        self._signals = {name[0]: [signal for signal in signals if signal[0] == name[0]] for name in signals}
        self._arcs: dict[tuple[str, int], int] = {}

    def header(self, marker: str, position_m: Floats, first: Epoch) -> str:
        date, seconds = _date_and_seconds(first.time_ns)
        lines = [
            (marker, "MARKER NAME"),
            ("", "OBSERVER / AGENCY"),
            (f"{'':20}{RECEIVER_NAME}", "REC # / TYPE / VERS"),
            ("", "ANT # / TYPE"),
            ("".join(f"{metres:14.4f}" for metres in position_m), "APPROX POSITION XYZ"),
            (f"{0:14.4f}" * 3, "ANTENNA: DELTA H/E/N"),
        ]
        for system, signals in self._signals.items():
            types = "".join(f" {kind}{signal[1:]}" for signal in signals for kind in "CLS")
            lines.append((f"{system}  {3 * len(signals):3}{types}", "SYS / # / OBS TYPES"))
        lines.append(("".join(f"{part:6}" for part in date) + f"{seconds:13.7f}     GPS", "TIME OF FIRST OBS"))
        lines.append(("", "END OF HEADER"))
        return _opening("OBSERVATION DATA") + "".join(_header_line(*line) for line in lines)

    def epoch(self, epoch: Epoch) -> str:
        (year, *rest), seconds = _date_and_seconds(epoch.time_ns)
        satellites = sorted({satellite for observed in epoch.signals.values() for satellite in observed})
        lines = [f"> {year}" + "".join(f" {part:02}" for part in rest) + f"{seconds:11.7f}  0{len(satellites):3}"]
        for satellite in satellites:
            name = satellite_name(satellite)
            lines.append(name + "".join(self._fields(epoch, signal, satellite) for signal in self._signals[name[0]]))
        return "\n".join(lines) + "\n"

    def _fields(self, epoch: Epoch, signal: str, satellite: int) -> str:
        code_um, phase_minus_code_um, strength, arc, _ = epoch.signals[signal][satellite]
        phase = " " * 16
        if phase_minus_code_um is not None:
            cycles = (code_um + phase_minus_code_um) * frequency_hz(signal) / (LIGHT_M_PER_S * 10**6)
            slipped = self._arcs.get((signal, satellite), arc) != arc
            self._arcs[signal, satellite] = arc
            phase = f"{cycles:14.3f}{'1' if slipped else ' '} "
        return f"{code_um / 1e6:14.3f}  {phase}{strength:14.3f}  "


def _navigation_record(ephemeris: Ephemeris) -> str:
    values = [term * unit for term, unit in zip(ephemeris.terms, _TERM_UNITS)]
    root_a, eccentricity, anomaly, perigee, node, inclination, delta_n, node_rate, inclination_rate = values[:9]
    cuc, cus, cic, cis, crc, crs, *clock, group_delay = values[9:]
    system = ephemeris.satellite // 100
    own_time_s = ephemeris.toe_s - (BEIDOU_LAG_S if system == BEIDOU else 0)
    week, toe = divmod(own_time_s, WEEK_S)
    issue = own_time_s // 600 % 240
    rows: list[Sequence[float]] = [
        clock,
        (issue, crs, delta_n, anomaly),
        (cuc, eccentricity, cus, root_a),
        (toe, cic, node, cis),
        (inclination, crc, perigee, node_rate),
        (inclination_rate, _GALILEO_INAV * (system == GALILEO), week - BEIDOU_FIRST_WEEK * (system == BEIDOU), 0),
        (2, 0, group_delay, {GALILEO: group_delay, BEIDOU: 0}.get(system, issue)),
        (toe, 0),
    ]
    year, *rest = calendar(own_time_s)
    start = f"{satellite_name(ephemeris.satellite)} {year}" + "".join(f" {part:02}" for part in rest)
    return start + "\n    ".join("".join(f"{value:19.12E}" for value in row) for row in rows) + "\n"
