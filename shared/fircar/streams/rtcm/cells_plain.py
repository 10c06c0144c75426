"""MSM cells as dicts of tuples. cells_packed.py does the same in a board's memory."""

from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from fircar.aliases import Observation
    from fircar.streams.kernels import Locks

_NO_RANGE_MS = const(255)
_LIGHT_MS_UM = 299792458000


def ones(buffer: bytearray, bit: int, count: int) -> list[int]:
    """Which of `count` bits are set, counting from the top of the buffer's first byte."""
    end, found = bit + count, []
    digits = bin(int.from_bytes(buffer[bit >> 3 : end + 7 >> 3], "big") >> (-end & 7) & (1 << count) - 1 | 1 << count)
    at = digits.find("1", 3)
    while at >= 0:
        found.append(at - 3)
        at = digits.find("1", at + 1)
    return found


def count_ones(buffer: bytearray, bit: int, count: int) -> int:
    end = bit + count
    return bin(int.from_bytes(buffer[bit >> 3 : end + 7 >> 3], "big") >> (-end & 7) & (1 << count) - 1).count("1")


def read_tables(
    buffer: bytearray, bit: int, widths: bytes, satellites: list[int], keys: list[int], locks: "Locks"
) -> "list[dict[int, Observation]]":
    """A table for each signal of the MSM whose cell mask starts at `bit`.

    `satellites` has 0 for one to skip. `keys` has each signal's key for `locks`, less the satellite, or -1 to skip it.
    """
    columns = len(keys)
    cells = ones(buffer, bit, len(satellites) * columns)
    bit += len(satellites) * columns
    fields = []
    for index, width in enumerate(widths[:9]):
        count = len(satellites) if index < 4 else len(cells)
        fields.append(_unpack(buffer, bit, width, count) if width else [])
        bit += width * count
    ranges_um = [
        0 if whole_ms == _NO_RANGE_MS else (whole_ms << 10 | part) * _LIGHT_MS_UM >> 10
        for whole_ms, part in zip(fields[0], fields[2])
    ]
    tables: list[dict[int, Observation]] = [{} for _ in keys]
    for cell, code_um, phase_um, lock_ms, half, strength in zip(cells, *_in_units(fields[4:], widths[4] == 20)):
        row, column = divmod(cell, columns)
        satellite = satellites[row]
        if code_um is not None and satellite and ranges_um[row] and keys[column] >= 0:
            # As the half-cycle flag clears, the receiver may move the phase.
            arc = locks.arc(keys[column] + satellite, lock_ms, half)
            excess_um = None if phase_um is None else phase_um - code_um
            tables[column][satellite] = ranges_um[row] + code_um, excess_um, strength, arc, half == 1
    return tables


def _in_units(
    fields: list[list[int]], precise: bool
) -> "tuple[list[int | None], list[int | None], list[int], list[int], list[int]]":
    """Fine code and phase in micrometres, least lock time in milliseconds, half-cycle flag and whole dB-Hz."""
    codes, phases, locks, halves, strengths = fields
    if precise:
        locks_ms = [i if i < 64 else (i & 31 | 32) << (i >> 5) - 1 for i in locks]
        strengths = [sixteenths + 8 >> 4 for sixteenths in strengths]
        return _lengths_um(codes, 20, 29), _lengths_um(phases, 24, 31), locks_ms, halves, strengths
    return _lengths_um(codes, 15, 24), _lengths_um(phases, 22, 29), [i and 16 << i for i in locks], halves, strengths


def _lengths_um(fields: list[int], width: int, exponent: int) -> "list[int | None]":
    """From signed steps of 2^-exponent light-milliseconds. The most negative value means none."""
    sign = 1 << width - 1
    return [None if field == sign else ((field ^ sign) - sign) * _LIGHT_MS_UM >> exponent for field in fields]


def _unpack(buffer: bytearray, bit: int, width: int, count: int) -> list[int]:
    end = bit + width * count
    bits = int.from_bytes(buffer[bit >> 3 : end + 7 >> 3], "big") >> (-end & 7)
    mask = (1 << width) - 1
    return [bits >> shift & mask for shift in range(width * (count - 1), -1, -width)]
