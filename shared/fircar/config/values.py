"""Readers for the kinds of value. Each raises ValueError with what the value must be."""

from binascii import unhexlify

from fircar.gnss.geodesy import from_geodetic, to_geodetic
from fircar.ntrip.address import CasterAddress
from fircar.output.nmea import sentence
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from fircar.aliases import Position

# Every base stands between the Dead Sea and Everest.
_LOWEST_BASE_UM = -1000_000000
_HIGHEST_BASE_UM = 10000_000000


def choice(text: str, *options: str) -> str:
    if text.lower() not in options:
        raise ValueError("must be one of " + ", ".join(options))
    return text.lower()


def switch(text: str) -> bool:
    if text.lower() not in ("yes", "on", "true", "no", "off", "false"):
        raise ValueError("must be yes or no")
    return text.lower() in ("yes", "on", "true")


def whole(text: str, least: int, most: int) -> int:
    if not _is_digits(text) or not least <= int(text) <= most:
        raise ValueError("must be a whole number from %d to %d" % (least, most))
    return int(text)


def length_um(text: str, least_m: int, most_m: int) -> int:
    value_um = _scaled(text, 6)
    if value_um is None or not least_m * 1_000_000 <= value_um <= most_m * 1_000_000:
        raise ValueError("must be a number from %d to %d, in metres, with a decimal point" % (least_m, most_m))
    return value_um


def text_of(text: str, most_bytes: int) -> str:
    if len(text.encode()) > most_bytes:
        raise ValueError("must be at most %d bytes long" % most_bytes)
    return text


def password(text: str) -> str:
    """As WPA2 wants it."""
    if not 8 <= len(text) <= 63 or not all(" " <= letter <= "~" for letter in text):
        raise ValueError("must be 8 to 63 characters of plain ASCII")
    return text


def host_name(text: str) -> str:
    letters = text.lower().encode()
    if (
        not 0 < len(letters) <= 24
        or letters.strip(b"abcdefghijklmnopqrstuvwxyz0123456789-")
        or "-" in text[0] + text[-1]
    ):
        raise ValueError("must be up to 24 letters and digits, with hyphens between them")
    return text.lower()


def rate_hz(text: str) -> int:
    """Those that keep an epoch on each whole second, as a base's are."""
    return int(choice(text, "1", "2", "4", "5", "10"))


def antenna_band(text: str) -> tuple[float, ...]:
    numbers = [_scaled(word, 3) for word in text.replace(",", " ").split()]
    row = tuple(number / 1000 for number in numbers if number is not None)
    if not 4 <= len(row) == len(numbers) or not 1000 < row[0] < 2000 or max(map(abs, row[1:])) > 1000:
        raise ValueError("must be a band's MHz, then millimetres north, east and up, then any variations")
    return row


def pin(text: str) -> int:
    """The chip's GPIO number, bare or as printed on the board."""
    text = text.lower()
    return whole(text[4:] if text.startswith("gpio") else text[2:] if text.startswith("gp") else text, 0, 48)


def corrections(text: str) -> "str | CasterAddress":
    if text.lower() in ("radio", "phone"):
        return text.lower()
    if "://" not in text:
        raise ValueError("must be radio, phone, or an address such as ntrip://user:password@host:2101/mountpoint")
    address = CasterAddress(text)
    if not address.mountpoint or ":" in address.host:
        raise ValueError("must end with a host name or IPv4 address, and /mountpoint")
    return address


def command(text: str) -> bytes:
    """What goes to the receiver: `hex:` and bytes as they are, or a line. An NMEA command gets its checksum."""
    if text.lower().startswith("hex:"):
        try:
            return unhexlify(text[4:].replace(" ", "").encode())
        except ValueError:
            raise ValueError("must have pairs of hexadecimal digits after hex:") from None
    return sentence(text[1:]) if text.startswith("$") and "*" not in text else text.encode() + b"\r\n"


def position_xyz(text: str) -> "Position":
    position_um = _three_numbers(text, 6, "X, Y and Z in metres")
    if not 6e12 < sum(map(abs, position_um)) < 12e12:
        raise ValueError("must be a place on the Earth's surface")
    _require_ground(to_geodetic(position_um)[2])
    return position_um


def position_llh(text: str) -> "Position":
    latitude, longitude, height_nm = _three_numbers(text, 9, "latitude and longitude in degrees and height in metres")
    if abs(latitude) > 90_000_000_000 or abs(longitude) > 360_000_000_000:
        raise ValueError("must give a latitude from -90 to 90 first, then the longitude")
    _require_ground(height_nm // 1000)
    return from_geodetic(latitude, longitude, height_nm // 1000)


def _require_ground(height_um: int) -> None:
    if not _LOWEST_BASE_UM <= height_um <= _HIGHEST_BASE_UM:
        raise ValueError("must be a place on the Earth's surface")


def _three_numbers(text: str, decimals: int, meaning: str) -> tuple[int, int, int]:
    words = text.replace(",", " ").split()
    numbers = [number for number in [_scaled(word, decimals) for word in words] if number is not None]
    if not len(words) == len(numbers) == 3:
        raise ValueError("must be three numbers with decimal points: " + meaning)
    return numbers[0], numbers[1], numbers[2]


def _scaled(text: str, decimals: int) -> "int | None":
    """A decimal number times 10^decimals, without passing through a float."""
    text = text.replace("\u2212", "-")
    units, _, fraction = (text[1:] if text[:1] in ("+", "-") else text).partition(".")
    if not _is_digits(units + fraction):
        return None
    size = (int(units + (fraction + "0" * (decimals + 1))[: decimals + 1]) + 5) // 10
    return -size if text.startswith("-") else size


def _is_digits(text: str) -> bool:
    return 0 < len(text) < 40 and all("0" <= letter <= "9" for letter in text)
