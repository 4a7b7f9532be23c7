"""`load`: a file or a Python object as a constraint."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from optic_py.circuits.bdmc import Part, to_constraint
from optic_py.circuits.csp import Csp
from optic_py.circuits.trees import CspDefinition
from optic_py.cnf import Cnf
from optic_py.constraints.constraint import Constraint
from optic_py.encoding import Encoding
from optic_py.errors import InputError, require_one_of
from optic_py.formats import c2d, d4, dimacs, formula, objects, script, sdd, stored, xcsp3
from optic_py.formats.options import ReadOptions
from optic_py.formats.recognition import recognise
from optic_py.formats.source import Source, read_source

_READERS: dict[str, Callable[[Source, ReadOptions], Constraint]] = {
    "dimacs": lambda source, _: dimacs.read(source),
    "formula": lambda source, _: formula.read(source),
    "json": lambda source, _: _of_object(stored.read(source))._named(source.stem, source.path),
    "c2d": lambda source, _: c2d.read(source),
    "d4": lambda source, options: d4.read(source, options.variables),
    "sdd": sdd.read,
    "xcsp3": lambda source, _: xcsp3.read(source),
}
FORMATS = ("python", *_READERS)

_PICK = re.compile(r"(.+\.py):([^:/\\]+)", re.IGNORECASE | re.DOTALL)


def load(
    source: Any,
    *,
    format: str | None = None,
    variables: int | None = None,
    vtree: str | os.PathLike[str] | None = None,
) -> Constraint:
    """Read a constraint from a file. `file.py:name` picks one of several; "-" is standard input.

    The format is recognised from the content, unless `format` names it. `variables` is the number
    of variables of a d4 or SDD file, and `vtree` the v-tree of an SDD if it is not beside it.
    """
    return as_constraint(
        source, ReadOptions(format, variables, os.fspath(vtree) if vtree else None)
    )


def as_constraint(source: Any, options: ReadOptions | None = None) -> Constraint:
    if not isinstance(source, str | os.PathLike):
        return _of_object(source)
    found = load_all(source, options or ReadOptions())
    if len(found) > 1:
        names = ", ".join(constraint.name for constraint in found)
        raise InputError(f"{source}: it has several constraints ({names}); pick one as FILE:NAME")
    return found[0]


def all_constraints(sources: Any, options: ReadOptions) -> list[Constraint]:
    """From one source, a list of them or a dict by name. A Python file gives all that it has."""
    if isinstance(sources, Mapping):
        return [
            as_constraint(source, options)._named(str(name)) for name, source in sources.items()
        ]
    found: list[Constraint] = []
    for source in (
        [sources] if isinstance(sources, str) or not isinstance(sources, Iterable) else sources
    ):
        is_file = isinstance(source, str | os.PathLike)
        found += load_all(source, options) if is_file else [_of_object(source)]
    return found


def load_all(source: str | os.PathLike[str], options: ReadOptions) -> list[Constraint]:
    if options.format is not None:
        require_one_of("input format", options.format, FORMATS)
    path, name = os.fspath(source), None
    if (pick := _PICK.fullmatch(path)) and not os.path.exists(path):
        path, name = pick.groups()
    text = read_source(path)
    format = options.format or recognise(text)
    if format == "python":
        return [_of_object(value)._named(key) for key, value in script.read_all(text, name).items()]
    return [_READERS[format](text, options)]


def _of_object(source: Any) -> Constraint:
    if isinstance(source, Constraint):
        return source
    if isinstance(source, Encoding):
        return Constraint(source.name, source._variables, Cnf(tuple(map(tuple, source.clauses))))
    if isinstance(source, Part):
        return to_constraint(source, _leaf_loader())
    if isinstance(source, Csp):
        definition = CspDefinition(source._network())
        return Constraint("csp", definition.variables, definition)
    return objects.of_clauses(source)


def _leaf_loader() -> Callable[[Any, str], Constraint]:
    """Leaves with the same content share one constraint, and so one synthesis or check."""
    loaded: dict[object, Constraint] = {}

    def load_leaf(content: Any, place: str) -> Constraint:
        key = os.fspath(content) if isinstance(content, str | os.PathLike) else id(content)
        if key not in loaded:
            try:
                own = as_constraint(content)
            except InputError as error:
                raise InputError(f"{place}: {error}") from None
            loaded[key] = own._named(own.name, place)
        return loaded[key]

    return load_leaf
