"""The choice between the two forms of a space."""

from __future__ import annotations

from collections.abc import Iterable

from optic_py import memory
from optic_py.budget import Budget
from optic_py.constraints.diagram import Diagram
from optic_py.valuations.dense import DenseSpace
from optic_py.valuations.space import Space
from optic_py.valuations.symbolic import SymbolicSpace

DENSE_VARIABLES = 18
"""Up to here a set is a table of 3**n bits, 57 MB at most; above, it is a BDD."""

# The peak of a synthesis on tables, for each partial valuation.
_BYTES = 3


def space_over(diagram: Diagram, extra: Iterable[int], budget: Budget) -> Space:
    """A space over the variables that a function depends on, and some `extra` ones."""
    wanted = {*diagram.support(), *extra}
    if len(wanted) <= DENSE_VARIABLES and _BYTES * 3 ** len(wanted) < memory.available():
        return DenseSpace(sorted(wanted), budget)
    ordered = [v for v in diagram.order if v in wanted]
    return SymbolicSpace(ordered + sorted(wanted.difference(ordered)), budget)
