"""Names what a stream holds in place of observations that we can use. It is loaded only to explain that."""

from fircar.gnss.names import SYSTEM_NAMES
from fircar.portable import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable

SBF = "Septentrio's SBF"
NOVATEL = "NovAtel's format"
UNICORE = "Unicore's format"
CMR = "Trimble's CMR"
TRIMBLE = "Trimble's RT17, RT27 or GSOF"
RTCM2 = "RTCM 2"
NMEA = "only NMEA"
SOURCE_TABLE = "a caster's source table"
ERROR_PAGE = "a caster's or web server's error page"

_PATIENCE_FRAMES = const(30)  # a position, descriptions and ephemerides may come before the first observations
_PATIENCE_BYTES = const(2000)
_MSM_LETTERS = {107: "G", 108: "R", 109: "E", 111: "J", 112: "C"}
_CMR_TYPES = (0, 1, 2, 3, 4, 0x93, 0x94, 0x98)


def explain(stray: bytes, frames: int, skipped: "set[int]") -> str:
    """Why a stream has given no epoch, to follow its name; "" where that cannot be told yet."""
    name = name_format(stray)
    if name in (SOURCE_TABLE, ERROR_PAGE):
        return "sends %s; check the address, mountpoint and login" % name
    if name and (name != NMEA or not frames and len(stray) >= _PATIENCE_BYTES // 4):
        return "sends %s; it must send RTCM 3 MSM4 to MSM7, or UBX RAWX" % name
    if skipped and frames > 2 * len(skipped):  # each has come round again
        return "sends " + explain_skipped(skipped)
    if frames > _PATIENCE_FRAMES:
        return "sends no observations; turn on RTCM 3 MSM4 to MSM7, or UBX RAWX"
    return "sends neither RTCM 3 nor UBX; check the baud rate" if not frames and len(stray) > _PATIENCE_BYTES else ""


def explain_skipped(messages: "Iterable[int]") -> str:
    """What these RTCM observation messages are, and what would do instead."""
    poor = sorted(number for number in messages if is_poor(number))
    if poor:
        kinds = sorted({"MSM%d" % (number % 10) for number in poor if number > 1070})
        return "%s (%s), which lack whole ranges or a second band; turn on MSM4 to MSM7, such as 1074" % (
            " and ".join(kinds) or "old RTCM messages",
            ", ".join([str(number) for number in poor]),
        )
    letters = {_MSM_LETTERS.get(number // 10, "G" if number == 1004 else "R" * (number == 1012)) for number in messages}
    names = [SYSTEM_NAMES[letter] for letter in sorted(letters) if letter]
    if names:
        return "only %s; add %s to the systems in use" % (" and ".join(names), "".join(sorted(letters)))
    return "only SBAS or NavIC; turn on MSM4 to MSM7 for GPS, such as 1074"


def is_poor(message: int) -> bool:
    """Whether it is a kind of observation message that RTK cannot use."""
    if message < 1070:
        return message not in (1004, 1012)
    return message // 10 in _MSM_LETTERS and 1 <= message % 10 <= 3


def name_format(sample: bytes) -> str:
    """One of the names above, or "". The sample may start and end anywhere."""
    if b"SOURCETABLE" in sample or sample.count(b"\nSTR;") > 1:
        return SOURCE_TABLE
    text = sample[:600].lower().lstrip()
    if text.startswith(b"http/1.") or text.startswith(b"error - ") or b"<html" in text or b"<!doctype" in text:
        return ERROR_PAGE
    is_novatel = sample.count(b"\xaa\x44\x11") > 2 or sample.count(b"\xaa\x44\x13") > 1
    if is_novatel or b"\xaa\x44\x12\x1c" in sample or b"#RANGE" in sample:
        return NOVATEL
    if sample.count(b"\xaa\x44\xb5") > 1 or b"#OBSVM" in sample:
        return UNICORE
    if _packets(sample, b"$@", _is_sbf):
        return SBF
    packets = _packets(sample, b"\x02", _is_trimble)
    if len(packets) > 1 and len(packets) * 2000 > len(sample):
        return CMR if sample[packets[0] + 2] in _CMR_TYPES else TRIMBLE
    if _is_rtcm2(sample[-600:]):
        return RTCM2
    return NMEA if sample.count(b"\n$G") * 400 > len(sample) else ""


def _packets(sample: bytes, sync: bytes, is_packet: "Callable[[bytes, int], bool]") -> list[int]:
    starts, at = [], sample.find(sync)
    while 0 <= at < len(sample) - 8:
        if is_packet(sample, at):
            starts.append(at)
        at = sample.find(sync, at + 1)
    return starts


def _is_sbf(sample: bytes, at: int) -> bool:
    """A block's length, from its seventh byte, leads to the next block or to the end."""
    length = sample[at + 6] | sample[at + 7] << 8
    is_followed = at + length == len(sample) or sample[at + length : at + length + 2] in (b"$@", b"$G")
    return length >= 8 and not length & 3 and is_followed


def _is_trimble(sample: bytes, at: int) -> bool:
    """STX, status, type, length, data, their sum, ETX."""
    end = at + 4 + sample[at + 3]
    return sample[end + 1 : end + 2] == b"\x03" and end > at + 4 and sum(sample[at + 1 : end]) & 255 == sample[end]


def _is_rtcm2(sample: bytes) -> bool:
    """Six bits in each byte under the marks 01, with some line ends. Unlike in text, a fifth of them are no letters."""
    marked = [byte & 31 for byte in sample if byte >> 6 == 1]
    signs = sum([1 for low in marked if not 0 < low < 27])
    return len(marked) >= max(60, len(sample) * 9 // 10) and 10 * signs > len(marked)
