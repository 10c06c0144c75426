"""GPS time as people and other programs read it."""

from fircar.doors.gnss import SECOND_NS, calendar, leap_seconds


def format_time(time_ns: int) -> str:
    """To the nearest second, for a sentence."""
    return "%04d-%02d-%02d %02d:%02d:%02d" % calendar((time_ns + SECOND_NS // 2) // SECOND_NS)


def format_span(first_ns: int, last_ns: int) -> str:
    return f"{format_time(first_ns)} to {format_time(last_ns)}"


def gps_time_text(time_ns: int, layout: str = "%04d-%02d-%02dT%02d:%02d:%02d.%03d") -> str:
    """To the nearest millisecond: ISO 8601, unless another layout of the same seven numbers is given."""
    time_s, millisecond = divmod((time_ns + 500_000) // 1_000_000, 1000)
    return layout % (*calendar(time_s), millisecond)


def utc_text(time_ns: int) -> str:
    return gps_time_text(time_ns - leap_seconds(time_ns // SECOND_NS) * SECOND_NS) + "Z"
