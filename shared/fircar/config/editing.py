"""Changes some keys of a configuration, and leaves its other lines and comments as they are."""

from fircar.config.syntax import ConfigError, split_lines
from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Iterable


def edited(data: bytes, changes: "Iterable[tuple[str, str | None]]") -> bytes:
    """In UTF-8. Each key loses its old lines and gets one at the end for each of its values that is not empty."""
    keys, added = [], []
    for key, value in changes:
        keys.append(key.encode())
        if value and min(value.encode()) < 32:
            raise ConfigError("%s must not hold a line end or another control character" % key)
        if value:
            added.append(('%s = "%s"\n' % (key, value)).encode())
    kept = b"\n".join([line for line in split_lines(data) if _key(line) not in keys]).rstrip(b"\n")
    return (kept + b"\n" if kept else b"") + b"".join(added)


def _key(line: bytes) -> bytes:
    return line.partition(b"=")[0].strip(b" \t\xc2\xa0").lower().replace(b"-", b"_")
