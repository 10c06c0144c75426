"""What only GLONASS needs of RTCM: Moscow time tags, 1020's ephemerides and 1230's biases."""

from fircar.gnss.gpstime import DAY_S, WEEK_S, nearest
from fircar.portable import TYPE_CHECKING, const
from fircar.streams.fields import read_payload
from fircar.streams.glonass import MOSCOW_S, build

if TYPE_CHECKING:
    from fircar.orbits.ephemeris import Ephemeris
    from fircar.streams.clock import Clock

_UNKNOWN_DAY = const(7)
_NO_BIAS = const(-32768)

# fmt: off
_MESSAGE_1020 = (
    "", 12, "number", 6, "slot", 5, "", 16, "health", 1, "", 1, "tb", 7,
    "vx", 24, "x", 27, "ax", 5, "vy", 24, "y", 27, "ay", 5, "vz", 24, "z", 27, "az", 5,
    "", 1, "gamma", 11, "", 2, "fault", 1, "tau", 22, "", 28, "has_string5", 1, "", 70, "fault5", 1,
)
# fmt: on


def to_week_ms(tag: int, last_week_ms: int, clock: "Clock", is_last: bool) -> int:
    """GPS time of week from a day of the week (3 bits) and a Moscow time of day (27 bits).

    -1 for a stream's first message if nothing tells the day, and those that follow will.
    """
    day, day_ms = tag >> 27, tag & 0x7FFFFFF
    if day_ms > 1000 * (DAY_S + 1):
        raise ValueError("time beyond the day")
    day_ms += 1000 * (clock.leap_s - MOSCOW_S)
    if day != _UNKNOWN_DAY:
        return (1000 * DAY_S * day + day_ms) % (1000 * WEEK_S)
    if last_week_ms < 0 and not clock.source and not is_last:
        return -1
    near_ms = last_week_ms if last_week_ms >= 0 else clock.time_s % WEEK_S * 1000
    return nearest(day_ms, 1000 * DAY_S, near_ms) % (1000 * WEEK_S)


def read_biases(payload: bytearray) -> dict[str, int] | None:
    """From 1230: what is still to be added to each band's phase, in micrometres."""
    if payload[3] & 128:  # the sender has applied them
        return {"R1": 0, "R2": 0}
    bands = [band for place, band in enumerate(("R1", "R1", "R2", "R2")) if payload[3] & 8 >> place]
    biases_um: dict[str, int] = {}
    for index, band in enumerate(bands):
        bias = read_payload(payload, ("", 32 + 16 * index, "bias", -16))["bias"]
        if bias != _NO_BIAS:
            biases_um.setdefault(band, 20_000 * bias)  # C/A comes before P
    return biases_um or None


def decode_1020(payload: bytearray, clock: "Clock") -> "Ephemeris | None":
    fields = read_payload(payload, _MESSAGE_1020)
    # The fault flag is broadcast twice. Some receivers fill the first from the wrong bit, so the second may clear it.
    fields["health"] |= fields["fault"] and (fields["fault5"] or not fields["has_string5"])
    return build(fields, fields["slot"] - 7, clock)
