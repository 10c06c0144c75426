"""cells_plain.py for a board: 20 bytes a cell instead of 80, and tuples only for the cells that the engine asks for."""

from array import array

from fircar.portable import TYPE_CHECKING
from fircar.streams.rtcm.cells_viper import find_cell, pack_cells

if TYPE_CHECKING:
    from collections.abc import Iterator

    from fircar.aliases import Observation
    from fircar.streams.kernels import Locks

# What pack_cells writes, for up to 64 cells
_codes_um = array("q", bytearray(8 * 64))
_cells = array("i", bytearray(4 * (3 * 64 + 9)))


class Table:
    """Reads like a dict of observations by satellite. Beside its code, a cell has three words:

    satellite;  phase minus code in um;  arc << 9 | strength << 2 | no phase << 1 | half cycle
    """

    def __init__(self, codes_um: "array[int]", cells: "array[int]") -> None:
        self._codes_um = codes_um
        self._cells = cells

    def __len__(self) -> int:
        return len(self._codes_um)

    def __contains__(self, satellite: int) -> bool:
        return find_cell(self._cells, satellite) >= 0  # type: ignore[no-any-return]

    def __iter__(self) -> "Iterator[int]":
        cells = self._cells
        for at in range(0, len(cells), 3):
            yield cells[at]

    def __getitem__(self, satellite: int) -> "Observation":
        cells = self._cells
        at = find_cell(cells, satellite)
        if at < 0:
            raise KeyError(satellite)
        flags = cells[at + 2]
        return (
            self._codes_um[at // 3],
            None if flags & 2 else cells[at + 1],
            flags >> 2 & 127,
            flags >> 9,
            flags & 1 > 0,
        )

    def get(self, satellite: int) -> "Observation | None":
        return self[satellite] if find_cell(self._cells, satellite) >= 0 else None

    def items(self) -> "Iterator[tuple[int, Observation]]":
        for satellite in self:
            yield satellite, self[satellite]

    def update(self, other: "Table") -> None:
        """Add the cells of other satellites."""
        self._codes_um += other._codes_um
        self._cells += other._cells


def read_tables(
    buffer: bytearray, bit: int, widths: bytes, satellites: list[int], keys: list[int], locks: "Locks"
) -> "list[Table | None]":
    tables: list[Table | None] = []
    while (column := len(tables)) < len(keys):
        count = 0
        if keys[column] >= 0:
            count = pack_cells(_codes_um, _cells, buffer, bit, widths, satellites, keys, column, locks.words)
        if count < 0:
            locks.make_room()
        else:
            tables.append(Table(_codes_um[:count], _cells[: 3 * count]) if count else None)
    return tables
