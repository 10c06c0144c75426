"""RAWX measurements into a board's packed tables."""

from array import array

from fircar.portable import TYPE_CHECKING
from fircar.streams.table_packed import new_cells, new_codes_um, new_table
from fircar.streams.ubx.doubles_viper import kinds_in, pack_measurements

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from fircar.streams.aliases import Stream

_plans: "dict[int, tuple[str, array[int]] | None]" = {}


def read_tables(
    buffer: bytearray, start: int, end: int, stream: "Stream", carrier: "Callable[[int], Any]"
) -> "dict[str, Any] | None":
    """None for a message that is left to the plain loop, such as one with a phase far from its code."""
    signals: dict[str, Any] = {}

    def skips(satellite: int) -> bool:
        return satellite in stream.unwanted

    for kind in kinds_in(buffer, start, end):
        found = _plans[kind] if kind in _plans else _plan(kind, carrier(kind))
        if found and found[0][0] in stream.systems and found[0] not in stream.unwanted:
            name, plan = found
            count = pack_measurements(new_codes_um, new_cells, buffer, start, end, plan, skips, stream.locks.words)
            if count < 0:
                return None
            if count and name in signals:
                signals[name].update(new_table(count))
            elif count:
                signals[name] = new_table(count)
    return signals


def _plan(kind: int, carrier: "tuple[str, str, int, int, int] | None") -> "tuple[str, array[int]] | None":
    if carrier is None:
        return None
    name, _, satellite, lock_key, wavelength = carrier
    plan = (
        name,
        array("i", (kind, satellite, lock_key, wavelength >> 32, wavelength >> 17 & 32767, wavelength >> 2 & 32767)),
    )
    if wavelength:
        _plans[kind] = plan
    return plan
