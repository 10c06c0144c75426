import random
import re

import pyproj
import pytest

from fircar.config import BOARD_MAX_SATELLITES, ConfigError, keys, parse_config
from fircar.config.editing import edited
from tests.support import interpreters, needs

FIELD = """# Küche 🛰
Corrections = ntrip://caster.example/MOUNT   # the nearest base
ntrip_user = me@example.org
ntrip_password = "s3cret #1 "
wifi-name = Café 🛰
wifi_password = s3cret#2=
antenna_height_m = 1.802
systems = g, e
receiver_command = $PQTMSAVEPAR
receiver_command = RTCM1074 1
receiver_command = hex: b5 62 06
led_pin = GP14
"""


def plain(config):
    return config | {key: vars(config[key]) for key in ("corrections", "caster", "settings")}


def test_an_empty_file_gives_the_defaults():
    config = parse_config(b"")
    assert (config["receiver"], config["receiver_baud"], config["corrections"]) == ("u-blox", 230400, "radio")
    assert (config["settings"].max_satellites, config["settings"].base_position_um) == (BOARD_MAX_SATELLITES, None)


def test_a_field_configuration():
    config = parse_config(FIELD.encode())
    caster = config["corrections"]
    assert (str(caster), caster.user, caster.password) == (
        "caster.example:2101/MOUNT",
        b"me@example.org",
        b"s3cret #1 ",
    )
    assert (config["wifi_name"], config["wifi_password"]) == ("Café 🛰", "s3cret#2=")
    assert (config["antenna_height_um"], config["settings"].systems, config["led_pin"]) == (1_802_000, "GE", 14)
    assert config["receiver_command"] == (b"$PQTMSAVEPAR*5A\r\n", b"RTCM1074 1\r\n", b"\xb5\x62\x06")


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_every_way_notepad_saves_reads_alike(encoding, mark, line_end):
    saved = (mark + FIELD.replace("\n", line_end)).encode(encoding)
    assert plain(parse_config(saved)) == plain(parse_config(FIELD.encode()))


def test_a_code_page_is_refused_only_where_it_matters():
    assert parse_config("# Küche\nlog = sd # für später".encode("cp1252"))["log"] == "sd"
    with pytest.raises(ConfigError, match="line 2: .*save the file as UTF-8"):
        parse_config("log = sd\nwifi_name = Café".encode("cp1252"))


def test_the_base_position_is_exact():
    assert parse_config(b"base_xyz = -4467074.3577, 2683011.9038, -3667008.2845")["settings"].base_position_um == (
        -4467074_357700, 2683011_903800, -3667008_284500,
    )  # fmt: skip
    position_um = parse_config(b"base_llh = -35.316140123 149.010051234 799.9")["settings"].base_position_um
    expected = pyproj.Transformer.from_crs("EPSG:4979", "EPSG:4978").transform(-35.316140123, 149.010051234, 799.9)
    assert [um / 1e6 for um in position_um] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\nantena_height = 2", "line 2: antena_height is not a key; the nearest is antenna_height_m"),
        ("log = sd\nlog = off", "line 2: log is already set on line 1"),
        ("log = disk", "line 1: log must be one of flash, sd, off"),
        ("wifi_name =", "line 1: wifi_name has no value"),
        ("log = # later", "line 1: log has no value"),
        ("radio_baud = 57,600", "line 1: radio_baud must be a whole number"),
        ("antenna_height_m = 1,8", "line 1: antenna_height_m must be a number from 0 to 20"),
        ("antenna_height_m = 180", "line 1: antenna_height_m must be a number from 0 to 20"),
        ("base_llh = 149.0 -35.3 800", "line 1: base_llh must give a latitude"),
        ("base_llh = -35,3 149,0 800", "line 1: base_llh must be three numbers"),
        ("base_xyz = 0 0 0", "line 1: base_xyz must be a place on the Earth's surface"),
        ("base_xyz = 4000000 4000000 0", "line 1: base_xyz must be a place on the Earth's surface"),
        ("base_llh = 1 2 3\nbase_xyz = 6378137 0 0", "line 1: base_llh and base_xyz cannot both be set"),
        ("systems = GPS", "line 1: systems must be letters from"),
        ("record_raw = yes", "line 1: record_raw needs log = sd"),
        ("nmea = uart\nnmea_baud = 9600", "line 2: nmea_baud must equal radio_baud"),
        ("receiver_command = hex: b5 6", "line 1: receiver_command must have pairs"),
        ("corrections = ntrip://u:s3cret@host/M", "line 1: corrections from a caster need wifi_name"),
        ("wifi_name=a\nboard=pico\ncorrections=ntrip://u:s3cret@host/M", "line 3: corrections .* a board with Wi-Fi"),
        ("wifi_name=a\ncorrections = ntrips://u:s3cret@host/M", "line 2: corrections over TLS need ntrip_certificate"),
        ("corrections = ntrip://u:s3cret@host", "line 1: corrections must end with .*/mountpoint"),
        ("corrections = ntrip://u:s3cret/M", "line 1: corrections must have a port"),
        ("corrections = u:s3cret@host/M", "line 1: corrections must be radio, phone, or"),
        ("wifi_password s3cret=", "line 1: must have the form key = value"),
        ("wifi_password: s3cret", "line 1: must have the form key = value"),
        ("s3cret=", "line 1: must have the form key = value"),
        ("wifi_password = s3cret # home", "line 1: wifi_password is followed by #"),
        ('wifi_password = "s3cret', "line 1: wifi_password must end with the quotation mark"),
        ("wifi_password = " + "s3cret" * 20, "line 1: wifi_password must be at most 64 bytes"),
        ("rate_hz = 3", "line 1: rate_hz must be one of 1, 2, 4, 5, 10"),
        ("receiver = other\nrate_hz = 5", "line 2: rate_hz needs a receiver_baud of 150000"),
        ("receiver_baud = 115200\nrate_hz = 5", "line 2: rate_hz needs a receiver_baud of 150000"),
        ("rover_antenna = 1575 0 0", "line 1: rover_antenna must be a band's MHz"),
        ("base_antenna_height_m = 2", "line 1: base_antenna_height_m needs base_llh"),
        ("page_password = s3cret", "line 1: page_password must be 8 to 63"),
        ("board = pico\npage_password = s3cret s3cret", "line 2: page_password needs a board with Wi-Fi"),
        ("nmea_port = 10110", "line 1: nmea_port needs wifi_name or access_point_password"),
        ("page_password = s3cret s3cret\nnmea_port = 80", "line 2: nmea_port and page_port must differ"),
        ("corrections = phone", "line 1: corrections from a phone need nmea_port or nmea_ble"),
        ("name = my.rover", "line 1: name must be up to 24 letters"),
        ("#" * 20000, "is larger than"),
    ],
)
def test_an_error_names_line_and_key_and_never_a_password(text, message):
    with pytest.raises(ConfigError, match=message) as raised:
        parse_config(text.encode())
    assert "s3cret" not in str(raised.value)


def test_antennas_and_the_height_of_the_base_above_its_marker():
    text = b"base_xyz = 6378137 0 0\nbase_antenna_height_m = 1.5\n"
    settings = parse_config(text + b"rover_antenna = 1575 1.2 -0.4 66 0 -1\nrover_antenna = 1228 0 0 57")["settings"]
    assert settings.base_position_um == (6378138_500000, 0, 0)
    assert settings.rover_antenna == ((1575, 1.2, -0.4, 66, 0, -1), (1228, 0, 0, 57)) and not settings.base_antenna


@pytest.mark.parametrize("name", ['a" # b', " x ", '"', "\u2028log = off", "Süd = #"])
def test_editing_changes_only_what_it_is_told_to(name):
    data = edited(FIELD.encode("utf-16"), [("wifi_name", name), ("wifi_password", None)])
    assert plain(parse_config(data)) == plain(parse_config(FIELD.encode())) | {"wifi_name": name, "wifi_password": ""}
    assert data.startswith("# Küche".encode()) and b"# the nearest base" in data


def test_an_edited_value_cannot_add_a_line():
    with pytest.raises(ConfigError, match="wifi_name must not hold a line end"):
        edited(b"", [("wifi_name", 'a"\nlog = "off')])


def test_the_example_and_its_commented_lines_are_valid():
    example = (needs.ROOT / "device" / "fircar.conf").read_text()
    assert parse_config(example.encode())["corrections"] == "radio"
    config = parse_config("\n".join(re.findall(r"^# (\w+ = .*)", example, re.MULTILINE)).encode())
    assert config["record_raw"] and config["corrections"].mountpoint == "MOUNT"


def test_the_manual_lists_every_key():
    manual = (needs.ROOT / "docs" / "configuration.md").read_text()
    assert set(re.findall(r"^\| `(\w+)` \|", manual, re.MULTILINE)) == set(keys._KEYS)
    assert f"| `max_satellites` | {BOARD_MAX_SATELLITES} |" in manual


def test_a_mangled_file_is_read_or_refused_cleanly():
    generator, refused = random.Random(4), 0
    for _ in range(1500):
        data = bytearray((FIELD + "base_llh = 1 2 3").encode(generator.choice(["utf-8", "utf-16"])))
        for _ in range(generator.randint(1, 3)):
            start = generator.randrange(len(data))
            data[start : start + generator.randrange(4)] = generator.randbytes(generator.randrange(4))
        try:
            parse_config(bytes(data))
        except ConfigError:
            refused += 1
    assert 0 < refused < 1500


@pytest.mark.parametrize("interpreter", interpreters.STAND_INS)
def test_a_board_reads_it_as_the_host_does(interpreter):
    script = """
        from fircar.config import ConfigError, parse_config
        config = parse_config(open("good", "rb").read())
        print(config["settings"].base_position_um, config["wifi_name"].encode(), config["corrections"].password)
        print(config["receiver_command"], config["antenna_height_um"])
        for text in (b"wifi_pasword = x", b"wifi_name = \\xe9t\\xe9", b"log = 1", b"\\xff\\xfe\\x00\\xdc"):
            try:
                parse_config(text)
            except ConfigError as error:
                print(error)
    """
    files = {"good": (FIELD + "base_llh = -35.316140123 149.010051234 799.9").encode("utf-16")}
    assert interpreters.run(interpreter, script, files) == interpreters.run("cpython", script, files)
