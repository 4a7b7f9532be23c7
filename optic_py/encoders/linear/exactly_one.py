"""Exactly one of many literals, as one row and one column of a grid."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from math import isqrt

from optic_py.cnf import Clause
from optic_py.encoders.one_of import one_of, one_of_size


def exactly_one(literals: Sequence[int], fresh: Iterator[int]) -> list[Clause]:
    """Each row and each column has a variable that equals its disjunction."""
    width = _plan(len(literals))[1]
    if not width:
        return list(one_of(literals, fresh, exactly=True))
    rows = [literals[i : i + width] for i in range(0, len(literals), width)]
    clauses: list[Clause] = []
    for lines in (rows, [literals[i::width] for i in range(width)]):
        chosen = [next(fresh) for _ in lines]
        for variable, line in zip(chosen, lines, strict=True):
            clauses += [*((-literal, variable) for literal in line), (*line, -variable)]
        clauses += exactly_one(chosen, fresh)
    return clauses


def exactly_one_cost(count: int) -> int:
    return _plan(count)[0]


@lru_cache(1 << 12)
def _plan(count: int) -> tuple[int, int]:
    """The fewest clauses, and the grid's width; or 0 if a chain is smaller."""
    plans = [(one_of_size(count, exactly=True), 0)]
    for width in range(max(2, isqrt(count) // 2), isqrt(count) + 1):
        sides = (width, -(-count // width))
        plans.append((2 * count + sum(side + exactly_one_cost(side) for side in sides), width))
    return min(plans)
