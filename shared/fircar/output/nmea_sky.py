"""NMEA 4.11's GSA and GSV: the satellites in use, their dilution of precision, and where they stand.

QGIS and QField count the satellites from GSA alone. They clear both lists at a GSA that follows any other sentence,
so all GSA go out together, with GSV straight after.
"""

import math

from fircar.output.nmea import sentence
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Sequence

    from fircar.gnss.observations import Epoch
    from fircar.solution import Solution

    View = Sequence[tuple[int, float, float]]  # Engine.sky_view: satellite, azimuth and elevation in degrees

# By system: GSV's talker, GSA's system id, and what is added to a satellite's number
_SYSTEMS = (("GP", 1, 0), ("GA", 3, 0), ("GB", 4, 0), ("GQ", 5, 0), ("GL", 2, 64))
NO_SKY = b"$GNGSA,A,1,,,,,,,,,,,,,,,,1*1D\r\n"


def sky_sentences(view: "View", solution: "Solution", strengths_dbhz: "dict[int, int] | None" = None) -> bytes:
    """GSA and GSV for each system. `strengths_dbhz` is by satellite."""
    gsa, gsv, dilutions = [], [], _dilutions(view, solution.hdop)
    for system, (talker, system_id, offset) in enumerate(_SYSTEMS):
        seen = sorted([entry for entry in view if entry[0] // 100 == system])
        numbers = ["%02d" % (entry[0] % 100 + offset) for entry in seen]
        for at in range(0, len(seen), 12):
            gsa.append(
                sentence("GNGSA,A,3,%s,%s,%d" % (",".join((numbers + [""] * 11)[at : at + 12]), dilutions, system_id))
            )
        blocks = [number + _place(entry, strengths_dbhz or {}) for number, entry in zip(numbers, seen)]
        pages = (len(seen) + 3) // 4
        for page in range(pages):
            rows = ",".join(blocks[4 * page : 4 * page + 4])
            gsv.append(sentence("%sGSV,%d,%d,%02d,%s,0" % (talker, pages, page + 1, len(seen), rows)))
    return b"".join(gsa + gsv) or NO_SKY


def strengths_of(epoch: "Epoch") -> dict[int, int]:
    """Of each satellite's strongest signal."""
    strengths_dbhz: dict[int, int] = {}
    for table in epoch.signals.values():
        for satellite in table:
            strengths_dbhz[satellite] = max(strengths_dbhz.get(satellite, 0), table[satellite][2])
    return strengths_dbhz


def _place(entry: tuple[int, float, float], strengths_dbhz: dict[int, int]) -> str:
    """QGIS leaves out a satellite at azimuth 0, so due north is given as 1."""
    strength = strengths_dbhz.get(entry[0])
    return ",%02d,%03d,%s" % (
        max(round(entry[2]), 0),
        round(entry[1]) % 360 or 1,
        "%02d" % strength if strength else "",
    )


def _dilutions(view: "View", hdop: float) -> str:
    """Position, horizontal and vertical. The horizontal is the solution's own, as in GGA."""
    east, north, up = columns = [[0.0] * len(view) for _ in range(3)]
    for index, (_, azimuth, elevation) in enumerate(view):
        level = math.cos(math.radians(elevation))
        east[index], north[index] = level * math.sin(math.radians(azimuth)), level * math.cos(math.radians(azimuth))
        up[index] = math.sin(math.radians(elevation))
    for system in {entry[0] // 100 for entry in view}:  # each has a clock of its own, which takes its mean
        members = [index for index, entry in enumerate(view) if entry[0] // 100 == system]
        for column in columns:
            mean = sum([column[index] for index in members]) / len(members)
            for index in members:
                column[index] -= mean
    ee, en, eu, nn, nu, uu = [sum([x * y for x, y in zip(a, b)]) for at, a in enumerate(columns) for b in columns[at:]]
    level = ee * nn - en * en
    determinant = uu * level - eu * (eu * nn - nu * en) - nu * (nu * ee - eu * en)
    if not hdop or determinant < 1e-5:
        return ",%s," % ("%.1f" % hdop if hdop else "")
    vdop = math.sqrt(level / determinant)
    return "%.1f,%.1f,%.1f" % (math.sqrt(hdop * hdop + vdop * vdop), hdop, vdop)
