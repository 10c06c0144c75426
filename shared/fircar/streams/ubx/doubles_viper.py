# mypy: ignore-errors
# ruff: noqa: F821
"""doubles_plain.py as machine code. Nothing checks bounds; all fits 32 bits."""

import micropython


@micropython.viper
def double_bits(buffer: ptr8, at: int, scale: int) -> int:
    high = (buffer[at + 6] & 15 | 16) << 24 | buffer[at + 5] << 16 | buffer[at + 4] << 8 | buffer[at + 3]
    low = buffer[at + 2] << 16 | buffer[at + 1] << 8 | buffer[at]
    shift = ((buffer[at + 7] & 127) << 4 | buffer[at + 6] >> 4) - 1075 + scale
    if shift >= 30 or shift <= -53:
        return 0
    if shift <= -24:
        return high >> -24 - shift
    bits = low << shift if shift >= 0 else low >> 0 - shift
    if shift < 6:
        bits |= high << shift + 24
    return bits & 0x3FFFFFFF
