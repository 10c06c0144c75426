"""One signal's observations in a board's memory: 20 bytes each instead of 80, and tuples only for those asked for."""

from array import array

from fircar.portable import TYPE_CHECKING
from fircar.streams.kernels_viper import find_cell

if TYPE_CHECKING:
    from collections.abc import Iterator

    from fircar.aliases import Observation

# What a decoder's kernel writes, for up to 64 cells
new_codes_um = array("q", bytearray(8 * 64))
new_cells = array("i", bytearray(4 * (3 * 64 + 9)))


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


def new_table(count: int) -> Table:
    return Table(new_codes_um[:count], new_cells[: 3 * count])
