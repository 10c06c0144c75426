"""georinex's xarray datasets as input. They go back through the RINEX decoder, so both give the same results."""

from collections.abc import Generator, Iterator
from datetime import date
from typing import Any

import numpy as np

from fircar.doors.gnss import SECOND_NS, SYSTEMS, Ephemeris, nearest
from fircar_host.common.errors import InputError
from fircar_host.reading.damage import Damage
from fircar_host.reading.events import Event
from fircar_host.reading.recording import Entry
from fircar_host.reading.rinex.header import ANY_SYSTEM, Header
from fircar_host.reading.rinex.navigation import make_ephemeris
from fircar_host.reading.rinex.records import FIELD_WIDTH, Record

Dataset = Any  # an xarray.Dataset; xarray is not among our dependencies

_GPS_EPOCH = np.datetime64(date(1980, 1, 6))
_MILLISECOND_NS = 1_000_000
_TAG_GRID_NS = 10_000_000  # receivers measure at multiples of this, plus a clock offset that changes slowly
# georinex's names for the values of a navigation record, in the record's order. A slash parts the systems' names.
_KEPLER_NAMES = """SVclockBias SVclockDrift SVclockDriftRate - Crs DeltaN M0 Cuc Eccentricity Cus sqrtA Toe Cic Omega0
    Cis Io Crc omega OmegaDot IDOT DataSrc - - SVacc/SISA health/SatH1 TGD/TGD1/BGDe5a BGDe5b TransTime"""
_GLONASS_NAMES = "SVclockBias SVrelFreqBias - X dX dX2 health Y dY dY2 FreqNum Z dZ dZ2"


def _name(dataset: Dataset) -> str:
    return f"the dataset {dataset.attrs.get('filename', '')}".strip()


def _require(dataset: Dataset, kind: str, meaning: str) -> None:
    if getattr(dataset, "attrs", {}).get("rinextype") != kind:
        raise InputError(f"expected a path or a georinex {meaning} dataset, not this {type(dataset).__name__}")


def _times_ns(dataset: Dataset) -> list[int]:
    return list(map(int, (dataset.time.values - _GPS_EPOCH) // np.timedelta64(1, "ns")))


def _table(dataset: Dataset, name: str) -> Any:
    return dataset[name].transpose("time", "sv").values


class DatasetSource:
    def __init__(self, dataset: Dataset) -> None:
        _require(dataset, "obs", "observation")
        self.name = _name(dataset)
        self.size = max(dataset.sizes.get("time", 0), 1)
        self.done = 0
        self.events: list[Event] = []
        self._damage = Damage(self._error)
        self._remarks: list[str] = []
        self._dataset = dataset
        if not any(name.endswith("lli") for name in dataset.data_vars):
            self._remarks.append(f"{self.name} has no slip flags; load it with useindicators=True")
        self._tags = sorted((time_ns, index) for index, time_ns in enumerate(_times_ns(dataset)))
        if dataset.attrs.get("version", 3) < 3:
            mended = _mended_rinex2_tags([time_ns for time_ns, _ in self._tags])
            self._tags = [(time_ns, index) for time_ns, (_, index) in zip(mended, self._tags) if time_ns]
            if lost := mended.count(None):
                self._remarks.append(f"{self.name}: left out {lost} epochs whose time georinex has made ambiguous")

    @property
    def remarks(self) -> list[str]:
        skipped = self._damage.counts.total()
        return self._remarks + [f"{self.name}: skipped {skipped} unreadable values"] * bool(skipped)

    def skip_to(self, time_ns: int) -> None:
        pass

    def entries(self) -> Generator[Entry, None, None]:
        dataset = self._dataset
        if not dataset.data_vars:
            return
        types = [name for name in dataset.data_vars if name[0] in "CPLS" and len(name) <= 3]
        header, names = self._header(types), [str(name).encode() for name in dataset.sv.values]
        values = [_table(dataset, name) for name in types]
        flags = [_table(dataset, f"{name}lli") if f"{name}lli" in dataset else None for name in types]
        for time_ns, index in self._tags:
            columns = [
                _fields(value[index], None if flag is None else flag[index]) for value, flag in zip(values, flags)
            ]
            rows = [b"".join(parts) for parts in zip(names, *columns)]
            time_s, rest_ns = divmod(time_ns, SECOND_NS)
            self.done += 1
            yield Record(header.to_gps_s(time_s) * SECOND_NS + rest_ns, rows, header, False, self._damage, index)

    def _header(self, types: list[str]) -> Header:
        attributes = self._dataset.attrs
        header = Header(b"%9.2f%11sO" % (attributes.get("version", 3.04), b""))
        header.types = dict.fromkeys([ANY_SYSTEM, *SYSTEMS], types)
        header.time_system = attributes.get("time_system") or "GPS"
        header.receiver = attributes.get("rxmodel", "").strip()
        x, y, z = attributes.get("position", (0, 0, 0))
        header.marker_m = x, y, z
        return header

    def _error(self, cause: str, index: int) -> InputError:
        return InputError(f"{self.name}: time index {index}: {cause}")


def _mended_rinex2_tags(times_ns: list[int]) -> list[int | None]:
    """georinex reads a RINEX 2 tag such as 30.002 as 30.001, which would put the ranges off by up to 0.8 m.

    Where two tags would be read alike, the one that fits the steadiest clock is taken. None where both do.
    """
    choices = [
        [tag for tag in (time_ns, time_ns + _MILLISECOND_NS) if _as_georinex_reads(tag) == time_ns] or [time_ns]
        for time_ns in times_ns
    ]
    mended: list[int | None] = []
    for before, after in zip(_least_steps(choices), reversed(_least_steps(choices[::-1]))):
        least = min(before[tag] + after[tag] for tag in before)
        best = [tag for tag in before if before[tag] + after[tag] == least]
        mended.append(best[0] if len(best) == 1 else None)
    return mended if any(mended) else [*times_ns]


def _least_steps(choices: list[list[int]]) -> list[dict[int, int]]:
    """For each possible tag, how little the clock's offset can have stepped in all on the way to it."""
    totals: list[dict[int, int]] = []
    for tags in choices:
        before = totals[-1] if totals else dict.fromkeys(tags, 0)
        totals.append(
            {
                tag: min(total + abs(nearest(tag - last, _TAG_GRID_NS, 0)) for last, total in before.items())
                for tag in tags
            }
        )
    return totals


def _as_georinex_reads(time_ns: int) -> int:
    fraction_us = int(time_ns % (60 * SECOND_NS) / 1e9 % 1 * 1e6)
    return time_ns - time_ns % SECOND_NS + fraction_us // 1000 * _MILLISECOND_NS


def _fields(values: Any, flags: Any) -> list[bytes]:
    digits = np.zeros(len(values)) if flags is None else np.nan_to_num(flags)
    return [
        b"%14.3f%1d " % (value, digit) if value == value else b"%*d " % (FIELD_WIDTH - 1, digit)
        for value, digit in zip(values.tolist(), digits.tolist())
    ]


def dataset_ephemerides(dataset: Dataset) -> Iterator[Ephemeris]:
    _require(dataset, "nav", "navigation")
    return _ephemerides(dataset)


def _ephemerides(dataset: Dataset) -> Iterator[Ephemeris]:
    if "SVclockBias" not in dataset:
        return
    tables = {name: _table(dataset, name) for name in dataset.data_vars}
    times_ns, satellites = _times_ns(dataset), dataset.sv.values
    header = Header(b"     3.04           N")
    for row, column in np.argwhere(np.isfinite(tables["SVclockBias"])):
        system, prn = satellites[column][0], int(satellites[column][1:3])  # a repeated record is named E01_1
        if system in SYSTEMS:
            known = {
                name: float(table[row, column]) for name, table in tables.items() if np.isfinite(table[row, column])
            }
            for name in known:
                if system == "R" and name.strip("d2") in ("X", "Y", "Z"):
                    known[name] /= 1000  # georinex turns RINEX's kilometres into metres
            values = [
                next((known[name] for name in names.split("/") if name in known), 0.0)
                for names in (_GLONASS_NAMES if system == "R" else _KEPLER_NAMES).split()
            ]
            if ephemeris := make_ephemeris(system, prn, times_ns[row] // SECOND_NS, values, header):
                yield ephemeris
