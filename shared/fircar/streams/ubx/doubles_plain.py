"""Reads IEEE doubles exactly where floats have 32 bits."""


def double_bits(buffer: bytearray, at: int, scale: int) -> int:
    """The low 30 bits of a little-endian IEEE double's magnitude times 2^scale, with no float. 0 for NaN."""
    bits = int.from_bytes(buffer[at : at + 8], "little")
    shift = 1105 - scale - (bits >> 52 & 0x7FF)
    return (bits & 0xFFFFFFFFFFFFF | 0x10000000000000) << 30 >> shift & 0x3FFFFFFF if shift > 0 else 0
