"""The modules beside a user's Python file, which no other file must get in place of its own."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib.machinery import ExtensionFileLoader
from pathlib import Path
from types import ModuleType

CURRENT: ContextVar[Neighbours | None] = ContextVar("neighbours", default=None)
"""Those of the file whose code is running."""

_NEVER_REPLACED = {*sys.stdlib_module_names, "__main__", "optic_py"}


class Neighbours:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._modules: dict[str, ModuleType] = {}

    @contextmanager
    def importable(self) -> Iterator[None]:
        """Inside, the folder comes first. After, what was imported from it is put aside."""
        strangers = _take(self._is_stranger)
        before = set(sys.modules)
        sys.modules.update({k: v for k, v in self._modules.items() if k not in before})
        sys.path.insert(0, str(self._folder))
        importlib.invalidate_caches()
        token = CURRENT.set(self)
        try:
            yield
        finally:
            CURRENT.reset(token)
            self._modules.update(_take(lambda name: name not in before and self._is_own(name)))
            with suppress(ValueError):
                sys.path.remove(str(self._folder))
            sys.modules.update(strangers)

    def _is_own(self, name: str) -> bool:
        spec = getattr(sys.modules.get(name), "__spec__", None)
        places = (spec.submodule_search_locations or [spec.origin]) if spec else []
        return any(place and Path(place).parent.resolve() == self._folder for place in places)

    def _is_stranger(self, name: str) -> bool:
        """Whether a module from elsewhere has the name of one in the folder."""
        files = self._folder / f"{name}.py", self._folder / name / "__init__.py"
        return any(file.is_file() for file in files) and not self._is_own(name)


def _take(wanted: Callable[[str], bool]) -> dict[str, ModuleType]:
    """Remove whole packages from `sys.modules`, but none with compiled code: that loads once."""
    modules = sys.modules.copy()
    tops = {name for name in modules if "." not in name and name not in _NEVER_REPLACED}
    tops = set(filter(wanted, tops))
    taken = {name: m for name, m in modules.items() if name.partition(".")[0] in tops}
    for name, module in taken.items():
        if isinstance(getattr(module, "__loader__", None), ExtensionFileLoader):
            tops.discard(name.partition(".")[0])
    return {name: sys.modules.pop(name) for name in taken if name.partition(".")[0] in tops}
