import random
import re
import subprocess
from itertools import islice

import numpy as np
import pytest

from fircar.config import parse_config
from fircar.config.editing import edited
from fircar.rtk.engine import Engine
from fircar.settings import Settings
from fircar_host.common.errors import InputError
from fircar_host.coordinates import frames
from fircar_host.coordinates.antennas import AntennaOptions, Antennas, config_changes
from fircar_host.coordinates.antex import antenna_type, read_antex
from fircar_host.coordinates.positions import ecef_um
from fircar_host.formats.posfile import read_pos
from fircar_host.replay.feed import Feed
from fircar_host.replay.inputs import Inputs
from tests.support import needs
from tests.support.rinex_text import labelled, plain_bytes
from tests.support.simulated import steps

ROVER, BASE = "LEIAR20         LEIM", "TRM55971.00     NONE"


@pytest.fixture(scope="module")
def antex():
    return needs.data("antex", "igs20_pasa_scoa_gps.atx.gz")


def our_fixes(spec, options=None, **settings):
    """By time. Runs differ in which epochs they fix, so they are compared epoch by epoch."""
    settings = Settings(systems="GE", base_position_um=ecef_um(*spec["base_xyz"]), **settings)
    inputs = Inputs(spec["rover"], spec["base"], spec["nav"], settings, antennas=options or AntennaOptions())
    with Feed(inputs) as feed:
        engine = Engine(feed.settings)
        solutions = [step.solve(engine) for step in islice(feed, 120)]
    return {solution.time_ns: np.array(solution.position) for solution in solutions if solution.fixed}


def shift_m(fixes, others):
    return np.median([fixes[time_ns] - others[time_ns] for time_ns in fixes.keys() & others.keys()], axis=0)


def rtklibs_position(spec, folder, antex=None):
    files = [folder / name for name in ("rover.obs", "base.obs", "orbits.nav")]
    for path, role in zip(files, ("rover", "base", "nav")):
        path.write_bytes(plain_bytes(spec[role][0]))
    options = ["pos1-posmode=static", "pos1-navsys=9", "pos1-tropopt=saas", "pos1-ionoopt=est-stec"]
    options += ["pos2-armode=fix-and-hold", "pos2-arelmask=25"]
    if antex:
        (folder / "a.atx").write_bytes(plain_bytes(antex))
        options += [f"file-rcvantfile={folder}/a.atx", f"ant1-anttype={ROVER}", f"ant2-anttype={BASE}"]
        options.append("pos1-posopt2=on")  # the variation with elevation
    (folder / "options").write_text("\n".join(options) + "\n")
    command = [needs.program("rnx2rtkp"), "-k", folder / "options", "-r", *map(str, spec["base_xyz"]), "-e"]
    subprocess.run([*command, "-o", folder / "a.pos", *files], check=True, capture_output=True)
    return np.array(list(read_pos(folder / "a.pos"))[-1].position)


def with_l1_on_every_band(antex, path):
    def alike(antenna):
        first = re.search(section, antenna[0])
        return re.sub(section, lambda _: first[0], antenna[0])

    section = r"(?s)(?<=START OF FREQUENCY).*?(?=.{60}END OF FREQUENCY)"
    path.write_text(re.sub(r"(?s)START OF ANTENNA.*?END OF ANTENNA", alike, plain_bytes(antex).decode("latin-1")))
    return path


def test_calibration_shifts_a_position_as_it_does_rtklibs(antex, tmp_path):
    """These antennas differ by 61 mm on L1 and 75 mm on L2, so the shift depends on how a program weighs the
    ionosphere. With L1's values on every band it does not."""
    spec, alike = needs.data_set("pasa-scoa"), with_l1_on_every_band(antex, tmp_path / "alike.atx")
    axes, theirs = frames.local_axes(spec["rover_xyz"]), rtklibs_position(spec, tmp_path)
    ours, shift = our_fixes(spec), axes @ (rtklibs_position(spec, tmp_path, alike) - theirs)
    assert shift[2] < -0.05
    assert axes @ shift_m(our_fixes(spec, AntennaOptions(alike)), ours) == pytest.approx(shift, abs=0.003)
    calibrated = our_fixes(spec, AntennaOptions(antex))
    board = parse_config(edited(b"", config_changes(AntennaOptions(antex, ROVER, BASE))[0]))["settings"]
    on_board = our_fixes(spec, rover_antenna=board.rover_antenna, base_antenna=board.base_antenna)
    assert shift_m(on_board, calibrated) == pytest.approx([0, 0, 0], abs=0.002)


def test_each_band_gets_its_own_offset_and_variation():
    [step], rows = steps([0]), [(1575, 3, -4, 60, 0, -9, 0), (1207, 0, 0, 90, 0, 0, 12)]
    engines = Engine(Settings()), Engine(Settings(rover_antenna=rows))
    codes_m = []
    for engine in engines:
        step.solve(engine)
        codes_m.append(
            {link.satellite: [one.code_m for one in link.carriers] for link in engine.relative.observer.links}
        )
    for satellite, azimuth, elevation in engines[0].sky_view():
        way = np.array([np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth)), np.tan(np.radians(elevation))])
        longer_mm = [
            np.interp(elevation, [0, 45, 90], row[:3:-1]) - way @ row[1:4] / np.linalg.norm(way) for row in rows
        ]
        upper_m, lower_m = np.subtract(codes_m[0][satellite], codes_m[1][satellite])
        assert (upper_m - lower_m) * 1e3 == pytest.approx(longer_mm[0] - longer_mm[1], abs=0.1)


@pytest.mark.parametrize("text", [ROVER, "leiar20 leim", " LEIAR20   LEIM "])
def test_types_are_read_with_any_spacing(text):
    assert antenna_type(text) == ("LEIAR20", "LEIM") and antenna_type("AOAD/M_T") == ("AOAD/M_T", "NONE")


@pytest.mark.parametrize(
    ("base", "calibrated", "remark"),
    [
        (BASE, True, None),
        ("TRM55971.00     TZGD", True, "calibrated as TRM55971.00 without its radome"),
        ("ADVNULLANTENNA  NONE", False, None),
        ("TRM55971.01", False, "has no TRM55971.01 NONE (the nearest is TRM55971.00 NONE)"),
        ("", False, "its data names no type"),
    ],
)
def test_what_is_not_calibrated_as_named_is_said(antex, base, calibrated, remark):
    antennas = Antennas(AntennaOptions(antex))
    rover_model, base_model = antennas.follow(ROVER, base)
    assert rover_model and bool(base_model) == calibrated and antennas.follow(ROVER, base) is None
    assert [remark in sentence for sentence in antennas.remarks] == ([True] if remark else [])


def test_a_type_that_the_user_names_must_exist(antex):
    with pytest.raises(InputError, match="--rover-antenna: .* has no LEIAR25 LEIT"):
        Antennas(AntennaOptions(antex, "LEIAR25 LEIT"))


def test_without_a_file_only_unlike_antennas_are_remarked_on():
    antennas = Antennas(AntennaOptions())
    assert not (antennas.follow(ROVER, ROVER) or antennas.follow(ROVER, "") or antennas.remarks)
    assert not antennas.follow(ROVER, BASE) and "the antennas differ" in antennas.remarks[0]


def small_antex():
    return [
        labelled("     1.4            M", "ANTEX VERSION / SYST"),
        labelled("ONE             NONE", "TYPE / SERIAL NO"),
        labelled("     0.0  80.0  20.0", "ZEN1 / ZEN2 / DZEN"),
        labelled("   G01", "START OF FREQUENCY"),
        labelled("      1.00     -2.00     60.00", "NORTH / EAST / UP"),
        "   NOAZI    0.00   -4.00   -8.00    0.00    6.00\n",
        labelled("   G01", "START OF FREQ RMS"),
        labelled("      0.10      0.10      0.10", "NORTH / EAST / UP"),
        "   NOAZI    0.10    0.10    0.10    0.10    0.10\n",
        labelled("", "END OF ANTENNA"),
    ]


def test_a_coarse_table_is_filled_in_and_held_to_the_horizon(tmp_path):
    (path := tmp_path / "a.atx").write_text("".join(small_antex()))
    [row] = read_antex(path)["ONE", "NONE"]
    assert row[:7] == (1575, 1, -2, 60, 0, -1, -2) and row[-4:] == (4.5, 6, 6, 6)


def test_damage_gives_a_message_or_the_same_values(tmp_path):
    rng, path = random.Random(1), tmp_path / "a.atx"
    path.write_text("".join(small_antex()))
    whole = read_antex(path)
    for _ in range(200):
        lines = small_antex()
        at = rng.randrange(len(lines))
        lines[at] = rng.choice(["", lines[at] * 2, lines[at].replace("0.0", "nan"), lines[at].replace("0", "x")])
        path.write_text("".join(lines))
        try:
            assert read_antex(path) == whole
        except InputError as error:
            assert "a.atx" in str(error)
