"""A receiver's own GGA sentence, which gives a caster a first position and us the geoid's separation."""


def read_gga(line: bytes) -> tuple[bytes, int]:
    """The sentence with its line end, and its separation in millimetres. Empty and 0 for what it does not hold."""
    body, _, stated = line.strip().partition(b"*")
    checksum = 0
    for byte in body[1:]:
        checksum ^= byte
    fields = body.split(b",")
    is_whole = len(fields) >= 13 and len(body) < 117 and stated.upper() == ("%02X" % checksum).encode()
    if not is_whole or body[0] != 36 or min(body) < 32 or max(body) > 126:
        return b"", 0
    if not (fields[2] and fields[4]) or fields[6] in (b"", b"0"):
        return b"", 0
    metres, _, decimals = fields[11].lstrip(b"+-").partition(b".")
    digits = metres + (decimals + b"000")[:3]
    separation_mm = int(digits.decode()) if digits.isdigit() else 0
    return line.strip() + b"\r\n", -separation_mm if fields[11].startswith(b"-") else separation_mm
