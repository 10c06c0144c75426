"""Says what a file is that is neither RINEX nor a log of UBX or RTCM 3, and what to do with it."""

import re
from binascii import crc_hqx

from fircar.doors.streams import foreign

_LONGEST_SBF = 8192
_TO_RINEX = "convert it to RINEX with"
_ADVICE = {
    foreign.SBF: f"is in {foreign.SBF}; {_TO_RINEX} sbf2rin from RxTools, or RTKLIB's convbin",
    foreign.NOVATEL: f"is in {foreign.NOVATEL}; {_TO_RINEX} NovAtel Application Suite, or RTKLIB's convbin",
    foreign.UNICORE: f"is in {foreign.UNICORE}; {_TO_RINEX} the maker's converter, or RTKLIB-EX's convbin",
    foreign.CMR: f"is in {foreign.CMR}; have the base send RTCM 3 MSM4 to MSM7, or convert its own log to RINEX",
    foreign.TRIMBLE: f"is in {foreign.TRIMBLE}; {_TO_RINEX} Trimble's Convert To RINEX, or RTKLIB's convbin",
    foreign.RTCM2: f"is in {foreign.RTCM2}; have the base send RTCM 3 MSM4 to MSM7, or {_TO_RINEX} RTKLIB's convbin",
    foreign.NMEA: "holds only NMEA, which has positions but no raw measurements; "
    "log UBX RXM-RAWX and RXM-SFRBX, or RTCM 3 MSM4 to MSM7",
    foreign.SOURCE_TABLE: "is a caster's source table, which it sends when a mountpoint is unknown or offline; "
    "check the mountpoint's name and record again",
    foreign.ERROR_PAGE: "is a caster's or web server's error page (HTTP or HTML), not data; "
    "check the address, mountpoint and login, and fetch it again",
}
_T02 = f"is in Trimble's T02 or T04 format; {_TO_RINEX} Trimble's Convert To RINEX"
_BY_START = (
    (
        rb"\s*#[a-d][PV] *\d{4}",
        "holds precise orbits in SP3, which are not used; give a broadcast navigation file in RINEX instead",
    ),
    (
        rb"(?s).{0,4000}?(?:# ?Raw,|\nRaw,\d|GnssLogger)|Raw,",
        "is an Android GnssLogger log; turn on the app's RINEX logging, or convert it to RINEX",
    ),
    (rb"(?s)\x00\x00\x00\x0d|.{1,300}?BZh\d1AY&SY", _T02),
    (rb"JP055RLOGF", f"is in Javad's or Topcon's format; {_TO_RINEX} jps2rin or tps2rin, or RTKLIB's convbin"),
    (rb"(?s).{0,2000}?\$BIN.\0", f"is in Hemisphere's format; {_TO_RINEX} RTKLIB's convbin"),
    (rb".{50,70}ANTEX VERSION", "is an antenna calibration in ANTEX; give it to --antex"),
    (rb"(?s)%.{0,4000}?\b(?:GPST|UTC|JST) ", "holds positions (.pos), not measurements; see `fircar export`"),
    (rb"(?s).*END OF HEADER", "looks like RINEX whose first line, RINEX VERSION / TYPE, is lost or damaged"),
)


def explain_file(start: bytes, name: str) -> str:
    """From a file's first bytes: the rest of a sentence that begins with its name; "" if nothing is recognised."""
    known = next((text for pattern, text in _BY_START if re.match(pattern, start)), "")
    return known or _ADVICE.get(foreign.name_format(start)) or (_T02 if re.search(r"(?i)\.T0[0-4]$", name) else "")


def outside_sbf(start: bytes) -> bytes | None:
    """What lies between the SBF blocks in a file's first bytes; None if it has none.

    SBF keeps the corrections that a rover received inside its blocks. They must not pass for the rover's own.
    """
    between, end = [], 0
    for found in re.finditer(rb"\$@", start):
        at = found.start()
        stop = at + int.from_bytes(start[at + 6 : at + 8], "little")
        is_block = at >= end and at + 8 <= stop <= min(len(start), at + _LONGEST_SBF) and not (stop - at) % 4
        if is_block and crc_hqx(start[at + 4 : stop], 0).to_bytes(2, "little") == start[at + 2 : at + 4]:
            between.append(start[end:at])
            end = stop
    return b"".join(between) if between else None
