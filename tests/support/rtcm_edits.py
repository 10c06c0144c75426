"""Changes real RTCM 3 frames in the ways that senders get them wrong, and keeps their checksums right."""

from fircar.streams.kernels import crc24

WEEK_MS, DAY_MS = 604_800_000, 86_400_000
FAMILIES = {"G": 107, "R": 108, "E": 109, "J": 111, "C": 112}


def field(frame, start, width):
    return int.from_bytes(frame[3:-3], "big") >> 8 * (len(frame) - 6) - start - width & (1 << width) - 1


def with_field(frame, start, width, value):
    shift = 8 * (len(frame) - 6) - start - width
    bits = int.from_bytes(frame[3:-3], "big") ^ (field(frame, start, width) ^ value) << shift
    return _framed(bits.to_bytes(len(frame) - 6, "big"))


def _framed(payload):
    start = b"\xd3" + len(payload).to_bytes(2, "big") + payload
    return start + crc24(start, 0, len(start)).to_bytes(3, "big")


def number(frame):
    return frame[3] << 4 | frame[4] >> 4


def is_msm(frame, letters="GREJC"):
    return any(number(frame) // 10 == FAMILIES[letter] for letter in letters)


def shifted(frame, offset_ms):
    tag = field(frame, 24, 30)
    if not is_msm(frame, "R"):
        return with_field(frame, 24, 30, (tag + offset_ms) % WEEK_MS)
    day, day_ms = divmod(((tag >> 27) * DAY_MS + (tag & 0x7FFFFFF) + offset_ms) % WEEK_MS, DAY_MS)
    return with_field(frame, 24, 30, day << 27 | day_ms)


def flagged(frame, is_last):
    return with_field(frame, 54, 1, not is_last)


def emptied(frame):
    return with_field(_framed(frame[3:25]), 73, 103, 0)
