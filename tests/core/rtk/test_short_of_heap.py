"""A search on a board whose heap has no room for it."""

import pytest

from fircar.ambiguity import allowance, inquiry
from fircar.ambiguity.searching import Search
from fircar.rtk.engine import Engine
from fircar.settings import Settings
from tests.support import interpreters, simulated


def with_half_a_cycle():
    """On one satellite, which takes a second search, without it."""
    (step,) = simulated.steps([0])
    highest = simulated.by_elevation(step)[0]
    return simulated.with_cycles(step, lambda _, satellite: 0.5 * (satellite == highest))


@pytest.mark.parametrize("room", [0, 1, 2])
def test_no_search_starts_without_room(monkeypatch, room):
    step, searches = with_half_a_cycle(), []
    monkeypatch.setattr(inquiry, "Search", lambda *arguments: searches.append(Search(*arguments)) or searches[-1])
    monkeypatch.setattr(allowance, "has_room", lambda _: len(searches) < room)
    (solution,) = simulated.solve([step], ar="lambda")
    assert len(searches) == room and solution.quality == ("fixed" if room == 2 else "float")


def test_a_search_that_runs_out_of_heap_leaves_a_float_and_the_next_one_fixes(monkeypatch):
    def fail(*_):
        raise MemoryError

    engine, (first, second) = Engine(Settings(ar="lambda")), simulated.steps([0, 5])
    with monkeypatch.context() as patch:
        patch.setattr(inquiry, "Weighing", fail)
        assert first.solve(engine).quality == "float"
    assert second.solve(engine).fixed


def test_a_further_search_that_runs_out_of_heap_leaves_what_the_first_found(monkeypatch):
    def only_one(*arguments):
        if searches:
            raise MemoryError
        searches.append(Search(*arguments))
        return searches[0]

    step, searches = with_half_a_cycle(), []
    monkeypatch.setattr(inquiry, "Search", only_one)
    (cut_short,) = simulated.solve([step], ar="lambda")
    searches.clear()
    monkeypatch.setattr(allowance, "has_room", lambda _: not searches)
    (never_started,) = simulated.solve([step], ar="lambda")
    assert cut_short.ratio == never_started.ratio > 0 and cut_short.position_um == never_started.position_um


def test_garbage_counts_as_room_and_what_is_kept_does_not():
    script = """
        import gc
        from fircar.heap import has_room
        gc.collect()
        ballast = [bytearray(1000) for _ in range(gc.mem_free() // 1200)]
        print(has_room(100_000))
        ballast.clear()
        print(has_room(100_000))
    """
    assert interpreters.run("unix", script, heap_kb=512).split() == ["False", "True"]
