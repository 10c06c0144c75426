import itertools
import math
import os
import re
import subprocess
import sys

import pytest

from fircar.rtk.engine import Engine
from fircar_host.cli import main
from fircar_host.coordinates.positions import ecef_um, moved
from fircar_host.formats.posfile import read_pos
from tests.support.needs import data, data_set, program

EARLIER = "an earlier result\n"


@pytest.fixture(scope="module")
def spec():
    return data_set("gsi-0759-3040")


@pytest.fixture
def replay(tmp_path, capsys, spec):
    """Runs the command on the small real set. Keywords replace or add options; None leaves one out."""
    output = tmp_path / "out.pos"
    output.write_text(EARLIER)

    def run(**options):
        options = {role: spec[role] for role in ("rover", "base", "nav")} | {"output": output} | options
        argv = ["replay"]
        for name, value in options.items():
            if value is not None:
                argv += ["--" + name.replace("_", "-"), *map(str, value if isinstance(value, list) else [value])]
        status, printed = main(argv), capsys.readouterr()
        if status:
            assert output.read_text() == EARLIER and not list(tmp_path.glob(".*"))
            assert printed.err.count("\n") == 1 and not printed.out
            return None, printed.err
        assert not printed.err
        return list(read_pos(output)), printed.out

    return run


def edited(save, path, old, new):
    text, count = re.subn(old, new, path.read_text())
    assert count
    return save(text)


def test_fixes_with_the_header_position_and_says_so(replay, spec):
    rows, summary = replay()
    fixes = [row for row in rows if row.fixed]
    assert len(rows) == 120 and len(fixes) >= 110
    assert max(math.dist(row.position, spec["rover_xyz"]) for row in fixes) < 0.15
    assert math.hypot(*fixes[0].baseline) == pytest.approx(3335, abs=1)
    assert re.search(rf"120 epochs.*\n +fixed +{len(fixes)} ", summary)
    assert "from the RINEX header plus its antenna offset" in summary


def test_the_headers_antenna_offset_and_the_rovers_antenna_height(replay, save, spec):
    raised = edited(save, spec["base"][0], r".{42}(?=.{18}ANTENNA: DELTA)", f"{1.5:14.4f}{0.2:14.4f}{-0.3:14.4f}")
    plain, (shifted, summary) = replay()[0], replay(base=raised, antenna_height=2)
    assert math.dist(shifted[60].position_um, moved(plain[60].position_um, 0.2, -0.3, -0.5)) < 3000
    assert "2 m below the antenna" in summary


def test_base_llh_is_base_xyz(replay, spec):
    by_xyz, by_llh = replay(base_xyz=spec["base_xyz"]), replay(base_llh=[35.132066140, 139.624302130, 75.8027])
    assert math.dist(by_xyz[0][60].position, by_llh[0][60].position) < 5e-4
    assert "header" not in by_xyz[1]


def test_without_a_base_positions_are_single(replay, spec):
    rows, summary = replay(base=None)
    assert {row.quality for row in rows} == {"single"}
    assert math.dist(rows[60].position_um, ecef_um(*spec["rover_xyz"])) < 30e6
    assert re.search(r"120 +no corrections", summary)


def test_settings_reach_the_engine(replay, save, spec):
    assert replay(elevation_mask=30)[0][0].satellites < replay()[0][0].satellites
    late = edited(save, spec["base"][0], r"(?s)\n 05  4  2  0 10.*", "\n")
    counts = [sum(row.quality != "single" for row in replay(base=late, max_age=age)[0]) for age in (0, 60)]
    assert counts[1] == counts[0] + 2


def test_one_common_band_is_said(replay, save, spec):
    summary = replay(base=edited(save, spec["base"][0], "L2    P2", "L5    C5"))[1]
    assert "no second band in common: the rover has G1 G2, and the base G1 G5" in summary


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (lambda s: {"rover": "absent.obs"}, "absent.obs: no such file"),
        (lambda s: {"base": data("sets.json")}, "is not RINEX, and holds no UBX or RTCM 3 frames"),
        (lambda s: {"rover": s["nav"], "nav": s["rover"]}, "05n: is a navigation file.*--nav"),
        (lambda s: {"nav": s["base"]}, "holds observations, not ephemerides"),
        (lambda s: {"nav": None}, "no ephemeris.*--nav"),
        (lambda s: {"nav": data("hers-hert", "brdc0010.18n")}, "no ephemeris.*2005-04-02.*2018-01-01"),
        (lambda s: {"systems": "E"}, "no ephemeris for Galileo"),
        (lambda s: {"systems": "GX"}, "--systems must be letters from"),
        (lambda s: {"elevation_mask": 60}, "no epoch gave a position.*try without --elevation-mask 60"),
        (lambda s: {"max_age": 1000}, "--max-age must be"),
        (lambda s: {"base": data("rinex", "14601736.18o")}, "no time in common.*2005-04-02.*2018-06-22"),
        (lambda s: {"rover": data("rinex", "14601736.18o")}, "no time in common.*2018-06-22.*2005-04-02"),
        (lambda s: {"rover": data("rtcm", "eph.rtcm")}, "holds no observations"),
        (lambda s: {"rover": data("rtcm", "testglo.rtcm3"), "base": None, "nav": None}, "--date"),
        (lambda s: {"rover": data("rinex", "GEOP092I.24o.gz"), "nav": None}, "24o.gz: has no carrier phase"),
        (lambda s: {"base": s["base"] + s["rover"]}, "are from two receivers at one time"),
        (lambda s: {"base_xyz": [0, 0, 0]}, "is zero"),
        (lambda s: {"base_llh": [0, 0, 0]}, "is zero"),
        (lambda s: {"base_xyz": [35.13, 139.62, 76]}, "use --base-llh"),
        (lambda s: {"base_llh": [139.62, 35.13, 76]}, "swapped"),
        (
            lambda s: {"base_llh": [35.132066, -139.624302, 76]},
            r"is \d+ km from.*139.624.*longitude has the wrong sign",
        ),
        (lambda s: {"base_xyz": s["rover_xyz"]}, "are --rover and --base swapped"),
        (lambda s: {"reference": s["rover_xyz"]}, "add --report"),
    ],
)
def test_one_clear_message_and_the_output_is_left_whole(replay, spec, options, message):
    rows, error = replay(**options(spec))
    assert rows is None and re.search(message, error), error


@pytest.mark.parametrize(
    ("role", "old", "new", "message"),
    [
        ("base", r".{42}(?=.{18}APPROX)", f"{0:14.4f}" * 3, "missing or zero.*near latitude 35.13"),
        ("base", r"-3978242", "-3977242", r"base position in .*file0 is \d+ m from"),
        ("base", "L1    C1    L2    P2", "L5    C5    D5    S5", "no band in common.*G1 G2.*G5"),
        ("rover", "L1    C1    L2    P2", "D1    C1    D2    P2", "file0: has no carrier phase"),
        ("rover", r"(?s).+", "", "file0: is empty"),
    ],
)
def test_files_that_cannot_work(replay, save, spec, role, old, new, message):
    rows, error = replay(**{role: edited(save, spec[role][0], old, new)})
    assert rows is None and re.search(message, error), error


def test_swapped_latitude_and_longitude_are_recognised(replay):
    files = {role: data_set("hers-hert")[role] for role in ("rover", "base", "nav")}
    assert "latitude and longitude are swapped" in replay(**files, base_llh=[0.336275, 50.867316, 76])[1]


def test_an_input_is_never_overwritten(replay, save, spec, tmp_path):
    rover = save(spec["rover"][0].read_bytes())
    os.link(rover, tmp_path / "alias")
    for options in (
        {"output": rover},
        {"output": tmp_path / "alias"},
        {"report": rover},
        {"report": tmp_path / "out.pos"},
    ):
        assert "would be overwritten" in replay(rover=rover, **options)[1]
    assert rover.read_bytes() == spec["rover"][0].read_bytes()


@pytest.mark.parametrize("dated_by", ["date", "nav"])
def test_an_undated_log_is_dated_by_option_or_by_other_input(replay, save, dated_by):
    log = data("rtcm", "testglo.rtcm3")
    stub = f"{'     2.11           N':60}RINEX VERSION / TYPE\n{'':60}END OF HEADER\n"
    record = "".join(data("hers-hert", "brdc0010.18n").read_text().splitlines(keepends=True)[8:16])
    record = record.replace("18  1  1  0", "09 12 18  0").replace("0.864000000000D+05", "0.432000000000D+06")
    options = {"date": "2009-12-18"} if dated_by == "date" else {"nav": save(stub + record)}
    rows, summary = replay(**{"rover": log, "base": None, "nav": None} | options)
    assert len(rows) == 186 and "2009-12-18 23:07:00" in summary


def test_a_date_that_the_log_contradicts_is_noted(replay):
    summary = replay(rover=data("rtcm", "testglo.rtcm3"), base=None, nav=None, date="2012-01-01")[1]
    assert "2009-12-18" in summary and "its own date, which is not 2012-01-01" in summary


def test_a_wandering_base_is_reported_and_can_be_overridden(replay, save):
    spec = data_set("laos-rtcm")
    files = {role: save(spec[role][0].read_bytes()[:60_000]) for role in ("rover", "base")} | {"nav": None}
    assert "ever new positions" in replay(**files, date=spec["date"])[1]
    assert "ever new" not in replay(**files, date=spec["date"], base_xyz=spec["base_xyz"])[1]


@pytest.mark.parametrize(("version", "systems"), [("2.11", "GR"), ("2.12", "ER"), ("3.02", "CJ"), ("3.04", "GECJR")])
def test_rtklibs_rinex_of_a_log_fixes_against_that_log(replay, tmp_path, version, systems):
    log, folder = data("rtcm", "20221213-010900.rtcm"), tmp_path / "converted"
    options = ["-r", "rtcm3", "-tr", "2022/12/13", "01:00:00", "-f", "5", "-v", version, "-d", folder]
    subprocess.run([program("convbin"), *options, log], check=True, capture_output=True)
    (folder / "empty.nav").touch()
    rows, summary = replay(rover=list(folder.glob("*.obs")), base=log, nav=list(folder.glob("*nav")), systems=systems)
    fixes = [row for row in rows if row.fixed]
    assert len(fixes) >= 55 and max(math.hypot(*row.baseline) for row in fixes) < 0.003
    assert "empty.nav is empty" in summary


def test_report(replay, spec, tmp_path):
    summary = replay(report=tmp_path / "page.html", reference=spec["rover_xyz"])[1]
    page = (tmp_path / "page.html").read_text()
    assert "page.html" in summary and "Sky" in page and "the reference point" in page


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_progress_on_a_terminal_and_no_heavy_import(spec, tmp_path):
    ours, theirs = os.openpty()
    argv = [
        "replay",
        "-o",
        str(tmp_path / "out.pos"),
        *(f"--{role}={spec[role][0]}" for role in ("rover", "base", "nav")),
    ]
    script = (
        f"import sys, fircar_host.cli as cli; cli.main({argv}); print('plotly' in sys.modules, 'numpy' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], stderr=theirs, stdout=subprocess.PIPE, text=True, check=True)
    os.close(theirs)
    shown = os.read(ours, 4096)
    os.close(ours)
    assert re.match(rb"\r\[#* *\] +\d+%  2005-04-02", shown) and shown.endswith(b" \r")
    assert done.stdout.endswith("False False\n")


def test_a_failure_of_the_engine_costs_one_epoch_and_is_said_once(replay, monkeypatch):
    solve, calls, resets = Engine.solve, itertools.count(), []

    def failing(engine, epoch):
        if next(calls) in (40, 80):
            monkeypatch.setattr(engine, "reset", lambda: resets.append(Engine.reset(engine)))
            raise IndexError("off the end")
        return solve(engine, epoch)

    monkeypatch.setattr(Engine, "solve", failing)
    rows, summary = replay()
    assert len(rows) == 118 and rows[-1].fixed and len(resets) >= 2
    assert summary.count("off the end") == 1 and "restarted 2 times, first at 2005-04-02 00:20:00" in summary
