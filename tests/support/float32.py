"""Run a script and the portable code on CPython with every float rounded to 32 bits, as on a Pico or an ESP32.

    python float32.py SCRIPT

No packaged MicroPython has 32-bit floats, so this rewrites the code as it is imported. There is no array library,
as on stock firmware.
"""

import array
import ast
import builtins
import functools
import importlib
import math
import operator
import sys
import types
from importlib.machinery import PathFinder, SourceFileLoader
from pathlib import Path

PORTABLE_PACKAGES = ("fircar", "fircar_device")
OPERATORS = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.Div: "truediv",
    ast.FloorDiv: "floordiv",
    ast.Mod: "mod",
    ast.Pow: "pow",
}
_cell = array.array("f", [0.0])


def single(number):
    _cell[0] = number
    return _cell[0]


def narrowed(value):
    """A value with the floats in it rounded."""
    kind = type(value)
    if kind is float:
        return single(value)
    if kind in (tuple, list):
        return kind(map(narrowed, value))
    if kind is dict:
        return {key: narrowed(item) for key, item in value.items()}
    return value


def narrow_operator(operation):
    """Where the result is a float, an integer operand has been rounded on its way in."""

    def apply(left, right):
        result = operation(left, right)
        if type(result) is not float:
            return result
        if type(left) is int or type(right) is int:
            result = operation(single(left), single(right))
        _cell[0] = result
        return _cell[0]

    return apply


def narrow_result(function):
    return lambda *args, **keywords: narrowed(function(*args, **keywords))


def narrow_math(function):
    def apply(*args):
        # The exponent of ldexp is the one integer argument that stays an integer.
        result = narrowed(function(single(args[0]), *(args[1:] if function is math.ldexp else map(single, args[1:]))))
        if type(result) is float and math.isinf(result) and all(math.isfinite(single(arg)) for arg in args):
            raise ValueError("math domain error")
        return result

    return apply


def narrow_module(module, wrap):
    class Narrowed(types.ModuleType):
        def __getattr__(self, name):
            member = getattr(module, name)
            if isinstance(member, types.ModuleType):
                member = narrow_module(member, wrap)
            elif not isinstance(member, type):
                member = wrap(member) if callable(member) else narrowed(member)
            setattr(self, name, member)
            return member

    return Narrowed(module.__name__)


class Array(array.array):
    def __new__(cls, typecode, *items):
        return array.array("f" if typecode == "d" else typecode, *items)


class _LikeFloat(type):
    def __instancecheck__(cls, value):
        return isinstance(value, float)


class Float(metaclass=_LikeFloat):
    def __new__(cls, value=0.0):
        return single(float(value))


@functools.cache
def stand_in(name):
    if name == "array":
        return types.SimpleNamespace(array=Array)
    return narrow_module(importlib.import_module(name), narrow_math if name == "math" else narrow_result)


def narrow_import(name, scope=None, local_scope=None, names=(), level=0):
    if name.partition(".")[0] in ("math", "struct", "array", "json") and not level:
        return stand_in(name if names else name.partition(".")[0])
    return __import__(name, scope, local_scope, names, level)


def narrow_builtins():
    operators = {
        f"_{name}_32": narrow_operator(getattr(operator, name))
        for plain in OPERATORS.values()
        for name in (plain, "i" + plain)
    }
    return {
        **vars(builtins),
        **operators,
        "__import__": narrow_import,
        "float": Float,
        "sum": lambda items, start=0: functools.reduce(operators["_add_32"], items, start),
        "round": narrow_result(round),
        "divmod": lambda left, right: (operators["_floordiv_32"](left, right), operators["_mod_32"](left, right)),
        "pow": lambda base, power, *modulus: (
            pow(base, power, *modulus) if modulus else operators["_pow_32"](base, power)
        ),
    }


class Rewriter(ast.NodeTransformer):
    """Rounds literals, and turns arithmetic into calls of the narrow operators."""

    def visit_Constant(self, node):
        return ast.copy_location(ast.Constant(narrowed(node.value)), node)

    def visit_BinOp(self, node):
        self.generic_visit(node)
        name = OPERATORS.get(type(node.op))
        return ast.copy_location(_call(name, node.left, node.right), node) if name else node

    def visit_AugAssign(self, node):
        self.generic_visit(node)
        name = OPERATORS.get(type(node.op))
        if not name:
            return node
        target, steps = node.target, []
        # The target's parts are evaluated once, as they were.
        for part in ("value", "slice"):
            if hasattr(target, part):
                steps.append(ast.Assign([ast.Name(f"_{part}_32", ast.Store())], getattr(target, part)))
                setattr(target, part, ast.Name(f"_{part}_32", ast.Load()))
        current = type(target)(**{**dict(ast.iter_fields(target)), "ctx": ast.Load()})
        steps.append(ast.Assign([target], _call("i" + name, current, node.value)))
        return [ast.copy_location(step, node) for step in steps]


def _call(name, left, right):
    return ast.Call(ast.Name(f"_{name}_32", ast.Load()), [left, right], [])


def execute(path, scope):
    tree = ast.fix_missing_locations(Rewriter().visit(ast.parse(Path(path).read_bytes(), path)))
    scope["__builtins__"] = narrow_builtins()
    exec(compile(tree, path, "exec"), scope)


class NarrowLoader(SourceFileLoader):
    def exec_module(self, module):
        execute(self.path, vars(module))


class NarrowFinder:
    @staticmethod
    def find_spec(name, path=None, target=None):
        spec = PathFinder.find_spec(name, path) if name.partition(".")[0] in PORTABLE_PACKAGES else None
        if spec and spec.origin:
            spec.loader = NarrowLoader(name, spec.origin)
        return spec


if __name__ == "__main__":
    sys.modules["numpy"] = None
    sys.meta_path.insert(0, NarrowFinder)
    execute(sys.argv[-1], {"__name__": "__main__"})
