"""GPS time as people read it."""

from fircar.gnss.gpstime import calendar


def format_time(time_ns: int) -> str:
    return "%04d-%02d-%02d %02d:%02d:%02d" % calendar((time_ns + 500_000_000) // 1_000_000_000)


def format_span(first_ns: int, last_ns: int) -> str:
    return f"{format_time(first_ns)} to {format_time(last_ns)}"
