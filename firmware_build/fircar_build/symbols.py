"""Reads the whole program so that each global has one name everywhere: `dot3@fircar.linalg`, or `math@` for a module.

Modules can then be joined in any way. Plain imports at the top of a module vanish; any other becomes a `LateImport`.
"""

import ast
from collections.abc import Iterator

_Function = ast.FunctionDef | ast.Lambda
_Comprehension = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp
_MACHINE_CODE = ("micropython.viper", "micropython.native")


class LinkError(Exception):
    """The program does what the linker cannot follow. The message names the module and the line."""


class LateImport(ast.stmt):
    """An import of our own module that happens on demand, or may fail. It binds each name to a symbol."""

    def __init__(self, bound: dict[str, str]) -> None:
        self.bound = bound


class Module:
    def __init__(self, name: str, source: str) -> None:
        self.name = name
        self.tree = ast.parse(source, name)
        self.is_machine_code = any(ast.unparse(node) in _MACHINE_CODE for node in _decorators(self.tree))
        self.imported: dict[str, tuple[str, str]] = {}  # the module and name behind each name imported at its top
        self.defined: set[str] = set()


def home(symbol: str) -> str:
    """The module that defines a symbol, or "" for any other name."""
    return symbol.partition("@")[2]


def plain(symbol: str) -> str:
    return symbol.partition("@")[0]


def packages(module: str) -> list[str]:
    parts = module.split(".")
    return [".".join(parts[:count]) for count in range(1, len(parts))]


def used_symbols(tree: ast.AST) -> set[str]:
    """The globals that this code needs to be there, which leaves out those that it loads by itself."""
    nodes = list(ast.walk(tree))
    loaded = {name for node in nodes if isinstance(node, LateImport) for name in node.bound}
    return {node.id for node in nodes if isinstance(node, ast.Name) and "@" in node.id} - loaded


class Program:
    """`sources` gives each module's text by its dotted name."""

    def __init__(self, sources: dict[str, str]) -> None:
        self.modules = {name: Module(name, source) for name, source in sources.items()}
        for module in self.modules.values():
            self._take_imports(module)
        for module in self.modules.values():
            module.tree = _Qualifier(self, module).visit(module.tree)

    def nodes(self) -> Iterator[ast.AST]:
        for module in self.modules.values():
            yield from ast.walk(module.tree)

    def symbol(self, module: str, name: str) -> str:
        """What `from module import name` comes to. A module of ours is `@its.name`."""
        if module not in self.modules:
            return f"{module}.{name}@" if name else f"{module}@"
        if f"{module}.{name}" in self.modules:
            return f"@{module}.{name}"
        if name in self.modules[module].imported:
            return self.symbol(*self.modules[module].imported[name])
        if name not in self.modules[module].defined:
            raise LinkError(f"{module} has no {name or 'use as a plain import'}")
        return f"{name}@{module}"

    def _take_imports(self, module: Module) -> None:
        body = []
        for statement in module.tree.body:
            match statement:
                case ast.If(test=ast.Name(id="TYPE_CHECKING"), orelse=[]):
                    pass
                case ast.Assign(targets=[ast.Name(id="__all__")]):
                    pass
                case ast.Import(names=names):
                    module.imported |= {alias.asname or alias.name: (alias.name, "") for alias in names}
                case ast.ImportFrom(module=str(source), names=names):
                    module.imported |= {alias.asname or alias.name: (source, alias.name) for alias in names}
                case _:
                    body.append(statement)
        module.tree.body, module.defined = body, set(bound_names(body))


def bound_names(nodes: "list[ast.stmt] | list[ast.expr] | list[ast.AST]") -> Iterator[str]:
    """The names that these statements bind in their own scope."""
    for node in nodes:
        match node:
            case ast.Name(ctx=ast.Store() | ast.Del()):
                yield node.id
            case ast.FunctionDef() | ast.ClassDef():
                yield node.name
            case ast.alias():
                yield node.asname or node.name
            case ast.ListComp() | ast.SetComp() | ast.DictComp() | ast.GeneratorExp():
                yield from (inner.target.id for inner in ast.walk(node) if isinstance(inner, ast.NamedExpr))
            case ast.Lambda():
                pass
            case _:
                if isinstance(node, ast.ExceptHandler) and node.name:
                    yield node.name
                yield from bound_names(list(ast.iter_child_nodes(node)))


def parameters(function: _Function) -> list[ast.arg]:
    return [node for node in ast.iter_child_nodes(function.args) if isinstance(node, ast.arg)]


def _decorators(tree: ast.Module) -> list[ast.expr]:
    return [name for node in ast.walk(tree) if isinstance(node, ast.FunctionDef) for name in node.decorator_list]


class _Qualifier(ast.NodeTransformer):
    """Also drops annotations and docstrings. A local becomes `name#`, and a name in a class's body `name.`."""

    def __init__(self, program: Program, module: Module) -> None:
        self._program = program
        self._module = module
        self._scopes: list[dict[str, str]] = []
        self._class_scope: set[str] = set()
        self._loads: dict[str, LateImport] = {}  # by `@module`, where a function imports a whole module

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id in ("getattr", "setattr", "hasattr", "globals", "locals", "vars", "exec"):
            raise self._error(node, f"{node.id} reaches names by their text, which the build changes")
        is_global = node.id in self._module.defined or node.id in self._module.imported
        if is_global and node.id in self._class_scope and isinstance(node.ctx, ast.Load):
            raise self._error(node, f"{node.id} may mean the class's or the module's")
        node.id = self._resolve(node.id)
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        node.value = owner = self.visit(node.value)
        if not (isinstance(owner, ast.Name) and owner.id.startswith("@")):
            return node
        symbol = self._program.symbol(home(owner.id), node.attr)
        if owner.id in self._loads:
            self._loads[owner.id].bound[symbol] = symbol
        return ast.Name(symbol, node.ctx)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        is_const = isinstance(node.func, ast.Name) and node.func.id == "const"
        return self.visit(node.args[0]) if is_const else self.generic_visit(node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST:
        return self.generic_visit(ast.Assign([node.target], node.value, lineno=0)) if node.value else ast.Pass()

    def visit_Expr(self, node: ast.Expr) -> ast.AST:
        return ast.Pass() if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_Assert(self, node: ast.Assert) -> ast.AST:
        return ast.Pass()

    def visit_Global(self, node: ast.Global | ast.Nonlocal) -> ast.AST:
        raise self._error(node, "a joined module cannot follow `global` or `nonlocal`")

    visit_Nonlocal = visit_Global

    def visit_ExceptHandler(self, node: ast.ExceptHandler) -> ast.AST:
        node.name = node.name and self._resolve(node.name)
        return self.generic_visit(node)

    def visit_Import(self, node: ast.Import) -> ast.AST:
        for alias in node.names:
            alias.asname = self._resolve(alias.asname or alias.name)
        return node

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | list[LateImport]:
        if node.module not in self._program.modules:
            return self.visit_Import(node)  # type: ignore[arg-type]
        loads = []
        for alias in node.names:
            symbol, name = self._program.symbol(node.module, alias.name), alias.asname or alias.name
            if symbol.startswith("@"):
                loads.append(self._loads.setdefault(symbol, LateImport({})))
                self._scopes[-1][name] = symbol
            else:
                loads.append(LateImport({self._resolve(name): symbol}))
        return loads

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        if len(node.bases) > 1:
            raise self._error(node, "the build follows only one base class")
        node.name, node.bases = self._resolve(node.name), list(map(self.visit, node.bases))
        outer, self._class_scope = self._class_scope, set(bound_names(node.body))
        node.body, self._class_scope = list(map(self.visit, node.body)), outer
        return node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.name, node.decorator_list = self._resolve(node.name), list(map(self.visit, node.decorator_list))
        if not self._module.is_machine_code:
            node.returns = None
        self._loads = self._loads if self._scopes else {}
        return self.visit_Lambda(node)

    def visit_Lambda(self, node: _Function) -> ast.AST:
        arguments, body = node.args, node.body if isinstance(node.body, list) else [node.body]
        arguments.defaults = list(map(self.visit, arguments.defaults))
        arguments.kw_defaults = [default and self.visit(default) for default in arguments.kw_defaults]
        names = [*(parameter.arg for parameter in parameters(node)), *bound_names(body)]
        for parameter in parameters(node):
            parameter.arg += "#"
            if not self._module.is_machine_code:
                parameter.annotation = None
        holder = ast.Module(body, [])  # type: ignore[arg-type]
        self._within(names, holder)
        node.body = holder.body if isinstance(node.body, list) else holder.body[0]  # type: ignore[assignment]
        return node

    def visit_ListComp(self, node: _Comprehension) -> ast.AST:
        first = node.generators[0]
        outermost, first.iter = self.visit(first.iter), ast.Constant(None)
        self._within(list(bound_names([generator.target for generator in node.generators])), node)
        first.iter = outermost
        return node

    visit_SetComp = visit_DictComp = visit_GeneratorExp = visit_ListComp

    def _within(self, names: list[str], node: ast.AST) -> None:
        self._scopes.append({name: name + "#" for name in names})
        outer, self._class_scope = self._class_scope, set()
        self.generic_visit(node)
        self._class_scope = outer
        self._scopes.pop()

    def _resolve(self, name: str) -> str:
        if name in self._class_scope:
            return name + "."
        for scope in reversed(self._scopes):
            if name in scope:
                return scope[name]
        if name in self._module.defined or name in self._module.imported:
            return self._program.symbol(self._module.name, name)
        return name

    def _error(self, node: ast.stmt | ast.expr, cause: str) -> LinkError:
        return LinkError(f"{self._module.name}, line {node.lineno}: {cause}")
