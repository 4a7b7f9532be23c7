"""Clauses, and formulas in conjunctive normal form."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

Clause = tuple[int, ...]


@dataclass(frozen=True)
class Cnf:
    """A conjunction of clauses. Variables that are not inputs are existentially quantified."""

    clauses: tuple[Clause, ...]


def normalized(clauses: Iterable[Iterable[int]]) -> list[Clause]:
    """The same formula without tautologies, repeated literals or repeated clauses."""
    kept: dict[Clause, None] = {}
    for clause in clauses:
        literals = set(clause)
        if not any(-lit in literals for lit in literals):
            kept[tuple(sorted(literals, key=abs))] = None
    return list(kept)


def in_order(clauses: Iterable[Clause]) -> list[Clause]:
    """Short clauses first, and otherwise by their variables."""
    return sorted(clauses, key=lambda clause: (len(clause), [(abs(x), x) for x in clause]))


def variables_of(clauses: Iterable[Iterable[int]]) -> list[int]:
    return sorted({abs(lit) for clause in clauses for lit in clause})


def renamed(clauses: Iterable[Sequence[int]], literal_of: Mapping[int, int]) -> list[Clause]:
    """Put `literal_of[v]` in the place of each variable v."""
    return [
        tuple(literal_of[lit] if lit > 0 else -literal_of[-lit] for lit in clause)
        for clause in clauses
    ]
