"""Lines of `key = value`, in UTF-8 or UTF-16, with or without a byte-order mark."""

from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Iterator

MAX_FILE_BYTES = 16384  # the commented example takes half of this in UTF-16, and a board holds it all at once
_KEY_LETTERS = b"abcdefghijklmnopqrstuvwxyz0123456789_-"
_HARD_SPACE = b"\xc2\xa0"  # comes with text copied from a web page


class ConfigError(ValueError):
    """Names the line and the key. It never repeats a value, which might be a password."""


def entries(data: bytes, free_text_keys: tuple[str, ...]) -> "Iterator[tuple[int, str, str]]":
    """Line number, key and value. In free text a `#` may belong to the value, so there it never starts a comment."""
    if len(data) > MAX_FILE_BYTES:
        raise ConfigError("is larger than %d bytes, so it is not a configuration" % MAX_FILE_BYTES)
    for index, raw in enumerate(split_lines(data)):
        number, raw = index + 1, raw.strip(b" \t\x1a")
        if not raw or raw.startswith(b"#"):
            continue
        name, equals, value = raw.partition(b"=")
        name = name.replace(_HARD_SPACE, b" ").strip().lower()
        # A password that strayed onto a line of its own may end in =, and must not be named as a key.
        if not equals or not name or name.strip(_KEY_LETTERS) or not (value.strip(b"=") or b"_" in name):
            raise ConfigError("line %d: must have the form key = value" % number)
        key = name.decode().replace("-", "_")
        try:
            yield number, key, _value(value, key in free_text_keys).decode()
        except UnicodeError:
            raise ConfigError("line %d: %s is not UTF-8 or UTF-16; save the file as UTF-8" % (number, key)) from None
        except ValueError as error:
            raise ConfigError("line %d: %s %s" % (number, key, error)) from None


def split_lines(data: bytes) -> list[bytes]:
    return _to_utf8(data).replace(b"\r\n", b"\n").replace(b"\r", b"\n").split(b"\n")


def _value(text: bytes, free_text: bool) -> bytes:
    text = (text if free_text else text.replace(_HARD_SPACE, b" ")).strip()
    if text.startswith(b'"'):
        quoted, quote, rest = text[1:].rpartition(b'"')
        if not quote or rest.strip()[:1] not in (b"", b"#"):
            raise ValueError("must end with the quotation mark that it starts with")
        return quoted
    comment = (text if free_text else b" " + text).replace(b"\t", b" ").find(b" #")
    if comment >= 0 and free_text:
        raise ValueError('is followed by # on its line: put the value in "quotation marks"')
    text = text[:comment].strip() if comment >= 0 else text
    if not text:
        raise ValueError("has no value")
    return text


def _to_utf8(data: bytes) -> bytes:
    if data[:2] == b"\xff\xfe" or data[1:2] == b"\0":
        data = _from_utf16(data, 1)
    elif data[:2] == b"\xfe\xff" or data[:1] == b"\0":
        data = _from_utf16(data, 0)
    return data[3:] if data.startswith(b"\xef\xbb\xbf") else data


def _from_utf16(data: bytes, high_byte: int) -> bytes:
    """MicroPython has no codec but UTF-8."""
    utf8, lead = bytearray(), 0
    for index in range(0, len(data) - 1, 2):
        unit = data[index + high_byte] << 8 | data[index + 1 - high_byte]
        if 0xD800 <= unit < 0xDC00:
            lead = unit - 0xD800
        else:
            utf8.extend(chr(0x10000 + (lead << 10) + unit - 0xDC00 if 0xDC00 <= unit < 0xE000 else unit).encode())
    return bytes(utf8)
