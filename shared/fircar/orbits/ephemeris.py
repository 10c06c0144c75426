"""What a GPS, Galileo, BeiDou or QZSS satellite broadcasts about its orbit and clock."""

from array import array

from fircar.gnss.signals import QZSS
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Sequence


class Ephemeris:
    """Times are whole GPS seconds, for BeiDou too. `terms` are integers, each in the finest unit any system uses:

    index  term                                 unit
    0      square root of the semi-major axis   2^-19 sqrt(m)
    1      eccentricity                         2^-33
    2-5    M0, omega, Omega0, i0                2^-31 semicircle
    6-8    delta n, Omega dot, i dot            2^-43 semicircle/s
    9-12   Cuc, Cus, Cic, Cis                   2^-31 rad
    13-14  Crc, Crs                             2^-6 m
    15-17  af0, af1, af2                        2^-34 s, 2^-50 s/s, 2^-66 s/s^2
    18     group delay of the first band        0.1 ns

    A GLONASS ephemeris has other terms: see orbits.glonass.
    """

    sent_s = 0  # when it was first heard, where a file tells that

    def __init__(
        self, satellite: int, toe_s: int, toc_s: int, terms: "Sequence[int]", healthy: bool = True, fnav: bool = False
    ) -> None:
        self.satellite = satellite
        self.toe_s = toe_s
        self.toc_s = toc_s
        self.terms = array("q", terms)
        self.healthy = healthy
        self.fnav = fnav  # Galileo F/NAV, whose clock differs from I/NAV's


def is_healthy(system: int, flags: int, has_accuracy: bool) -> bool:
    """From the health flags as broadcast, whether they came in RINEX, RTCM or UBX.

    A QZSS satellite sends L1 C/A or L1C/B and flags the other (bits 4 and 0). All other flags are of signals we use.
    """
    if system == QZSS and flags in (1, 16):
        flags = 0
    return has_accuracy and not flags
