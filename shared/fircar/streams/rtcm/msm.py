"""RTCM MSM4 to MSM7: the observations of one system (RTCM 10403.3, 3.5.12). A new signal is added to _SIGNALS."""

from fircar.gnss.signals import signal_key
from fircar.portable import TYPE_CHECKING, const
from fircar.streams.kernels import HAS_VIPER

try:
    if not HAS_VIPER:
        raise ImportError
    from fircar.streams.rtcm.cells_packed import read_tables
    from fircar.streams.rtcm.cells_viper import count_ones, ones
except (ImportError, MemoryError):  # an ESP32's room for machine code may end here
    from fircar.streams.rtcm.cells_plain import count_ones, ones, read_tables  # type: ignore[assignment]

if TYPE_CHECKING:
    from typing import Any

    from fircar.gnss.observations import Epoch
    from fircar.streams.aliases import Stream

# By system, then by signal id
# fmt: off
_SIGNALS = (
    {2: "G1C", 3: "G1P", 4: "G1W", 8: "G2C", 9: "G2P", 10: "G2W", 15: "G2S", 16: "G2L", 17: "G2X",
     22: "G5I", 23: "G5Q", 24: "G5X", 30: "G1S", 31: "G1L", 32: "G1X"},
    {2: "E1C", 4: "E1B", 5: "E1X", 6: "E1Z", 8: "E6C", 10: "E6B", 11: "E6X", 12: "E6Z", 14: "E7I", 15: "E7Q", 16: "E7X",
     18: "E8I", 19: "E8Q", 20: "E8X", 22: "E5I", 23: "E5Q", 24: "E5X"},
    {2: "C2I", 3: "C2Q", 4: "C2X", 8: "C6I", 9: "C6Q", 10: "C6X", 14: "C7I", 15: "C7Q", 16: "C7X",
     22: "C5D", 23: "C5P", 24: "C5X", 25: "C7D", 30: "C1D", 31: "C1P", 32: "C1X"},
    {2: "J1C", 3: "J1E", 9: "J6S", 10: "J6L", 11: "J6X", 15: "J2S", 16: "J2L", 17: "J2X",
     22: "J5I", 23: "J5Q", 24: "J5X", 30: "J1S", 31: "J1L", 32: "J1X"},
    {2: "R1C", 3: "R1P", 8: "R2C", 9: "R2P"},
)
# fmt: on
# Bits in each field of MSM4 to MSM7. For every satellite: whole milliseconds, extra data, their fraction and the rate;
# then for every cell: fine code, fine phase, lock time, half cycle, strength and fine rate.
_WIDTHS = (
    bytes((8, 0, 10, 0, 15, 22, 4, 1, 6, 0)),
    bytes((8, 4, 10, 14, 15, 22, 4, 1, 6, 15)),
    bytes((8, 0, 10, 0, 20, 24, 10, 1, 10, 0)),
    bytes((8, 4, 10, 14, 20, 24, 10, 1, 10, 15)),
)
_CELL_MASK_BIT = const(169)
_MOST_CELLS = const(64)

_keys: dict[str, int] = {}


def decode(buffer: bytearray, start: int, end: int, system: int, level: int, epoch: "Epoch", stream: "Stream") -> None:
    """Add the cells of the MSM of that `level` whose payload is buffer[start:end]."""
    bit = 8 * start + _CELL_MASK_BIT
    _require(bit <= 8 * end)
    satellites, signal_ids = ones(buffer, bit - 96, 64), ones(buffer, bit - 32, 32)
    rows, columns = len(satellites), len(signal_ids)
    _require(rows * columns <= _MOST_CELLS and bit + rows * columns <= 8 * end)
    rates, precise = level & 1, level >= 6
    cell_bits = count_ones(buffer, bit, rows * columns) * (48 + 17 * precise + 15 * rates)
    _require(bit + rows * (columns + 18 + 18 * rates) + cell_bits <= 8 * end)

    names, unwanted = _SIGNALS[system], stream.unwanted
    for row in range(rows):
        satellite = 100 * system + satellites[row] + 1
        satellites[row] = 0 if satellite in unwanted else satellite
    keys = []
    for signal_id in signal_ids:
        name = names.get(signal_id + 1)
        keys.append(_key(name) if name and name not in unwanted else -1)
    tables = read_tables(buffer, bit, _WIDTHS[level - 4], satellites, keys, stream.locks)
    for column in range(columns):
        if tables[column]:
            _add_table(epoch.signals, names[signal_ids[column] + 1], tables[column])


def _key(name: str) -> int:
    if name not in _keys:
        _keys[name] = signal_key(name)
    return _keys[name]


def _add_table(signals: "dict[str, Any]", name: str, table: "Any") -> None:
    """A system's satellites may be split over messages. A table that repeats one replaces the earlier table."""
    if name in signals and type(signals[name]) is type(table):
        for satellite in table:
            if satellite in signals[name]:
                break
        else:
            signals[name].update(table)
            return
    signals[name] = table


def _require(holds: bool) -> None:
    if not holds:
        raise ValueError("the masks do not fit the message")
