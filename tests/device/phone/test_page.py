"""The page in headless Chromium at a phone's size, served by the real main.py on the Unix port."""

import csv
import json
import math
import random
import re

import pytest

from fircar import solution as words
from fircar.gnss.gpstime import leap_seconds
from fircar.output import records
from fircar.rover import NO_OBSERVATIONS
from fircar.settings import Settings
from fircar_build import sources
from fircar_host.cli import main
from fircar_host.coordinates.frames import to_ecef
from fircar_host.coordinates.positions import ecef_um
from tests.support import field, needs
from tests.support.phone import FIXED_BY_S, PASSWORD, PhoneBoard, assert_undisturbed, phone_browser

NAME, NOTE = '<b>=1+1 "Süd"', "=SUM(A1), <img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def page():
    with phone_browser() as page:
        yield page


@pytest.fixture(scope="module")
def scripts(page):
    """A tab with the page's arithmetic alone."""
    tab = page.context.new_page()
    for name, path in sources.page_files().items():
        if name.endswith(("geodesy.js", "points.js", "advice.js", "walk.js")):
            tab.add_script_tag(path=path)
    return tab


def log_in(page, board):
    page.bring_to_front()
    page.goto(f"http://fircar.local:{board.page_port}/")
    page.fill("#password", PASSWORD)
    page.tap("#login button")
    page.wait_for_selector("#banner")


def open_tab(page, name):
    page.tap(f"nav >> text={name}")


def finish(page, kind):
    page.wait_for_selector(f"#job.{kind}")
    told = page.inner_text("#job-text")
    page.tap("#job-button")
    return told


def download(page, selector, folder):
    with page.expect_download() as waiting:
        page.tap(selector)
    waiting.value.save_as(folder / waiting.value.suggested_filename)
    return folder / waiting.value.suggested_filename


def exported(log, suffix):
    assert main(["export", str(log), "-o", str(log.with_name("desk" + suffix))]) == 0
    return log.with_name("desk" + suffix).read_bytes()


def assert_fits_a_glove(page):
    boxes = page.eval_on_selector_all("button, input, summary", "all => all.map((one) => one.getBoundingClientRect())")
    shown = [box for box in boxes if box["width"]]
    assert shown and all(box["height"] >= 56 and box["width"] >= 56 and box["right"] <= 375 for box in shown)


def test_a_point_is_marked_renamed_walked_to_and_downloaded_as_the_desk_exports_it(page, tmp_path):
    board = PhoneBoard(tmp_path / "board", "antenna_height_m = 2\n")
    with board.running():
        board.advance(FIXED_BY_S)
        with board.ticking():
            log_in(page, board)
            assert page.inner_text("#quality") == "Fixed" and page.inner_text("#baseline") == "70 m"
            assert page.inner_text("#position-of") == "Of the ground, 2 m below the antenna"
            assert_fits_a_glove(page)
            for field_id, text in (("#name", NAME), ("#note", NOTE), ("#pole", "1,75")):
                page.fill(field_id, text)
            page.tap("#mark-button")
            page.wait_for_selector("#job.averaging >> text=/[1-9] of 10/")
            assert finish(page, "stored") == NAME
            page.fill("#name", "Fence 09")
            page.tap("#mark-button")
            finish(page, "averaging")
            assert finish(page, "refused").startswith("Cancelled")
            page.tap("#mark-button")
            assert finish(page, "stored") == "Fence 09" and page.input_value("#name") == "Fence 10"

            open_tab(page, "Logs")
            before = download(page, "#log-list >> text=points.fcl", tmp_path).read_bytes()
            open_tab(page, "Points")
            page.tap("#point-list >> text=Fence 09")
            page.fill("#new-name", "-Gate")
            page.tap("#rename button")
            finish(page, "stored")
            page.wait_for_selector("#point-list >> text=-Gate")
            assert page.locator("#point-list b").all_inner_texts() == ["-Gate", NAME]
            assert NOTE in page.inner_text("#point-list") and not page.locator("img").count()
            assert_fits_a_glove(page)
            table, features = download(page, "#csv", tmp_path), download(page, "#geojson", tmp_path)

            page.tap("#point-list >> text=Süd")
            page.tap("#point-walk")
            page.wait_for_selector("text=On the point")
            first, _ = rows = list(csv.DictReader(table.open(encoding="utf-8-sig")))
            latitude, longitude, height = (float(first[key]) for key in list(first)[4:7])
            page.tap("text=Type a point")
            page.fill("#typed-latitude", f"{-latitude - 1e-4:.9f} S")
            page.fill("#typed-longitude", f"{longitude - 1e-4:.9f}")
            page.fill("#typed-height", f"{height - 3}")
            assert_fits_a_glove(page)
            page.tap("text=Walk there")
            way = re.findall(r"([\d.]+) m\s+(north|south|east|west|up|down)", page.inner_text("#way"))
            expected = {"north": 11.096, "west": 9.094, "down": 3}  # 0.0001 degrees there, by the radii of curvature
            assert {word: float(metres) for metres, word in way} == pytest.approx(expected, abs=0.06)
        assert_undisturbed(board)
        page.wait_for_selector("text=No contact")
        assert page.is_hidden("#way") and page.is_hidden("#accuracy")

    log = board.folder / "flash/points.fcl"
    assert log.read_bytes().startswith(before) and len(before) < len(log.read_bytes())
    assert table.read_bytes() == exported(log, ".csv")
    assert json.loads(features.read_bytes()) == json.loads(exported(log, ".geojson"))
    assert [(row["name"], row["note"]) for row in rows] == [(NAME, "'" + NOTE), ("'-Gate", "")]
    assert math.dist(to_ecef(latitude, longitude, height + 1.75), needs.data_set(field.STROMLO)["rover_xyz"]) < 0.05


def test_a_point_that_does_not_reach_the_card_is_not_confirmed(page, tmp_path):
    board = PhoneBoard(tmp_path, "log = sd\n")
    with board.running():
        board.advance(FIXED_BY_S)
        with board.ticking():
            log_in(page, board)
            page.tap("#mark-button")
            page.wait_for_selector("#job.averaging")
        board.advance(1, card_out=[[0, 10**9]])
        with board.ticking():
            assert finish(page, "refused") == "The card is missing or cannot be written. Put the card back in."
            open_tab(page, "Points")
            page.wait_for_selector("#points-error >> text=The card is missing")


def test_without_a_fix_the_page_says_why_and_the_caster_can_be_mended(page, tmp_path):
    port = field.free_port()
    config = f"wifi_name = field\nwifi_password = wifi secret\ncorrections = ntrip://user:typo@127.0.0.1:{port}/BASE\n"
    board = PhoneBoard(tmp_path, config)
    with board.running(caster_port=port):
        board.advance(FIXED_BY_S)
        with board.ticking():
            log_in(page, board)
            assert page.inner_text("#quality") == "Single" and page.is_disabled("#mark-button")
            assert page.inner_text("#position-of") == "Of the antenna, with no pole"
            assert "refused the user name or password. Mend the caster's settings" in page.inner_text("#problems")
            page.reload()  # which needs no second login
            open_tab(page, "Setup")
            page.fill("#ntrip-password", "caster secret")
            assert page.input_value("#caster") == f"127.0.0.1:{port}"
            assert_fits_a_glove(page)
            page.tap("text=Save and restart")
            page.wait_for_selector("#login-note >> text=Saved")
        assert not board.advance(3)
    with board.running(caster_port=port):
        board.advance(FIXED_BY_S + 15)
        with board.ticking():
            page.fill("#password", PASSWORD)
            page.tap("#login button")
            page.wait_for_selector("#banner.fixed")

            other = page.context.new_page()  # another site's name, pointed at the rover's address
            assert other.goto(f"http://elsewhere.test:{board.page_port}/").status == 403
            other.close()


def random_survey(rng):
    """Points all over the Earth, with changes of base, new names and damage."""
    texts = ["", "P1", " +1", "@x", 'a,"b"', "Süd", "北🌲", "\x7f\x85", "\ufeff=1", "\u2003-1", "\\"]
    log, points = b"", []
    for number in range(1, 301):
        place = rng.choice([rng.uniform(-90, 90), 0, 89.9999]), rng.uniform(-180, 180), rng.uniform(-400, 8000)
        position_um, time_ns = ecef_um(*to_ecef(*place)), rng.randrange(12 * 10**11, 16 * 10**11) * 10**6
        if rng.random() < 0.3:
            log += records.encode_base(time_ns, position_um, rng.randrange(2), Settings(base_position_um=position_um))
        scatter_m, height_um = [rng.choice([0, rng.random() / 20, 9]) for _ in range(3)], rng.randrange(3000) * 1000
        name, note = rng.choice(texts), rng.choice(texts)
        points.append(records.MarkedPoint(number, name, time_ns, position_um, scatter_m, 10, height_um, 0, None, note))
        log += records.encode_point(points[-1])
        if rng.random() < 0.2:
            renamed = rng.choice(points)
            log += records.encode_label(renamed.number, renamed.time_ns, rng.choice(texts), rng.choice(texts))
        log = log[: -rng.randint(1, 30)] if rng.random() < 0.05 else log
    return log


@pytest.mark.parametrize("seed", [1, 2, 3, "release 0.1.0"])
def test_downloads_equal_the_desks_export_to_the_last_digit(scripts, tmp_path, seed):
    log = tmp_path / "points.fcl"
    if isinstance(seed, int):
        log.write_bytes(random_survey(random.Random(seed)))
    else:
        items = field.read_log((needs.ROOT / "tests/device/release_0_1_0/2024-05-14.fcl").read_bytes())
        log.write_bytes(b"".join(records.encode_point(item) for item in items if isinstance(item, records.MarkedPoint)))
    both = "(bytes) => [toCsv, toGeojson].map((write) => '|' + write(readSurvey(new Uint8Array(bytes))))"
    table, features = (text[1:] for text in scripts.evaluate(both, list(log.read_bytes())))
    assert table.split("\r\n") == exported(log, ".csv").decode().split("\r\n")
    assert json.loads(features) == json.loads(exported(log, ".geojson"))


def test_the_page_knows_the_last_leap_second(scripts):
    assert scripts.evaluate("LEAP_SECONDS") == leap_seconds(2**32)


def test_every_reason_for_having_no_fix_has_advice(scripts):
    reasons = [text for name, text in vars(words).items() if name.isupper() and " " in str(text)] + [NO_OBSERVATIONS]
    assert len(reasons) > 10
    assert not scripts.evaluate("(reasons) => reasons.filter((reason) => !adviceOn(reason))", reasons)


@pytest.mark.parametrize(
    ("typed", "place"),
    [
        (["35,5 s", "\u2212149.25°", ""], [-35.5, -149.25]),
        (["+1.", ".5W", "-3"], [1, -0.5]),
        *((typed, None) for typed in (["-35 S", "1", ""], ["149", "35", ""], ["35 E", "1", ""], ["", "1", ""])),
        *((typed, None) for typed in (["35 18 56", "1", ""], ["1e1", "1", ""], ["1", "1", "high"])),
    ],
)
def test_a_typed_point_is_understood_or_refused(scripts, typed, place):
    assert scripts.evaluate("(typed) => { try { return typedTarget(...typed).place } catch {} }", typed) == place
