"""cells_plain.py for a board."""

from fircar.portable import TYPE_CHECKING
from fircar.streams.rtcm.cells_viper import pack_cells
from fircar.streams.table_packed import Table, new_cells, new_codes_um, new_table

if TYPE_CHECKING:
    from fircar.streams.kernels import Locks


def read_tables(
    buffer: bytearray, bit: int, widths: bytes, satellites: list[int], keys: list[int], locks: "Locks"
) -> "list[Table | None]":
    tables: list[Table | None] = []
    while (column := len(tables)) < len(keys):
        count = 0
        if keys[column] >= 0:
            count = pack_cells(new_codes_um, new_cells, buffer, bit, widths, satellites, keys, column, locks.words)
        if count < 0:
            locks.make_room()
        else:
            tables.append(new_table(count) if count else None)
    return tables
