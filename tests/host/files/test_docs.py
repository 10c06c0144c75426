"""The manual stays true: its examples run, its links lead somewhere, and it describes every option."""

import csv
import inspect
import io
import re
import shlex
import shutil

import pytest

from fircar_host import api
from fircar_host.cli import COMMANDS, build_parser, main
from tests.support import manual
from tests.support.needs import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The others need a board, a receiver or a caster. Only their options are checked here.
OFFLINE = ("replay", "info", "report", "export", "study")


def blocks(*languages):
    for page in PAGES:
        for language, block in re.findall(r"(?ms)^ *```(\w*)\n(.*?)^ *```", page.read_text("utf-8")):
            if language in languages:
                yield page.name, block


def commands():
    lines = (line for _, block in blocks("sh", "console") for line in block.replace("\\\n", " ").splitlines())
    return sorted({found[1].strip() for line in lines if (found := re.match(r" *(?:\$ )?fircar ([^#|>]*)", line))})


def section(title):
    return re.search(rf"(?ms)^## {title}\n(.*?)(?=^## |\Z)", (ROOT / "docs" / "commands.md").read_text("utf-8"))[1]


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    return folder, manual.write_files(folder)


@pytest.fixture
def here(survey, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(survey[0], tmp_path / "desk"))
    return tmp_path / "desk"


@pytest.mark.parametrize("command", COMMANDS)
def test_every_option_is_described(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    usage = capsys.readouterr().out.split("\n\n")[0]
    shared = ("Input files", "Base position and settings", "Datum, grid and heights")
    described = "".join(map(section, (command, *shared)))
    assert set(re.findall(r"--[a-z][\w-]+", usage)) <= set(re.findall(r"--[a-z][\w-]+", described))


def test_every_name_of_the_api_is_described():
    names = {*api.__all__, *inspect.signature(api.replay).parameters} - {"settings"}
    assert names <= set(re.findall(r"\w+", (ROOT / "docs" / "python.md").read_text("utf-8")))


@pytest.mark.parametrize("command", commands())
def test_the_commands_run(command, survey, here, capsys):
    """Examples from anywhere on Earth are brought to the simulated site."""
    three = r" (?:(?:-?[\d.]+|[XYZH]|LAT|LON)\b ?){3}"
    for option, place in (("--base-llh", manual.BASE_LLH), ("--base-xyz", manual.BASE_XYZ), ("--reference", survey[1])):
        command = re.sub(option + three, "{} {} {} {} ".format(option, *place), command)
    argv = shlex.split(command)
    args = build_parser(argv[0]).parse_args(argv)
    if argv[0] in OFFLINE:
        assert main(argv) == 0, capsys.readouterr().err
        assert capsys.readouterr().out and (not getattr(args, "output", None) or args.output.stat().st_size)


def test_one_command_takes_a_log_and_a_networks_zip_to_a_report_and_a_csv(survey, here):
    command = re.search(r"fircar (replay .*\.zip.*?)(#|\n)", (ROOT / "README.md").read_text("utf-8"))[1]
    assert main(shlex.split(command)) == 0
    with open("rover.csv") as stream:
        fixes = [row for row in csv.DictReader(stream) if row["quality"] == "fixed"]
    place = [float(fixes[-1][column]) for column in ("latitude_deg", "longitude_deg", "ellipsoidal_height_m")]
    assert len(fixes) > 20 and manual.frames.to_ecef(*place) == pytest.approx(survey[1], abs=0.03)
    assert "Signals at the base" in (here / "rover.html").read_text("utf-8")


class Port(io.BytesIO):
    """Ends an endless loop some time after the data has run out."""

    idle = 0

    def read(self, size=1000):
        chunk = super().read(size)
        self.idle += not chunk
        if self.idle > 50:
            raise EOFError
        return chunk


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize(
    "example", [pytest.param(block, id=page) for page, block in blocks("python") if "import " in block]
)
def test_the_python_examples_run(example, here, capsys):
    rover, base = ((here / name).read_bytes() for name in ("rover.ubx", "base.rtcm3"))
    try:
        exec(example, {"receiver": Port(rover), "uart": Port(rover), "radio": Port(base)})
    except EOFError:
        assert "fixed" in capsys.readouterr().out
    else:
        assert bool(capsys.readouterr().out) == ("print(" in example)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!\w+://)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings], path
