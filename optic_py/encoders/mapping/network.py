"""A CNF as a network of gadgets, some of which compute variables from others."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from optic_py.cnf import Clause

Duties = Mapping[int, frozenset[int]]
"""Variables and their premises. Once a variable's premises have values, the clauses of its cell
alone give it one too, or find a conflict."""


class Cell(NamedTuple):
    clauses: Sequence[Clause]
    scope: frozenset[int]
    duties: Duties

    @staticmethod
    def of(clauses: Sequence[Clause], duties: Duties) -> Cell:
        """A premise that no clause mentions is none."""
        scope = frozenset(map(abs, itertools.chain.from_iterable(clauses))).union(duties)
        return Cell(clauses, scope, {v: own & scope for v, own in duties.items()})


class Network:
    """Cells, which may be replaced, and `fixed` clauses. A cell's number is never used again."""

    def __init__(self, visible: Iterable[int]) -> None:
        self.cells: dict[int, Cell] = {}
        self.cells_of: defaultdict[int, set[int]] = defaultdict(set)
        self.fixed: list[Clause] = []
        self.kept = set(visible)
        """The variables that may not be projected away."""
        self.size = 0
        self._numbers = itertools.count()

    def fix(self, clauses: Collection[Clause]) -> None:
        self.fixed += clauses
        self.kept.update(map(abs, itertools.chain.from_iterable(clauses)))
        self.size += len(clauses)

    def add(self, cell: Cell) -> int:
        self.cells[number := next(self._numbers)] = cell
        for variable in cell.scope:
            self.cells_of[variable].add(number)
        self.size += len(cell.clauses)
        return number

    def add_apart(self, clauses: Iterable[Clause]) -> list[int]:
        """Clauses without duties need not stay together: those on the same variables do."""
        by_scope: dict[frozenset[int], list[Clause]] = {}
        for clause in clauses:
            by_scope.setdefault(frozenset(map(abs, clause)), []).append(clause)
        return [self.add(Cell(own, scope, {})) for scope, own in by_scope.items()]

    def remove(self, number: int) -> None:
        cell = self.cells.pop(number)
        for variable in cell.scope:
            self.cells_of[variable].remove(number)
        self.size -= len(cell.clauses)

    def clauses(self) -> Iterator[Clause]:
        """In the order in which the cells compute."""
        for cell in sorted(self.cells.values(), key=lambda cell: max(cell.scope, default=0)):
            yield from cell.clauses
        yield from self.fixed

    def computed(self, given: Iterable[int]) -> set[int]:
        """The variables to which the duties lead from those given. Premises have lower numbers."""
        known = set(given)
        duties = (duty for cell in self.cells.values() for duty in cell.duties.items())
        for variable, premises in sorted(duties, key=lambda duty: duty[0]):
            if premises <= known:
                known.add(variable)
        return known
