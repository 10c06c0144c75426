"""Runs the core's tests on what the build makes of it: `pytest -p tests.support.linked_core tests/core`.

The tests use the long names, so each module and class is taught to find those under their short ones.
"""

import importlib
import importlib.abc
import importlib.util
import re
import sys
from keyword import iskeyword

from fircar_build import sources, tree
from fircar_build.linking import Linked
from fircar_build.symbols import LinkError, home, plain
from tests.support import needs


class _Whole(Linked):
    def _shrink(self, exported, kept):
        """Tests and the host use some of what a board does not."""


def _link():
    clients = [path for folder in ("tests", "host") for path in (needs.ROOT / folder).rglob("*.py")]
    keywords = {word for path in clients for word in re.findall(r"[( ]([a-z]\w\w+)=", path.read_text())}
    texts = {sources.module_name(name): path.read_text() for name, path in sources.modules().items()}
    texts["keywords"] = "print(" + "".join(f"{word}=0, " for word in sorted(keywords) if not iskeyword(word)) + ")"
    return _Whole(texts, tree.ENTRIES, tree.PUBLIC, "fircar_device")


class _Importer(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def __init__(self, linked):
        self._linked = linked

    def find_spec(self, name, path, target=None):
        if name.partition(".")[0] == "fircar" and (name in self._linked.files or name in self._linked.texts):
            spec = importlib.util.spec_from_loader(name, self)
            spec.submodule_search_locations = [str(needs.ROOT / "shared" / name.replace(".", "/"))]
            return spec
        return None

    def exec_module(self, module):
        exec(compile(self._linked.texts.get(module.__name__, ""), module.__name__, "exec"), vars(module))
        vars(module).setdefault("__getattr__", lambda name: self._global(module.__name__, name))
        for symbol, short in self._linked.names.globals.items():
            if self._linked.file_of(symbol) == module.__name__ and isinstance(vars(module).get(short), type):
                self._teach(vars(module)[short])

    def _global(self, module, name):
        try:
            symbol = self._linked.program.symbol(module, name)
        except LinkError:
            raise AttributeError(name) from None
        if symbol.startswith("@") or not home(symbol):
            return importlib.import_module(home(symbol) or plain(symbol))
        if not self._linked.file_of(symbol):  # nothing of its module is left but inlined constants
            return getattr(importlib.import_module(home(symbol)), plain(symbol))
        return vars(importlib.import_module(self._linked.file_of(symbol)))[self._linked.names.globals[symbol]]

    def _teach(self, kind):
        if kind.__module__.startswith("fircar"):
            short = self._linked.names.attribute
            kind.__getattr__ = lambda self, name: object.__getattribute__(self, short(name))

            def assign(self, name, value):  # the core's own names are short already, and one may spell a long one
                inside = sys._getframe(1).f_globals["__name__"].partition(".")[0] == "fircar"
                object.__setattr__(self, name if inside else short(name), value)

            kind.__setattr__ = assign


_importer = _Importer(_link())
for _name in [name for name in sys.modules if name.partition(".")[0] == "fircar"]:
    del sys.modules[_name]
sys.meta_path.insert(0, _importer)
