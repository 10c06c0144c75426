"""Changes the network and the caster. Loaded for one request, with the code that checks fircar.conf."""

from fircar.config import ConfigError, parse_config
from fircar.config.editing import edited
from fircar.ntrip.address import CasterAddress
from fircar.portable import TYPE_CHECKING
from fircar_device.config_file import read_config, replace_config
from fircar_device.phone.request import Form, Refusal

if TYPE_CHECKING:
    from typing import Any

_KEYS = ("wifi_name", "wifi_password", "corrections", "ntrip_user", "ntrip_password")


def change(form: Form) -> None:
    """A key that is left out keeps its value, and an empty one loses it."""
    if not all(key in _KEYS for key in form.fields):
        raise Refusal(400, "the page can change only " + ", ".join(_KEYS))
    changes = {key: form.text(key, 256) for key in form.fields}
    try:
        data = read_config()
        data = edited(data, (_logins(parse_config(data), changes) | changes).items())
        parse_config(data)
        replace_config(data)
    except ConfigError as error:
        raise Refusal(400, str(error).split(": ", 1)[-1])  # without the line's number, which the user cannot see
    except UnicodeError:
        raise Refusal(400, "the caster's stored login is not UTF-8; change it in fircar.conf")
    except OSError:
        raise Refusal(500, "the flash cannot be written; the settings are as they were")


def _logins(old: "dict[str, Any]", changes: dict[str, str]) -> dict[str, str]:
    """A password stays with its own caster or network. Sent to another, it would go to whoever chose that."""
    logins, caster = {}, old["caster"]
    if changes.get("wifi_name", old["wifi_name"]) != old["wifi_name"]:
        logins["wifi_password"] = ""
    if "corrections" in changes:
        same = caster and _is_same_server(caster, changes["corrections"])
        logins["ntrip_user"] = caster.user.decode() if same else ""  # they may have stood in the old address
        logins["ntrip_password"] = caster.password.decode() if same else ""
    return logins


def _is_same_server(old: CasterAddress, url: str) -> bool:
    try:
        new = CasterAddress(url)
    except ValueError:
        return False
    return (new.tls, new.server, new.user, new.password) == (old.tls, old.server, b"", b"")
