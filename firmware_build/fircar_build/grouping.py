"""Which modules to join: those that are always loaded together. A board then loads no more than it did apart."""

import ast
from collections import defaultdict
from collections.abc import Collection
from graphlib import CycleError, TopologicalSorter

from fircar_build.symbols import LateImport, LinkError, Program, home, packages, used_symbols


def groups(program: Program, entries: dict[str, list[str]]) -> dict[str, list[str]]:
    """The members of each file in the order of loading, by the file's name.

    `entries` has the symbols that are imported from outside, by module. Modules that nothing reaches are left out.
    """
    needs = {name: set(map(home, entries.get(name, ()))) for name in program.modules}
    callers = defaultdict(set)
    for name, module in program.modules.items():
        for symbol in used_symbols(module.tree):
            needs[name].add(home(symbol))
        for load in (node for node in ast.walk(module.tree) if isinstance(node, LateImport)):
            for symbol in load.bound.values():
                callers[home(symbol)].add(name)
    order = _in_order({name: needs[name] - {name, ""} for name in needs})
    brings: dict[str, set[str]] = {}
    for name in order:
        brings[name] = {name}.union(*(brings[need] for need in needs[name] - {name, ""}))
    apart = _unloaded(program) | {name for name, module in program.modules.items() if module.is_machine_code}
    earlier = _loaded_earlier(brings, callers, entries)
    members: dict[object, list[str]] = defaultdict(list)
    for name in order:
        if causes := frozenset(root for root in earlier if name in brings[root] - earlier[root]):
            members[name if name in apart else (name.partition(".")[0], causes)].append(name)
    files = {name: names[-1] for names in members.values() for name in names}
    _in_order(
        {names[-1]: {files[n] for name in names for n in brings[name]} - {names[-1]} for names in members.values()}
    )
    return {names[-1]: names for names in members.values()}


def _in_order(needs: dict[str, set[str]]) -> list[str]:
    try:
        return list(TopologicalSorter({name: sorted(needs[name]) for name in sorted(needs)}).static_order())
    except CycleError as error:
        raise LinkError(f"these import each other: {', '.join(error.args[1])}") from error


def _loaded_earlier(
    brings: dict[str, set[str]], callers: dict[str, set[str]], entries: Collection[str]
) -> dict[str, set[str]]:
    """For each module that is imported on demand or from outside: what is sure to be loaded by then."""
    earlier: dict[str, set[str]] = {root: set(brings) for root in callers} | {root: set() for root in entries}
    for root in entries:
        earlier[root].update(*(brings[package] for package in packages(root)))
    while True:
        before = dict(earlier)
        for root in callers.keys() - set(entries):
            for other in earlier:
                if callers[root] & brings[other] - earlier[other]:
                    earlier[root] = earlier[root] & (earlier[other] | brings[other])
        if earlier == before:
            return earlier


def _unloaded(program: Program) -> set[str]:
    """Those that the program names in a call of `unload`. A file's code stays for as long as any of it is in use."""
    named = {
        argument.value
        for node in program.nodes()
        if isinstance(node, ast.Call) and ast.unparse(node.func).startswith("unload@")
        for argument in node.args
        if isinstance(argument, ast.Constant)
    }
    return {name for name in program.modules if named & {name, *packages(name)}}
