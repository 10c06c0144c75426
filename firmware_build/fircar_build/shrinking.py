"""Takes out of the program what would only cost a board heap: the names of constants, and what nothing uses."""

import ast
from collections import Counter

from fircar_build.symbols import LateImport, Program, home, plain


def inline_constants(program: Program) -> None:
    """Of numbers and texts that are assigned once. Floats are not computed here, since a board rounds differently."""
    for module in program.modules.values():
        module.tree.body = [part for statement in module.tree.body for part in _one_by_one(statement)]
    stores = Counter(node.id for node in program.nodes() if isinstance(node, ast.Name) and _is_store(node))
    stores.update(name for node in program.nodes() if isinstance(node, LateImport) for name in node.bound)
    inliner = _Inliner()
    definitions = {
        symbol: statement
        for module in program.modules.values()
        for statement in module.tree.body
        if isinstance(statement, ast.Assign) and stores[symbol := _defined_by(statement)] == 1
    }
    count = -1
    while count < len(inliner.values):
        count = len(inliner.values)
        for symbol, statement in definitions.items():
            statement.value = inliner.visit(statement.value)
            if isinstance(statement.value, ast.Constant):
                inliner.values[symbol] = statement.value.value
    for module in program.modules.values():
        inliner.visit(module.tree)


def drop_unused(program: Program, exported: set[str], kept_attributes: set[str]) -> None:
    """Globals that nothing reads, and methods that nothing names."""
    while True:
        used = exported | {name + "." for name in kept_attributes}
        for node in program.nodes():
            if isinstance(node, ast.Name) and not _is_store(node):
                used.add(node.id)
            elif isinstance(node, ast.Attribute):
                used.add(node.attr + ".")
            elif isinstance(node, LateImport):
                used.update(node.bound.values())
        dropped = 0
        for module in program.modules.values():
            classes = [node for node in module.tree.body if isinstance(node, ast.ClassDef)]
            owners: list[ast.Module | ast.ClassDef] = [module.tree, *classes]
            for owner in owners:
                body = [part for part in owner.body if not _is_idle(part, used)]
                dropped, owner.body = dropped + len(owner.body) - len(body), body
        if not dropped:
            return


def _is_idle(statement: ast.stmt, used: set[str]) -> bool:
    name = _defined_by(statement)
    return isinstance(statement, ast.Pass) or bool(name) and name not in used and not plain(name).startswith("__")


def _defined_by(statement: ast.stmt) -> str:
    match statement:
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name) | ast.Assign(targets=[ast.Name(id=name)]):
            return name
    return ""


def _is_store(node: ast.Name) -> bool:
    return not isinstance(node.ctx, ast.Load)


def _one_by_one(statement: ast.stmt) -> list[ast.stmt]:
    match statement:
        case ast.Assign(targets=[ast.Tuple(elts=targets)], value=ast.Tuple(elts=values)):
            pass
        case ast.Assign(
            targets=[ast.Tuple(elts=targets)], value=ast.Call(func=ast.Name(id="range"), args=[ast.Constant()])
        ):
            values = [ast.Constant(number) for number in range(len(targets))]
        case _:
            return [statement]
    return [ast.Assign([target], value, lineno=0) for target, value in zip(targets, values, strict=True)]


class _Inliner(ast.NodeTransformer):
    def __init__(self) -> None:
        self.values: dict[str, object] = {}

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        return node

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return (
            _literal(self.values[node.id]) if home(node.id) and node.id in self.values and not _is_store(node) else node
        )

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        whole = all(isinstance(side, ast.Constant) and type(side.value) is int for side in (node.left, node.right))
        if whole and isinstance(node.op, ast.Add | ast.Sub | ast.Mult | ast.FloorDiv | ast.LShift | ast.BitOr):
            return _literal(eval(ast.unparse(node)))
        return node


def _literal(value: object) -> ast.expr:
    """A negative constant would be written without the brackets that `x ** 2` needs."""
    if isinstance(value, int | float) and value < 0:
        return ast.UnaryOp(ast.USub(), ast.Constant(-value))
    return ast.Constant(value)  # type: ignore[arg-type]
