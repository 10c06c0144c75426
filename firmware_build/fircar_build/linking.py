"""Joins the modules into few files with short names. Apart, they take more heap than a Pico W has."""

import ast
from collections import Counter

from fircar_build.grouping import groups, name_files_in_unloads
from fircar_build.renaming import Names, kept_attributes
from fircar_build.shrinking import drop_unused, inline_constants
from fircar_build.symbols import LateImport, Program, bound_names, home, packages, plain, used_symbols

MOVES = "_.move(_body, __file__)"
_MOVABLE = f"""
def _body(): pass
_ = __import__("sys").modules.get("fircar_device.in_place")
if _ and __name__ != _.__name__: {MOVES}
_body()
del _, _body
"""
_LEAST_MOVABLE_LETTERS = 900
_ONE_BYTE_NAMES = 120
_BUSY_BUILTINS, _OFTEN = ("abs", "all", "enumerate", "int", "len", "max", "min", "round", "sum", "zip"), 3


class Linked:
    """`texts` has the source of each file by its module's name.

    `entries` gives the names that others import, by module. The attributes and parameters of `public` modules stay as
    they are, and so do one-word attributes in the package `touching_hardware`, whose objects are not ours.
    """

    def __init__(
        self,
        sources: dict[str, str],
        entries: dict[str, tuple[str, ...]],
        public: tuple[str, ...] = (),
        touching_hardware: str = "",
        shorten: bool = True,
    ) -> None:
        self.program = program = Program(sources)
        self._entries = {module: [program.symbol(module, name) for name in names] for module, names in entries.items()}
        exported = {symbol for symbols in self._entries.values() for symbol in symbols}
        kept = kept_attributes(program, public, touching_hardware)
        inline_constants(program)
        self._shrink(exported, kept)
        members = groups(program, self._entries, shorten)
        self.files = {module: file for file, modules in members.items() for module in modules}
        name_files_in_unloads(program, self.files)
        self.names = Names(program, self.files, kept, exported, shorten)
        self.texts = {file: self._joined(file, modules, public) for file, modules in members.items()}
        for module in entries.keys() - self.texts.keys():
            self.texts[module] = "\n".join(map(ast.unparse, self._imports(module, self._entries[module])))
        for module in list(self.texts):
            self.texts = dict.fromkeys(packages(module), "") | self.texts

    def _shrink(self, exported: set[str], kept: set[str]) -> None:
        drop_unused(self.program, exported, kept)

    def _joined(self, file: str, modules: list[str], public: tuple[str, ...]) -> str:
        trees = [self.program.modules[module].tree for module in modules]
        body = self._imports(file, sorted(set(self._entries.get(file, ())).union(*map(used_symbols, trees))))
        for module, tree in zip(modules, trees):
            self.names.apply(tree, module in public)
            body += _ImportWriter(self).visit(tree).body
        joined = ast.Module(body, [])
        if not self.program.modules[modules[0]].is_machine_code and len(ast.unparse(joined)) > _LEAST_MOVABLE_LETTERS:
            joined.body[:0] = _nearer_builtins(joined)
            joined = _movable(joined)
        return ast.unparse(joined) + "\n"

    def _imports(self, file: str, symbols: list[str]) -> list[ast.stmt]:
        return [
            self.import_of(symbol, self.names.globals[symbol]) for symbol in symbols if self.file_of(symbol) != file
        ]

    def file_of(self, symbol: str) -> str:
        return self.files.get(home(symbol), "")

    def import_of(self, symbol: str, name: str) -> ast.stmt:
        source, _, original = plain(symbol).rpartition(".")
        if home(symbol):
            source, original = self.file_of(symbol), self.names.globals[symbol]
        alias = ast.alias(original, None if name == original else name)
        return ast.ImportFrom(source, [alias], 0) if source else ast.Import([alias])


class _ImportWriter(ast.NodeTransformer):
    def __init__(self, linked: Linked) -> None:
        self._linked = linked

    def visit_LateImport(self, node: LateImport) -> list[ast.stmt]:
        return [self._linked.import_of(symbol, name) for name, symbol in node.bound.items()] or [ast.Pass()]

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        """The two names that the compiler adds would take a board 16 bytes in each class."""
        node.body = [*ast.parse("del __module__, __qualname__").body, *node.body]
        return self.generic_visit(node)


def _nearer_builtins(tree: ast.Module) -> list[ast.stmt]:
    """Makes globals of the built-ins that a file often calls. Each call would first search all its globals in vain."""
    uses = Counter(node.id for node in ast.walk(tree) if isinstance(node, ast.Name))
    return ast.parse("\n".join(f"{name} = {name}" for name in _BUSY_BUILTINS if uses[name] >= _OFTEN)).body


def _movable(tree: ast.Module) -> ast.Module:
    """All of a file's code within one function, which a board can move to flash before it runs."""
    wrapper = ast.parse(_MOVABLE)
    function = wrapper.body[0]
    assert isinstance(function, ast.FunctionDef)
    function.body = [ast.Global(sorted(set(bound_names(tree.body)))), *tree.body]
    wrapper.body.insert(0, _commonest_first(tree))
    return wrapper


def _commonest_first(tree: ast.Module) -> ast.stmt:
    """A statement that never runs. The compiler numbers names as it meets them, and low numbers take one byte.

    The words within tuples become names here too, which spares a board a copy for each tuple.
    """
    uses: Counter[str] = Counter()
    for function in ast.walk(tree):
        if isinstance(function, ast.FunctionDef):
            local = {
                node.id for node in ast.walk(function) if isinstance(node, ast.Name) and type(node.ctx) is ast.Store
            }
            local |= {node.arg for node in ast.walk(function) if isinstance(node, ast.arg)}
            for node in ast.walk(function):
                match node:
                    case ast.Attribute(attr=name) | ast.arg(arg=name):
                        uses[name] += 1
                    case ast.Name(id=name) if name not in local:
                        uses[name] += 1
    chain = ".".join(["__name__", *(name for name, _ in uses.most_common(_ONE_BYTE_NAMES))])
    items = [item for node in ast.walk(tree) if isinstance(node, ast.Tuple) for item in node.elts]
    words = sorted({item.value for item in items if isinstance(item, ast.Constant) and isinstance(item.value, str)})
    return ast.parse(f"if not __name__: {chain}({', '.join(map(repr, words))})").body[0]
