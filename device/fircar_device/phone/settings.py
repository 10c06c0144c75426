"""Changes the network and the caster. Loaded for one request, with the code that checks fircar.conf.

It imports step by step: this deep in the loop, imports within imports within imports fill a Pico's stack.
"""

from fircar.portable import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

    from fircar.ntrip.address import CasterAddress

_KEYS = ("wifi_name", "wifi_password", "corrections", "ntrip_user", "ntrip_password")


def change(changes: dict[str, str]) -> None:
    """A key that is left out keeps its value, and an empty one loses it. A ValueError has words for the user."""
    if not all(key in _KEYS for key in changes):
        raise ValueError("the page can change only " + ", ".join(_KEYS))
    caster = _caster_at(changes.get("corrections", ""))
    from fircar.config import ConfigError, parse_config
    from fircar.config.editing import edited
    from fircar_device.config_file import read_config, replace_config

    try:
        data = read_config()
        data = edited(data, (_logins(parse_config(data), changes, caster) | changes).items())
        parse_config(data)
    except ConfigError as error:
        raise ValueError(str(error).split(": ", 1)[-1])  # without the line's number, which the user cannot see
    except UnicodeError:
        raise ValueError("the caster's stored login is not UTF-8; change it in fircar.conf")
    replace_config(data)


def _caster_at(url: str) -> "CasterAddress | None":
    from fircar.ntrip.address import CasterAddress

    try:
        return CasterAddress(url)
    except ValueError:
        return None


def _logins(config: "dict[str, Any]", changes: dict[str, str], new: "CasterAddress | None") -> dict[str, str]:
    """A password stays with its own caster or network. Sent to another, it would go to whoever chose that."""
    logins, old = {}, config["caster"]
    if changes.get("wifi_name", config["wifi_name"]) != config["wifi_name"]:
        logins["wifi_password"] = ""
    if "corrections" in changes:
        same = old and new and (new.tls, new.server, new.user, new.password) == (old.tls, old.server, b"", b"")
        logins["ntrip_user"] = old.user.decode() if same else ""  # they may have stood in the old address
        logins["ntrip_password"] = old.password.decode() if same else ""
    return logins
