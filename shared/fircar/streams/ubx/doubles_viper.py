# mypy: ignore-errors
# ruff: noqa: F821
"""doubles_plain.py and the loop of rawx.py as machine code. Nothing checks bounds; only the low 32 bits count."""

import micropython

from fircar.streams.kernels_viper import follow_lock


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


@micropython.viper
def kinds_in(buffer: ptr8, start: int, end: int):
    # gnssId << 16 | sigId << 8 | the channel, which is 7 except for GLONASS
    found = []
    for at in range(start, end, 32):
        kind = buffer[at + 20] << 16 | buffer[at + 22] << 8 | 7
        if kind >> 16 == 6:
            kind += buffer[at + 23] - 7
        if not found.count(kind):
            found.append(kind)
    return found


@micropython.viper
def pack_measurements(codes: ptr32, out: ptr32, data, start: int, end: int, plan: ptr32, skips, locks) -> int:
    # The loop of rawx.py for one kind. Returns how many it wrote, or -1 if `locks` is full or a value is out of range.
    # The plan: kind; satellite 0; lock key; wavelength in um, and the next 15 and 15 bits of it.
    buffer = ptr8(data)
    written = 0
    for at in range(start, end, 32):
        number = buffer[at + 21]
        status = buffer[at + 30]
        kind = buffer[at + 20] << 16 | buffer[at + 22] << 8 | 7
        if kind >> 16 == 6:
            kind += buffer[at + 23] - 7
        satellite = plan[1] + number
        if kind != plan[0] or status & 1 == 0 or number == 0 or number > 63 or bool(skips(satellite)):
            continue
        metres = int(double_bits(data, at, 0))
        if metres == 0 or buffer[at + 7] & 128:
            continue
        if metres >> 26 or written == 64:
            return -1
        # The code in micrometres has 46 bits: 16 low and 30 high.
        carry = (metres & 0xFFFF) * 15625
        low = ((carry & 1023) << 6) + ((int(double_bits(data, at, 16)) & 0xFFFF) * 15625 >> 10)
        high = ((metres >> 16) * 15625 << 6) + (carry >> 10) + (low >> 16)
        low = high << 16 | low & 0xFFFF
        lock = buffer[at + 25] << 8 | buffer[at + 24]
        flags = buffer[at + 26] << 2 | 2 | (status >> 2 & 1 ^ 1)
        cycles = int(double_bits(data, at + 8, 0))
        if buffer[at + 28] & 15 == 15:
            lock = 0
        elif status & 2 and cycles and plan[3]:
            part = int(double_bits(data, at + 8, 16)) & 0xFFFF
            if plan[1] == 200 and (number < 6 or number > 58):  # geostationary
                cycles += part >> 15
                part ^= 0x8000
            many = cycles >> 15
            few = cycles & 0x7FFF
            apart = (many * (plan[3] >> 1) + ((few >> 3) * plan[3] >> 13)) - high + (many * (plan[3] & 1) >> 1)
            if buffer[at + 15] & 128 or cycles >> 28 or apart > 15000 or apart < -15000:
                return -1
            # Within a kilometre of the code, the low 32 bits of the phase are enough.
            carry = many * plan[4] + (many * plan[5] + few * plan[4] >> 15) + 2
            carry += ((part >> 3) * plan[3] >> 13) + ((part & 7) * plan[3] >> 16)
            out[3 * written + 1] = cycles * plan[3] + carry - low
            flags ^= 2
        arc = int(follow_lock(locks, plan[2] + satellite, lock, 2 - (status >> 3 & 1)))
        if arc < 0 or flags >> 9:
            return -1
        codes[2 * written] = low
        codes[2 * written + 1] = high >> 16
        out[3 * written] = satellite
        out[3 * written + 2] = arc << 9 | flags
        written += 1
    return written
