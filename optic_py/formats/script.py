"""Python files. They are code, and are run as such."""

from __future__ import annotations

import sys
import traceback
from pathlib import Path
from types import ModuleType

from optic_py.circuits.bdmc import Part, descendants
from optic_py.circuits.csp import Csp
from optic_py.constraints.constraint import Constraint
from optic_py.errors import OpticError
from optic_py.formats.source import Source

_MODULE = "__optic__"


def read_all(source: Source, name: str | None) -> dict[str, object]:
    """The constraint, circuit or CSP of this name, or else all that the file defines."""
    values = _run(source)
    found = {key: v for key, v in values.items() if isinstance(v, Constraint | Part | Csp)}
    if name is not None:
        if name not in found:
            raise source.error(None, f"no constraint {name!r}; it has {', '.join(found) or 'none'}")
        found = {name: found[name]}
    if not found:
        raise source.error(None, "it defines no constraint; decorate a function with @constraint")
    inner: set[object] = set()
    for value in found.values():
        if isinstance(value, Part) and value not in inner:
            for part in descendants(value):
                inner.update(child for child in part._children if isinstance(child, Part))
    if roots := {k: v for k, v in found.items() if isinstance(v, Part) and v not in inner}:
        found = dict(roots)  # The file's constraints and nodes are the parts of its circuits.
    imported = {
        key
        for key, value in found.items()
        if isinstance(value, Constraint) and not value._place.startswith(source.path + ":")
    }
    distinct: dict[int, tuple[str, object]] = {}
    for key, value in found.items():
        if key not in imported or len(imported) == len(found):
            distinct.setdefault(id(value), (key, value))
    return dict(distinct.values())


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
