"""What release 0.1.0 stored still opens, and its log reader passes over the records that came later."""

import io
from pathlib import Path

from fircar.config import parse_config
from fircar.output import records
from fircar.output.log_reader import LogReader
from fircar.settings import Settings

RELEASE = Path(__file__).with_name("release_0_1_0")
LOG = (RELEASE / "2024-05-14.fcl").read_bytes()


def test_its_log_opens_whole():
    reader = LogReader(io.BytesIO(LOG).read)
    items = list(reader)
    (point,) = [item for item in items if isinstance(item, records.MarkedPoint)]
    assert (len(items), reader.damaged_bytes, reader.unknown_records) == (16, 0, 0)
    assert (point.name, point.note, point.antenna_height_um, point.base_um) == ("Süd1", "", 1_800_000, None)
    assert point.position_um == (-1333748542800, 5324612526400, 3238193976600)
    assert items[-1].fixed and items[-1].position_um == (-1333748543500, 5324612529800, 3238193977800)


def test_its_configuration_means_what_it_did():
    config = parse_config((RELEASE / "fircar.conf").read_bytes())
    expected = {"mode": "static", "systems": "GEC", "ar": "lambda", "max_age_s": 20, "max_satellites": 14}
    assert expected.items() <= vars(config["settings"]).items()
    assert config["settings"].base_position_um == (-4467064516550, 2683011523322, -3667020332288)
    assert (str(config["caster"]), config["wifi_password"]) == ("caster.example:443/MOUNT", "secret #1")
    assert (config["geoid_separation_um"], config["rate_hz"]) == (19_300_000, 1)
    assert not any(config[key] for key in ("nmea_port", "nmea_ble", "page_password", "access_point_password"))


def test_its_reader_passes_over_bases_and_labels():
    released = {}
    exec((RELEASE / "log_reader.py.txt").read_text(), released)
    point = records.MarkedPoint(2, "Kerb", 10**18, (10**12,) * 3, (0, 0, 0), 5, 0, note="by the drain")
    later = records.encode_base(10**18, (10**12,) * 3, 0, Settings()) + records.encode_point(point)
    reader = released["LogReader"](io.BytesIO(later + LOG).read)
    items = list(reader)
    assert (len(items), items[0].name, reader.unknown_records, reader.damaged_bytes) == (17, "Kerb", 2, 0)
