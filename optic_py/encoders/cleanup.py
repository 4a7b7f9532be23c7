"""Simplifications that keep an encoding's models on the inputs, and each of the four strengths."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from optic_py.budget import Budget
from optic_py.cnf import Clause, normalized, renamed, variables_of
from optic_py.propagation import Propagator
from optic_py.structure import UnionFind
from optic_py.variables import Variables


def tidied(clauses: Iterable[Clause], variables: Variables, budget: Budget) -> list[Clause]:
    """Apply unit clauses and equivalences, and number the auxiliary variables without gaps."""
    inputs = set(variables.inputs)
    result = _with_units_applied(normalized(budget.watched(clauses)), inputs, budget)
    if equal := _equivalences(result, inputs):
        tied = set(equal)
        result = normalized(
            clause if tied.isdisjoint(clause) else [equal.get(x, x) for x in clause]
            for clause in budget.watched(result)
        )
    auxiliary = [v for v in variables_of(result) if v not in inputs]
    number = {v: v for v in inputs} | {v: i for i, v in enumerate(auxiliary, variables.top + 1)}
    return renamed(budget.watched(result), number)


def _with_units_applied(
    clauses: list[Clause], inputs: Collection[int], budget: Budget
) -> list[Clause]:
    if all(len(clause) > 1 for clause in clauses):
        return clauses
    true = Propagator(budget.watched(clauses)).closure(())
    if true is None:
        return [()]
    false = {-literal for literal in true}
    rest = dict.fromkeys(
        clause if false.isdisjoint(clause) else tuple(x for x in clause if x not in false)
        for clause in budget.watched(clauses)
        if true.isdisjoint(clause)
    )
    return [(literal,) for literal in sorted(true, key=abs) if abs(literal) in inputs] + list(rest)


def _equivalences(clauses: list[Clause], inputs: Collection[int]) -> dict[int, int]:
    """For auxiliary literals that two binary clauses tie to others, the one to stand for them."""
    binary = {clause for clause in clauses if len(clause) == 2}
    sets, tied = UnionFind(), set[int]()
    for a, b in binary:
        if (-a, -b) in binary:
            sets.join((a, -b))
            tied.update((a, -b))
    equal = {}
    for group in sets.groups(tied):
        if len(set(map(abs, group))) == len(group):
            chosen = min(group, key=lambda literal: (abs(literal) not in inputs, abs(literal)))
            equal.update({literal: chosen for literal in group if abs(literal) not in inputs})
    return equal
