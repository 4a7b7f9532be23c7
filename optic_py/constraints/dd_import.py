"""`dd` without the import of networkx, which takes a tenth of a second and only serves to draw."""

from __future__ import annotations

import sys
from importlib import import_module
from threading import Lock
from types import ModuleType
from typing import Any

_lock = Lock()


class _Later(ModuleType):
    """Stands in for a module, and imports it when something is asked of it."""

    def __getattr__(self, name: str) -> Any:
        if sys.modules.get(self.__name__) is self:
            if name == "MultiDiGraph":  # All that `dd` wants at first, for an annotation.
                return Any
            del sys.modules[self.__name__]
        return getattr(import_module(self.__name__), name)


def import_dd() -> None:
    """Afterwards all of `dd` works as ever, and so does `import networkx`."""
    with _lock:
        if "dd" not in sys.modules and "networkx" not in sys.modules:
            sys.modules["networkx"] = later = _Later("networkx")
            try:
                import_module("dd")
            finally:
                if sys.modules.get("networkx") is later:
                    del sys.modules["networkx"]
