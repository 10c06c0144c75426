"""Gives globals, attributes and locals the same few short names. A board keeps each distinct name for ever.

A name stays wherever something outside the program may use it.
"""

import array
import ast
import builtins
import itertools
import keyword
import string
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator

from fircar_build.symbols import LateImport, Program, parameters, plain

_BUILT_IN_TYPES = (str, bytes, bytearray, memoryview, list, dict, set, int, float, array.array, OSError, property)
_ATTRIBUTE_NAMES = 160  # the largest file has as many globals, so these cost nothing
_OTHER_FOREIGN = ("send", "throw", "close", "transpose", "tolist", "name", "verify_mode", "sky_view")


def kept_attributes(program: Program, public: Collection[str], touching_hardware: str) -> set[str]:
    """Those that we never define, those of the interpreter's types and of `public` modules, and any single word in the
    hardware's package, where `status` may be a link's or the firmware's."""
    kept = {*_OTHER_FOREIGN, *(name for kind in _BUILT_IN_TYPES for name in dir(kind))}
    for name, module in program.modules.items():
        if name in public:
            kept.update(found for found in _attributes(module.tree) if not found.startswith("_"))
        elif name.partition(".")[0] == touching_hardware:
            kept.update(found for found in _attributes(module.tree) if "_" not in found)
    ours = {found for module in program.modules.values() for found in _attributes(module.tree, defined=True)}
    for module in program.modules.values():
        kept.update(found for found in _attributes(module.tree) if found not in ours or found.startswith("__"))
    for node in program.nodes():
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id.endswith("@"):
            kept.add(node.attr)
        elif isinstance(node, ast.Try) and "AttributeError" in "".join(map(ast.unparse, node.handlers)):
            kept.update(_attributes(node))  # under a shared name, an object that lacks one would give another
    return kept


class Names:
    """The new name of everything. Without `shorten` they only become valid and distinct."""

    def __init__(self, program: Program, files: dict[str, str], kept: set[str], exported: set[str], shorten: bool):
        self._shorten = shorten
        self._keywords = {node.arg for node in program.nodes() if isinstance(node, ast.keyword)}
        self._taken = {*kept, *self._keywords, *map(plain, exported), *dir(builtins), *keyword.kwlist}
        self.attributes = self._name_attributes(program, kept) if shorten else {}
        self.globals = self._name_globals(program, files, exported)

    def apply(self, tree: ast.AST, keep_parameters: bool) -> None:
        for function in _outermost(tree):
            self._name_locals(function, keep_parameters)
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute):
                node.attr = self.attribute(node.attr)
        _replace(tree, self._outer_name)

    def attribute(self, name: str) -> str:
        return self.attributes.get(name, name)

    def short(self) -> Iterator[str]:
        letters = string.ascii_letters
        words = ("".join(word) for size in (1, 2) for word in itertools.product(letters, repeat=size))
        return (word for word in words if word not in self._taken)

    def _outer_name(self, name: str) -> str:
        return self.attribute(name[:-1]) if name.endswith(".") else self.globals.get(name, name)

    def _name_attributes(self, program: Program, kept: set[str]) -> dict[str, str]:
        """Two attributes may share a name unless some object may have both.

        Each takes the least used name, since the interpreter's cache remembers only one place for a name.
        """
        uses = Counter(found for module in program.modules.values() for found in _attributes(module.tree))
        families, owners = _owners(program)
        loads = Counter(dict.fromkeys(itertools.islice(self.short(), _ATTRIBUTE_NAMES), 0))
        holders: dict[str, set[str]] = defaultdict(set)
        names = {}
        for name in sorted(uses.keys() - kept, key=lambda name: (name in owners, -uses[name], name)):
            own = owners.get(name, families)
            free = [word for word in loads if holders[word].isdisjoint(own)]
            new = min(free, key=loads.__getitem__) if free else next(word for word in self.short() if word not in loads)
            names[name] = new
            loads[new] += uses[name]
            holders[new] |= own
        return names

    def _name_globals(self, program: Program, files: dict[str, str], exported: set[str]) -> dict[str, str]:
        """Two globals may share a name unless some file has both."""
        uses: Counter[str] = Counter()
        users = defaultdict(set)
        for name, module in program.modules.items():
            loaded = [
                one for node in ast.walk(module.tree) if isinstance(node, LateImport) for one in node.bound.values()
            ]
            for symbol in [*_names(module.tree), *loaded]:
                if "@" in symbol and name in files:
                    uses[symbol] += 1
                    users[symbol].add(files[name])
        within: dict[str, set[str]] = defaultdict(set)
        names = {}
        for symbol in sorted(uses, key=lambda symbol: (symbol not in exported, -uses[symbol], symbol)):
            taken = set().union(*(within[file] for file in users[symbol]))
            own = plain(symbol).replace(".", "_")
            # MicroPython's compiler knows `micropython.viper` by name, and messages name exceptions.
            stays = symbol in exported or own.startswith("__") or own.endswith("Error") or own == "micropython"
            words = self.short() if self._shorten and not stays else (own + "_" * count for count in itertools.count())
            names[symbol] = next(word for word in words if word not in taken)
            for file in users[symbol]:
                within[file].add(names[symbol])
        return names

    def _name_locals(self, function: ast.AST, keep_parameters: bool) -> None:
        taken = {self.globals.get(name, name) for name in _names(function)}
        kept = set(self._keywords)
        for node in ast.walk(function):
            if isinstance(node, ast.FunctionDef):
                kept.update(one.arg[:-1] for one in (parameters(node) if keep_parameters else node.args.kwonlyargs))
        words, new = (word for word in self.short() if word not in taken), {}
        for name in dict.fromkeys(_names(function)):
            if name.endswith("#") and name[:-1] in kept:
                new[name] = name[:-1]
            elif name.endswith("#"):
                new[name] = next(words) if self._shorten else name[:-1] + "_local" * (name[:-1] in taken)
        _replace(function, lambda name: new.get(name, name))


def _owners(program: Program) -> tuple[set[str], dict[str, set[str]]]:
    """The families of classes, each named by its ancestor; and for each attribute, those that define it.

    One that is ever set from outside its object is left out, since any object might get it.
    """
    classes = [node for node in program.nodes() if isinstance(node, ast.ClassDef)]
    parents = {node.name: ast.unparse(node.bases[0]) for node in classes if node.bases}
    owners, by_self = defaultdict(set), set()
    for kind in classes:
        family = kind.name
        while family in parents:
            family = parents[family]
        stores = {node for node in _stores(kind) if ast.unparse(node.value) == "self#"}
        by_self |= stores
        for name in [node.attr for node in stores] + [name[:-1] for name in _names(kind) if name.endswith(".")]:
            owners[name].add(family)
    families = {""}.union(*owners.values())
    for module in program.modules.values():
        for node in _stores(module.tree) - by_self:
            owners.pop(node.attr, None)
    return families, owners


def _stores(tree: ast.AST) -> set[ast.Attribute]:
    return {node for node in ast.walk(tree) if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)}


def _outermost(tree: ast.AST) -> Iterator[ast.AST]:
    """The statements that hold scopes of their own."""
    for node in ast.iter_child_nodes(tree):
        yield from _outermost(node) if isinstance(node, ast.ClassDef) else [node]


def _attributes(tree: ast.AST, defined: bool = False) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and (not defined or isinstance(node.ctx, ast.Store)):
            yield node.attr
    yield from (name[:-1] for name in _names(tree) if name.endswith("."))


_NAME_FIELDS = {
    ast.Name: "id",
    ast.arg: "arg",
    ast.alias: "asname",
    ast.FunctionDef: "name",
    ast.ClassDef: "name",
    ast.ExceptHandler: "name",
}


def _names(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, LateImport):
            yield from node.bound
        elif type(node) in _NAME_FIELDS and (name := getattr(node, _NAME_FIELDS[type(node)])):
            yield name


def _replace(tree: ast.AST, new: Callable[[str], str]) -> None:
    for node in ast.walk(tree):
        if isinstance(node, LateImport):
            node.bound = {new(name): symbol for name, symbol in node.bound.items()}
        elif type(node) in _NAME_FIELDS and (name := getattr(node, _NAME_FIELDS[type(node)])):
            setattr(node, _NAME_FIELDS[type(node)], new(name))
