"""Real RINEX 3 observations with external events written in."""

import gzip
from datetime import datetime, timedelta


def with_events(source, target, delay_s):
    """`delay_s(index)` says how long after each epoch an event comes, or is None. Returns the events' times."""
    lines, times, epochs, pending = [], [], 0, ""
    for line in gzip.decompress(source.read_bytes()).decode("latin-1").splitlines(keepends=True):
        if line.startswith(">"):
            lines.append(pending)
            pending, delay, epochs = "", delay_s(epochs), epochs + 1
            if delay is not None:
                *minute, second = line[1:29].split()
                times.append(datetime(*map(int, minute)) + timedelta(seconds=float(second) + delay))
                pending = f"> {times[-1]:%Y %m %d %H %M %S.%f}0  5  0\n"
        lines.append(line)
    target.write_text("".join([*lines, pending]), "latin-1")
    return times
