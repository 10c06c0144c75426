"""Says what a file is that is neither RINEX nor a log of UBX or RTCM 3, and what to do with it."""

import re

from fircar.streams import foreign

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
    (rb".{50,70}ANTEX VERSION", "is an antenna calibration in ANTEX; give it to --antex"),
    (rb"(?s)%.{0,4000}?\b(?:GPST|UTC|JST) ", "holds positions (.pos), not measurements; see `fircar export`"),
    (rb"(?s).*END OF HEADER", "looks like RINEX whose first line, RINEX VERSION / TYPE, is lost or damaged"),
)


def explain_file(start: bytes, name: str) -> str:
    """From a file's first bytes: the rest of a sentence that begins with its name; "" if nothing is recognised."""
    known = next((text for pattern, text in _BY_START if re.match(pattern, start)), "")
    return known or _ADVICE.get(foreign.name_format(start)) or (_T02 if re.search(r"(?i)\.T0[0-4]$", name) else "")


def is_all_sbf(start: bytes) -> bool:
    """SBF keeps the corrections that a rover received inside its blocks. They must not pass for the rover's own."""
    at = start.find(b"$@", 0, 4096)
    while at >= 0 and start[at : at + 2] == b"$@" and (length := int.from_bytes(start[at + 6 : at + 8], "little")) >= 8:
        at += length
    return at >= len(start) - 8 > 1000
