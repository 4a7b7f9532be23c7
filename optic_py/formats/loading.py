"""`load`: recognise a file by its content, and hand it to its reader."""

from __future__ import annotations

import os
import re
from typing import Any

from optic_py.cnf import Cnf
from optic_py.constraints.constraint import Constraint
from optic_py.encoding import Encoding
from optic_py.errors import InputError
from optic_py.formats import dimacs, formula, script
from optic_py.formats.source import Source, read_source

_READERS = {"dimacs": dimacs.read, "formula": formula.read}
FORMATS = ("python", *_READERS)

_PICK = re.compile(r"(.+\.py):([^:/\\]+)", re.IGNORECASE | re.DOTALL)


def load(source: str | os.PathLike[str], *, format: str | None = None) -> Constraint:
    """Read a constraint from a file. `file.py:name` picks one of several; "-" is standard input.

    The format is recognised from the content, unless `format` names it.
    """
    found = load_all(source, format=format)
    if len(found) > 1:
        names = ", ".join(constraint.name for constraint in found)
        raise InputError(f"{source}: it has several constraints ({names}); pick one as FILE:NAME")
    return found[0]


def load_all(source: str | os.PathLike[str], *, format: str | None = None) -> list[Constraint]:
    if format is not None and format not in FORMATS:
        raise InputError(f"the input format must be one of {', '.join(FORMATS)}, not {format!r}")
    path, name = os.fspath(source), None
    if (pick := _PICK.fullmatch(path)) and not os.path.exists(path):
        path, name = pick.groups()
    text = read_source(path)
    format = format or _recognise(text)
    if format == "python":
        return script.read_all(text, name)
    return [_READERS[format](text)]


def _recognise(source: Source) -> str:
    if source.suffix == ".py":
        return "python"
    for _, line in source.lines():
        return "formula" if re.match(r"//|var\s|\S+\s*=", line) else "dimacs"
    raise source.error(None, "the file is empty")


def as_constraint(source: Any) -> Constraint:
    if isinstance(source, Encoding):
        return Constraint(source.name, source._variables, Cnf(tuple(map(tuple, source.clauses))))
    return source if isinstance(source, Constraint) else load(source)
