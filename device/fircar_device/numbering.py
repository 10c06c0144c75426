"""Carries point numbers over a restart. Loaded only while the log is being opened."""

import errno
import io

from fircar.output.log_reader import LogReader
from fircar.output.records import MarkedPoint

_TAIL_BYTES = 1024  # reading thousands of points would stall the input
_STEP_BYTES = 896  # less by more than a point's record


def last_point_number(path: str) -> int:
    try:
        with open(path, "rb") as file:
            # Only new names may follow the last point, and there are seldom many.
            for start in range(file.seek(0, 2) - _TAIL_BYTES, -_TAIL_BYTES, -_STEP_BYTES):
                file.seek(max(start, 0))
                items = LogReader(io.BytesIO(file.read(_TAIL_BYTES)).read)
                number = max([0] + [item.number for item in items if isinstance(item, MarkedPoint)])
                if number:
                    return number
    except OSError as error:
        if error.errno != errno.ENOENT:
            raise
    return 0
