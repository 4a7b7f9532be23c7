"""Constraints from plain Python objects."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from optic_py import limits
from optic_py.cnf import Cnf, variables_of
from optic_py.constraints.constraint import Constraint
from optic_py.errors import InputError
from optic_py.variables import Variables


def _is_int(value: object) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def of_clauses(source: Any) -> Constraint:
    """A list of clauses, or a PySAT CNF."""
    listed = getattr(source, "clauses", source)
    if not isinstance(listed, Iterable):
        raise InputError(f"cannot read a constraint from a {type(source).__name__}")
    clauses = []
    for index, clause in enumerate(listed):
        literals: list[Any] = list(clause) if isinstance(clause, Iterable) else [None]
        if not all(_is_int(x) and 0 < abs(x) <= limits.VARIABLES for x in literals):
            raise InputError(f"clause {index}: {clause!r:.60} is not a list of non-zero ints")
        clauses.append(tuple(map(int, literals)))
    top = max([getattr(source, "nv", 0), *variables_of(clauses)])
    return Constraint("cnf", Variables.numbered(range(1, top + 1)), Cnf(tuple(clauses)))
