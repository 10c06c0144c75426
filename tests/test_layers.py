"""Imports run one way: between the packages, between the stages of the core, and between modules."""

import ast
import graphlib
from importlib import import_module

import pytest

import fircar
from tests.support.needs import ROOT

STOCK_MICROPYTHON = {"array", "binascii", "errno", "gc", "math", "micropython", "struct", "sys"}
ALLOWED = {
    "shared": {"fircar"},
    "device": {"fircar", "fircar_device"},
    "firmware_build": {"fircar", "fircar_build"},
    "host": {"fircar", "fircar_host", "fircar_build"},
}
DOORS = "board", "engine", "gnss", "method", "streams"
# Each stage of the core may import those before it.
STAGES = [
    *("portable", "heap", "linalg", "gnss", "settings", "solution", "orbits", "streams", "ntrip"),
    *("differencing", "fitting", "base", "ambiguity", "rtk", "output", "config", "rover"),
]


def imports(path):
    """Those that run: not those for the type checker alone."""
    pending = [ast.parse(path.read_text())]
    while pending:
        node = pending.pop()
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module
        elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
            pending += ast.iter_child_nodes(node)


@pytest.mark.parametrize("folder", ALLOWED)
def test_packages(folder):
    used = {name.split(".")[0] for path in (ROOT / folder).rglob("*.py") for name in imports(path)}
    assert {name for name in used if name.startswith("fircar")} <= ALLOWED[folder]


def test_the_core_needs_only_stock_micropython():
    paths = [path for path in (ROOT / "shared").rglob("*.py") if path.name != "aliases.py"]
    used = {(path.name, name.split(".")[0]) for path in paths for name in imports(path)} - {("linalg.py", "ulab")}
    assert {name for _, name in used} <= STOCK_MICROPYTHON | {"fircar"}


@pytest.mark.parametrize("stage", STAGES)
def test_stages_of_the_core(stage):
    core = ROOT / "shared" / "fircar"
    paths = [*(core / stage).rglob("*.py"), *core.glob(f"{stage}.py")]
    used = {name.split(".")[1] for path in paths for name in imports(path) if name.startswith("fircar.")}
    assert paths and used <= set(STAGES[: STAGES.index(stage) + 1])


def core_names(folder):
    """What it takes from modules within the core, for the type checker too."""
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from (name for alias in node.names if (name := prefix + alias.name).startswith("fircar."))


def test_the_host_reaches_the_core_through_the_doors_and_they_offer_no_more():
    public = {f"fircar.{name}" for name in (*fircar.__all__, "__version__")}
    offered = {
        f"fircar.doors.{door}.{name}" for door in DOORS for name in import_module(f"fircar.doors.{door}").__all__
    }
    assert set(core_names("host")) - public == offered


@pytest.mark.parametrize("folder", ["shared", "device"])
def test_a_board_needs_no_door(folder):
    assert not [name for name in core_names(folder) if name.startswith("fircar.doors")]


def import_graph(folder):
    """Each module with those of its package that it names, for the type checker too."""
    paths = {
        ".".join(path.relative_to(ROOT / folder).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (ROOT / folder).glob("fircar*/**/*.py")
    }
    graph = {module: set() for module in paths}
    for module, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                graph[module] |= {name if name in paths else node.module for name in names} & set(paths)
            elif isinstance(node, ast.Import):
                graph[module] |= {alias.name for alias in node.names} & set(paths)
    return graph


@pytest.mark.parametrize("folder", ["shared", "host", "firmware_build"])
def test_no_modules_import_each_other_in_a_circle(folder):
    graph = import_graph(folder)
    assert any(graph.values())
    graphlib.TopologicalSorter(graph).prepare()  # raises CycleError, which lists the circle


@pytest.mark.parametrize("protocol", ["rtcm", "ubx"])
def test_only_the_decoder_knows_both_protocols(protocol):
    prefix = f"fircar.streams.{protocol}"
    users = {module for module, used in import_graph("shared").items() if any(n.startswith(prefix) for n in used)}
    assert {module for module in users if not module.startswith(prefix)} == {"fircar.streams.decoder"}
