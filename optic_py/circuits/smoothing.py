"""Smoothing: give every child of a disjunction the same variables."""

from __future__ import annotations

from optic_py.budget import Budget
from optic_py.circuits.builder import Builder
from optic_py.circuits.circuit import OR, Circuit
from optic_py.circuits.scopes import missing, scopes_of

# Runs up to this long are listed variable by variable.
_SHORT_RUN = 16


def smoothed(circuit: Circuit, budget: Budget) -> Circuit:
    """An equivalent smooth circuit. Variables that it never mentions stay out."""
    scopes = scopes_of(circuit)
    builder = Builder(circuit.domains)
    free = _FreeRuns(builder, circuit, scopes.ranked)
    new: list[int] = []
    for index, node in enumerate(circuit.nodes):
        children = [new[child] for child in node.children]
        if node.kind == OR:
            budget.check()
            for place, child in enumerate(node.children):
                if gaps := missing(scopes.of_node[index], scopes.of_node[child]):
                    fillers = [filler for gap in gaps for filler in free.nodes(*gap)]
                    children[place] = builder.all_of([children[place], builder.all_of(fillers)])
        new.append(builder.like(node, children))
    return builder.circuit(new[-1], deterministic=circuit.deterministic)


class _FreeRuns:
    """Nodes that say "these variables have any value".

    A long run extends the last one with the same start or end. So the runs that a deep decision
    chain skips cost one node each, not one edge for each variable.
    """

    def __init__(self, builder: Builder, circuit: Circuit, ranked: list[int]) -> None:
        self._builder, self._circuit, self._ranked = builder, circuit, ranked
        self._single: dict[int, int] = {}
        self._made: dict[tuple[int, int], int] = {}
        self._last_end: dict[int, int] = {}
        self._last_start: dict[int, int] = {}

    def nodes(self, start: int, end: int) -> list[int]:
        if end - start <= _SHORT_RUN:
            return [self._any_value(rank) for rank in range(start, end)]
        if (start, end) not in self._made:
            middle = self._last_end.get(start, end)
            if middle >= end:
                middle = self._last_start.get(end, start)
            if not start < middle < end:
                step = 1 << ((start ^ (end - 1)).bit_length() - 1)
                middle = (end - 1) // step * step
            parts = self.nodes(start, middle) + self.nodes(middle, end)
            self._made[start, end] = self._builder.all_of(parts)
            self._last_end[start], self._last_start[end] = end, start
        return [self._made[start, end]]

    def _any_value(self, rank: int) -> int:
        if rank not in self._single:
            domain = self._circuit.domain_of(self._ranked[rank])
            self._single[rank] = self._builder.any_of(map(self._builder.literal, domain))
        return self._single[rank]
