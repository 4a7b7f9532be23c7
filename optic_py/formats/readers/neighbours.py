"""The modules beside a user's Python file.

Each run of a file imports them into a package of its own. So it never gets another file's module of
the same name, or a stale one, even in a function that is called later or in another thread.
"""

from __future__ import annotations

import builtins
import importlib.util
import itertools
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

_PREFIX = "__optic_"
_RUNS = itertools.count()
_SHARED = {*sys.builtin_module_names, "__main__", "optic_py"}


class Neighbours:
    def __init__(self, path: str) -> None:
        self._path, self._file = path, Path(path).resolve()
        self._package = ModuleType(f"{_PREFIX}{next(_RUNS)}")
        self._package.__path__ = self._folders = [str(self._file.parent)]
        self._builtins = vars(builtins) | {"__import__": self._import}
        vars(self._package)["__builtins__"] = self._builtins
        self._is_own: dict[str, bool] = {}
        self._path_before: list[str] | None = None

    def run(self, code: CodeType) -> dict[str, object]:
        """Run the file. What it adds to `sys.path` counts as beside it, and is taken out again."""
        name = f"{self._package.__name__}_main"
        module = sys.modules[name] = ModuleType(name)
        vars(module).update(__file__=self._path, __builtins__=self._builtins)
        self._path_before = list(sys.path)
        importlib.invalidate_caches()
        try:
            exec(code, vars(module))
        finally:
            for entry in self._follow_path():
                with suppress(ValueError):
                    sys.path.remove(entry)
            self._path_before = None
            sys.modules.pop(name, None)
        return vars(module)

    def _follow_path(self) -> list[str]:
        """Search the entries that the running file has added to `sys.path`, and return them."""
        if (before := self._path_before) is None:
            return []
        # An installed library may add a folder of its own, and goes on needing it.
        added = [e for e in sys.path if e not in before and "site-packages" not in str(e)]
        first = len(list(itertools.takewhile(added.__contains__, sys.path)))
        self._folders[:] = [*added[:first], str(self._file.parent), *added[first:]]
        self._is_own.clear()
        return added

    def _owns(self, name: str) -> bool:
        self._follow_path()
        if name not in self._is_own:
            spec = None if name in _SHARED else PathFinder.find_spec(name, self._folders)
            if spec is not None and spec.origin is None:  # A bare folder yields to any module.
                other = None if name in sys.modules else importlib.util.find_spec(name)
                origin = getattr(sys.modules.get(name), "__file__", other and other.origin)
                self._is_own[name] = origin is None
            else:
                self._is_own[name] = spec is not None and spec.origin != str(self._file)
        return self._is_own[name]

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        top, package = name.partition(".")[0], self._package.__name__
        if level or not self._owns(top):
            return __import__(name, globals, locals, fromlist, level)
        if _Finder not in sys.meta_path:
            sys.meta_path.insert(0, _Finder)
        sys.modules[package] = self._package
        module = __import__(f"{package}.{name}", fromlist=fromlist)
        return module if fromlist else sys.modules[f"{package}.{top}"]


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, _: Any = None, /) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name.startswith(_PREFIX) else None
        if spec is not None and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path)
        return spec


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        """With the file's way of importing, and without cached bytecode, which can be stale."""
        package = sys.modules[self.name.partition(".")[0]]
        vars(module)["__builtins__"] = vars(package)["__builtins__"]
        exec(self.source_to_code(self.get_data(self.path), self.path), vars(module))
