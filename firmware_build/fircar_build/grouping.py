"""Which modules to join: those that are always loaded together. A board then loads no more than it did apart."""

import ast
from collections import defaultdict
from collections.abc import Collection, Iterable
from graphlib import CycleError, TopologicalSorter

from fircar_build.symbols import LateImport, LinkError, Program, home, packages, used_symbols


def groups(program: Program, entries: dict[str, list[str]], shorten: bool) -> dict[str, list[str]]:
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
    # A file's code stays for as long as any of it is in use, so it is joined only with what is unloaded with it.
    apart = {name: word for call in unloads(program) for word in _words(call) for name in within(word, program.modules)}
    apart |= {name: name for name, module in program.modules.items() if module.is_machine_code}
    earlier = _loaded_earlier(brings, callers, entries)
    members: dict[object, list[str]] = defaultdict(list)
    for name in order:
        if causes := frozenset(root for root in earlier if name in brings[root] - earlier[root]):
            members[apart.get(name) or name.partition(".")[0], causes].append(name)
    files = {name: names[-1] for names in members.values() for name in names}
    _in_order(
        {names[-1]: {files[n] for name in names for n in brings[name]} - {names[-1]} for names in members.values()}
    )
    return {
        _file_name(names[-1], entries, f"_{number}" * shorten): names for number, names in enumerate(members.values())
    }


def _file_name(module: str, entries: Collection[str], short: str) -> str:
    """Without folders of its own, each of which would take 8 kB of flash. A board keeps a name three times,
    so those from within folders, which are long, give way to `short`."""
    package, _, rest = module.partition(".")
    return module if module in entries or "." not in rest else f"{package}.{short or rest.replace('.', '_')}"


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


def unloads(program: Program) -> list[ast.Call]:
    return [node for node in program.nodes() if isinstance(node, ast.Call) and _is_unload(node.func) and _words(node)]


def name_files_in_unloads(program: Program, files: dict[str, str]) -> None:
    for call in unloads(program):
        named = {files[module] for word in _words(call) for module in within(word, files)}
        call.args = [ast.Constant(file) for file in sorted(named)]


def within(package: str, modules: Iterable[str]) -> list[str]:
    return [name for name in modules if package in (name, *packages(name))]


def _is_unload(function: ast.expr) -> bool:
    return isinstance(function, ast.Name) and function.id.startswith("unload@")


def _words(call: ast.Call) -> list[str]:
    return [str(argument.value) for argument in call.args if isinstance(argument, ast.Constant)]
