# mypy: ignore-errors
# ruff: noqa: F821
"""The loops of cells_plain.py as machine code. Nothing checks bounds; all fits 32 bits."""

import micropython

from fircar.streams.kernels_viper import follow_lock


@micropython.viper
def ones(buffer: ptr8, bit: int, count: int):
    found = []
    for index in range(count):
        if buffer[bit + index >> 3] << (bit + index & 7) & 128:
            found.append(index)
    return found


@micropython.viper
def count_ones(buffer: ptr8, bit: int, count: int) -> int:
    found = 0
    for at in range(bit, bit + count):
        found += buffer[at >> 3] >> 7 - (at & 7) & 1
    return found


@micropython.viper
def pack_cells(
    codes: ptr32, out: ptr32, buffer: ptr8, bit: int, widths: ptr8, satellites, keys, column: int, locks
) -> int:
    # Writes one signal's cells and returns how many, or -1 if `locks` is full.
    # out[192:201] holds the fields of the cell in hand.
    rows = int(len(satellites))
    columns = int(len(keys))
    data = bit + rows * columns
    count = 0
    for at in range(bit, data):
        count += buffer[at >> 3] >> 7 - (at & 7) & 1
    precise = widths[4] >> 4
    cell = -1
    written = 0
    for row in range(rows):
        present = 0
        for place in range(columns):
            if buffer[bit >> 3] << (bit & 7) & 128:
                cell += 1
                if place == column:
                    present = cell + 1
            bit += 1
        satellite = int(satellites[row])
        if present == 0 or satellite == 0:
            continue
        start = data
        for field in range(9):
            width = widths[field]
            at = start + width * (row if field < 4 else present - 1)
            start += width * (rows if field < 4 else count)
            byte = at >> 3
            bits = buffer[byte] << 24 | buffer[byte + 1] << 16 | buffer[byte + 2] << 8 | buffer[byte + 3]
            out[192 + field] = bits >> 32 - width - (at & 7) & (1 << width) - 1
        rough = out[192] << 10 | out[194]
        no_code = 1 << widths[4] - 1
        no_phase = 1 << widths[5] - 1
        if out[192] == 255 or rough == 0 or out[196] == no_code:
            continue
        # Both become steps of 2^-31 ms, or 139.60174 um. Multiplying in two parts stays in 32 bits, good to 2 um.
        code = (out[196] ^ no_code) - no_code << 22 - widths[4]
        excess = ((out[197] ^ no_phase) - no_phase << 24 - widths[5]) - code
        code = (code >> 12) * 571808 + ((code >> 12) * 1505 + (code & 4095) * 285904 >> 11) + (rough * 17 >> 6)
        excess = (excess >> 12) * 571808 + ((excess >> 12) * 1505 + (excess & 4095) * 285904 >> 11)
        # A step of rough range is (4467 << 16) + 16760 + 17/64 um. The sum has 47 bits: 16 low and 31 high.
        carry = (rough >> 8) * 16760
        low = (rough & 255) * 16760 + ((carry & 255) << 8) + (code & 0xFFFF)
        high = rough * 4467 + (carry >> 8) + (code >> 16) + (low >> 16)
        codes[2 * written] = high << 16 | low & 0xFFFF
        codes[2 * written + 1] = high >> 16
        lock = out[198]
        strength = out[200]
        if precise:
            strength = strength + 8 >> 4
            if lock >= 64:
                lock = 1 << 26 if lock > 704 else (lock & 31 | 32) << (lock >> 5) - 1
        elif lock:
            lock = 16 << lock
        arc = int(follow_lock(locks, int(keys[column]) + satellite, lock, out[199]))
        if arc < 0:
            return -1
        out[3 * written] = satellite
        out[3 * written + 1] = excess
        out[3 * written + 2] = arc << 9 | strength << 2 | (2 if out[197] == no_phase else 0) | out[199]
        written += 1
    return written
