"""Python files. They are code, and are run as such."""

from __future__ import annotations

import sys
import traceback
from pathlib import Path
from types import ModuleType

from optic_py.constraints.constraint import Constraint
from optic_py.errors import OpticError
from optic_py.formats.source import Source

_MODULE = "__optic__"


def read_all(source: Source, name: str | None) -> list[Constraint]:
    """The constraint of this name, or else all that the file defines."""
    found = {key: value for key, value in _run(source).items() if isinstance(value, Constraint)}
    if name is not None:
        if name not in found:
            raise source.error(None, f"no constraint {name!r}; it has {', '.join(found) or 'none'}")
        found = {name: found[name]}
    if not found:
        raise source.error(None, "it defines no constraint; decorate a function with @constraint")
    own = {key: value for key, value in found.items() if value._place.startswith(source.path + ":")}
    distinct: dict[int, Constraint] = {}
    for key, value in (own or found).items():
        distinct.setdefault(id(value), value._named(key))
    return list(distinct.values())


def _run(source: Source) -> dict[str, object]:
    """Run the file as a module that can import its neighbours."""
    module = sys.modules[_MODULE] = ModuleType(_MODULE)
    module.__file__ = source.path
    folder = str(Path(source.path).resolve().parent)
    sys.path.insert(0, folder)
    try:
        exec(compile(source.text, source.path, "exec", dont_inherit=True), vars(module))
    except SyntaxError as error:
        raise source.error(error.lineno, f"SyntaxError: {error.msg}") from error
    except (Exception, SystemExit) as error:
        if isinstance(error, OpticError) and str(error).startswith(source.path):
            raise
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == source.path]
        cause = error if isinstance(error, OpticError) else f"{type(error).__name__}: {error}"
        raise source.error(lines[-1] if lines else None, str(cause)) from error
    finally:
        if folder in sys.path:
            sys.path.remove(folder)
        sys.modules.pop(_MODULE, None)
    return vars(module)
