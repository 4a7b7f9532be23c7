"""Python files. They are code, and are run as such."""

from __future__ import annotations

import traceback
from collections.abc import Mapping

from optic_py.circuits.bdmc import Part, contents, descendants
from optic_py.circuits.csp import Csp
from optic_py.constraints.constraint import Constraint
from optic_py.errors import OpticError
from optic_py.formats.readers.neighbours import Neighbours, imported_modules
from optic_py.formats.readers.source import Source


def read_all(source: Source, name: str | None) -> dict[str, object]:
    """The constraint, circuit or CSP of this name, or else all that the file defines."""
    found = {key: v for key, v in _run(source).items() if isinstance(v, Constraint | Part | Csp)}
    if name is not None:
        if name not in found:
            raise source.error(None, f"no constraint {name!r}; it has {', '.join(found) or 'none'}")
        return {name: found[name]}
    if not found:
        raise source.error(None, "it defines no constraint; decorate a function with @constraint")
    distinct: dict[int, tuple[str, object]] = {}
    for key, value in (_without_imported(found) or found).items():
        distinct.setdefault(id(value), (key, value))
    return _roots(source, dict(distinct.values()))


def _without_imported(found: Mapping[str, object]) -> dict[str, object]:
    elsewhere = {id(value) for m in imported_modules() for value in list(vars(m).values())}
    return {key: value for key, value in found.items() if id(value) not in elsewhere}


def _roots(source: Source, found: dict[str, object]) -> dict[str, object]:
    """If a file has circuits, its constraints and inner nodes are taken to be their parts."""
    inner: set[int] = set()
    for value in found.values():
        if isinstance(value, Part) and id(value) not in inner:
            for part in descendants(value):
                inner.update(map(id, contents(part)))
    outer = {key: value for key, value in found.items() if id(value) not in inner}
    roots: dict[str, object] = {k: v for k, v in outer.items() if isinstance(v, Part)}
    if roots and (rest := [key for key in outer if key not in roots]):
        source.warn(
            None, f"only its circuits are read, not {', '.join(rest)}; pick one as FILE:NAME"
        )
    return roots or found


def _run(source: Source) -> dict[str, object]:
    try:
        code = compile(source.text, source.path, "exec", dont_inherit=True)
        return Neighbours(source.path).run(code)
    except SyntaxError as error:
        raise source.error(error.lineno, f"SyntaxError: {error.msg}") from error
    except (Exception, SystemExit) as error:
        if isinstance(error, OpticError) and str(error).startswith(source.path):
            raise
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == source.path]
        cause = error if isinstance(error, OpticError) else f"{type(error).__name__}: {error}"
        raise source.error(lines[-1] if lines else None, str(cause)) from error
