"""Every key, its default, and the rules between keys. docs/configuration.md describes them."""

from fircar.config import values
from fircar.config.syntax import ConfigError, entries
from fircar.gnss.geodesy import local_axes, moved
from fircar.gnss.signals import SYSTEMS
from fircar.portable import TYPE_CHECKING
from fircar.settings import AR_METHODS, BOARD_MAX_SATELLITES, BOARD_SYSTEMS, MODES, Settings

if TYPE_CHECKING:
    from typing import Any

BOARDS = ("pico", "pico-w", "pico2", "pico2-w", "esp32", "esp32-s3")
PIN_KEYS = (
    "receiver_tx_pin", "receiver_rx_pin", "radio_tx_pin", "radio_rx_pin", "led_pin", "button_pin",
    "sd_sck_pin", "sd_mosi_pin", "sd_miso_pin", "sd_cs_pin",
)  # fmt: skip

_UBLOX_BAUD = 230400  # an epoch's 3 kB pass in 0.13 s, which leaves most of each second quiet
_OTHER_BAUD = 115200  # as Unicore receivers leave the factory
_BAUD_PER_HZ = 30000  # for those 3 kB
_SETTING_KEYS = (
    "mode", "systems", "ar", "elevation_mask_deg", "max_age_s", "max_satellites", "third_band", "rover_antenna",
    "base_antenna",
)  # fmt: skip
_FREE_TEXT_KEYS = (
    "wifi_name", "wifi_password", "ntrip_user", "ntrip_password", "receiver_command", "point_prefix", "page_password",
    "access_point_password",
)  # fmt: skip


def _systems(text: str) -> str:
    letters = text.upper().replace(",", "").replace(" ", "")
    if not letters or not all(letter in SYSTEMS for letter in letters):
        raise ValueError("must be letters from " + SYSTEMS)
    return letters


# Default, reader, and the reader's further arguments. None leaves the choice to the board or to another key.
# A key whose default is () may be repeated.
_KEYS: "dict[str, tuple[Any, ...]]" = {
    "board": (None, values.choice) + BOARDS,
    "receiver": ("u-blox", values.choice, "u-blox", "other"),
    "receiver_baud": (None, values.whole, 9600, 921600),
    "receiver_command": ((), values.command),
    "rate_hz": (1, values.rate_hz),
    "corrections": ("radio", values.corrections),
    "radio_baud": (57600, values.whole, 1200, 921600),
    "wifi_name": (None, values.text_of, 32),
    "wifi_password": ("", values.text_of, 64),
    "ntrip_user": (None, values.text_of, 128),
    "ntrip_password": (None, values.text_of, 128),
    "ntrip_version": (2, values.whole, 1, 2),
    "ntrip_gga_interval_s": (10, values.whole, 0, 3600),
    "ntrip_llh": (None, values.position_llh),
    "ntrip_certificate": (None, values.text_of, 128),
    "base_xyz": (None, values.position_xyz),
    "base_llh": (None, values.position_llh),
    "base_antenna_height_m": (None, values.length_um, 0, 20),
    "rover_antenna": ((), values.antenna_band),
    "base_antenna": ((), values.antenna_band),
    "name": ("fircar", values.host_name),
    "nmea_port": (None, values.whole, 1, 65535),
    "nmea_ble": (False, values.switch),
    "page_password": (None, values.password),
    "page_port": (80, values.whole, 1, 65535),
    "access_point_password": (None, values.password),
    "nmea": ("usb", values.choice, "usb", "uart", "both", "off"),
    "nmea_baud": (None, values.whole, 4800, 921600),
    "geoid_separation_m": (None, values.length_um, -120, 120),
    "log": ("flash", values.choice, "flash", "sd", "off"),
    "log_interval_s": (1, values.whole, 0, 3600),
    "record_raw": (False, values.switch),
    "antenna_height_m": (0, values.length_um, 0, 20),
    "point_epochs": (10, values.whole, 1, 3600),
    "point_prefix": ("P", values.text_of, 32),
    "watchdog": (True, values.switch),
    "fast_clock": (True, values.switch),
    "mode": ("kinematic", values.choice) + MODES,
    "systems": (BOARD_SYSTEMS, _systems),
    "ar": ("fircar", values.choice) + AR_METHODS,
    "elevation_mask_deg": (None, values.whole, 0, 60),
    "max_age_s": (None, values.whole, 0, 60),
    "third_band": (None, values.switch),
    "max_satellites": (BOARD_MAX_SATELLITES, values.whole, 5, 99),
}
_KEYS.update({key: (None, values.pin) for key in PIN_KEYS})


def parse_config(data: bytes) -> "dict[str, Any]":
    """A value for every key, or ConfigError.

    Lengths come back as integers under `antenna_height_um` and `geoid_separation_um`, the keys of the solver as a
    Settings under `settings`, and `corrections` as "radio", "phone" or a CasterAddress. `caster` is that address or
    None, and `needs_wifi` whether any part does.
    """
    config = {key: row[0] for key, row in _KEYS.items()}
    lines: dict[str, int] = {}
    for number, key, text in entries(data, _FREE_TEXT_KEYS):
        if key not in _KEYS:
            raise ConfigError("line %d: %s is not a key; the nearest is %s" % (number, key, _nearest_key(key)))
        repeatable = _KEYS[key][0] == ()
        if key in lines and not repeatable:
            raise ConfigError("line %d: %s is already set on line %d" % (number, key, lines[key]))
        lines[key] = number
        try:
            value = _KEYS[key][1](text, *_KEYS[key][2:])
        except ValueError as error:
            raise ConfigError("line %d: %s %s" % (number, key, error)) from None
        config[key] = config[key] + (value,) if repeatable else value
    config["caster"] = None if isinstance(config["corrections"], str) else config["corrections"]
    config["access_point_password"] = config["access_point_password"] or config["page_password"]
    for key, broken, complaint in _rules(config) + _phone_rules(config):
        if broken:
            raise ConfigError("line %d: %s %s" % (lines[key], key, complaint))
    return _completed(config)


def _rules(config: "dict[str, Any]") -> "list[tuple[str, Any, str]]":
    """The key to blame, whether the rule is broken, and what to say."""
    caster, rate_hz = config["caster"], config["rate_hz"]
    usual_baud = 1 << 20 if config["receiver"] == "u-blox" else _OTHER_BAUD
    shared_uart = config["corrections"] == "radio" and config["nmea"] in ("uart", "both")
    return [
        ("corrections", caster and not config["wifi_name"], "from a caster need wifi_name"),
        ("corrections", caster and config["board"] in ("pico", "pico2"), "from a caster need a board with Wi-Fi"),
        (
            "corrections",
            caster and caster.tls and not config["ntrip_certificate"],
            "over TLS need ntrip_certificate: a file on the board, or the word unchecked",
        ),
        (
            "nmea_baud",
            shared_uart and config["nmea_baud"] not in (None, config["radio_baud"]),
            "must equal radio_baud, because NMEA and the radio share a UART",
        ),
        ("record_raw", config["record_raw"] and config["log"] != "sd", "needs log = sd"),
        ("base_llh", config["base_llh"] and config["base_xyz"], "and base_xyz cannot both be set"),
        (
            "base_antenna_height_m",
            config["base_antenna_height_m"] and not (config["base_llh"] or config["base_xyz"]),
            "needs base_llh or base_xyz",
        ),
        (
            "rate_hz",
            rate_hz > 1 and (config["receiver_baud"] or usual_baud) < _BAUD_PER_HZ * rate_hz,
            "needs a receiver_baud of %d or more" % (_BAUD_PER_HZ * rate_hz),
        ),
    ]


def _phone_rules(config: "dict[str, Any]") -> "list[tuple[str, Any, str]]":
    port, page = config["nmea_port"], config["page_password"]
    return [
        (key, config[key] and config["board"] in ("pico", "pico2"), "needs a board with Wi-Fi")
        for key in ("nmea_port", "nmea_ble", "page_password")
    ] + [
        (
            "corrections",
            config["corrections"] == "phone" and not (port or config["nmea_ble"]),
            "from a phone need nmea_port or nmea_ble",
        ),
        (
            "nmea_port",
            port and not (config["wifi_name"] or config["access_point_password"]),
            "needs wifi_name or access_point_password",
        ),
        ("nmea_port", page and port == config["page_port"], "and page_port must differ"),
    ]


def _completed(config: "dict[str, Any]") -> "dict[str, Any]":
    chosen = {key: config.pop(key) for key in _SETTING_KEYS}
    xyz, llh, height_um = config.pop("base_xyz"), config.pop("base_llh"), config.pop("base_antenna_height_m")
    base_um = xyz or llh
    if height_um:
        x, y, z = [part * height_um * 1e-6 for part in local_axes(base_um)[2]]
        base_um = moved(base_um, (x, y, z))
    config["settings"] = Settings(base_position_um=base_um, **{k: v for k, v in chosen.items() if v is not None})
    config["needs_wifi"] = bool(config["caster"] or config["nmea_port"] or config["page_password"])
    config["antenna_height_um"] = config.pop("antenna_height_m")
    config["geoid_separation_um"] = config.pop("geoid_separation_m")
    config["receiver_baud"] = config["receiver_baud"] or (
        _UBLOX_BAUD * min(config["rate_hz"], 2) if config["receiver"] == "u-blox" else _OTHER_BAUD
    )
    user, password, caster = config.pop("ntrip_user"), config.pop("ntrip_password"), config["caster"]
    if caster:
        caster.user = caster.user if user is None else user.encode()
        caster.password = caster.password if password is None else password.encode()
    return config


def _nearest_key(typed: str) -> str:
    """The key that shares most pairs of letters with what was typed."""
    pairs = [typed[index : index + 2] for index in range(len(typed) - 1)]
    return max(sorted(_KEYS), key=lambda key: sum(pair in key for pair in pairs) / (len(key) + len(typed)))
