"""The variables below each node, and decomposability.

Variables are ranked as a depth-first walk meets them, so that a scope is a few runs of ranks even
in a circuit with 100,000 variables.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from optic_py.circuits.circuit import AND, Circuit

Scope = tuple[tuple[int, int], ...]
"""Rising runs (start, end) of ranks, the end excluded."""


class NotDecomposable(Exception):
    """Two children of the conjunction `node` share `variable`."""

    def __init__(self, node: int, variable: int) -> None:
        self.node, self.variable = node, variable


@dataclass(frozen=True)
class Scopes:
    of_node: list[Scope]
    ranked: list[int]
    """The variable of each rank."""

    def variables(self, node: int) -> list[int]:
        return [v for start, end in self.of_node[node] for v in self.ranked[start:end]]

    def size(self, node: int) -> int:
        return sum(end - start for start, end in self.of_node[node])


def scopes_of(circuit: Circuit) -> Scopes:
    """Raises `NotDecomposable` unless the children of every conjunction have disjoint scopes."""
    rank = _ranks(circuit)
    ranked = list(rank)
    scopes: list[Scope] = []
    for index, node in enumerate(circuit.nodes):
        if not node.children:
            parts: Iterable[Scope] = [((rank[v], rank[v] + 1),) for v in circuit.mentioned(node)]
        else:
            parts = [scopes[child] for child in node.children]
            if node.kind != AND and len(parts := set(parts)) == 1:
                scopes.append(parts.pop())
                continue
        runs: list[tuple[int, int]] = []
        for run in sorted([run for part in parts for run in part]):
            if not runs or run[0] > runs[-1][1]:
                runs.append(run)
            elif run[0] < runs[-1][1] and node.kind == AND:
                raise NotDecomposable(index, ranked[run[0]])
            elif run[1] > runs[-1][1]:
                runs[-1] = (runs[-1][0], run[1])
        scopes.append(tuple(runs))
    return Scopes(scopes, ranked)


def _ranks(circuit: Circuit) -> dict[int, int]:
    """Tall children are walked first, so that the scopes along a deep path are single runs."""
    height: list[int] = []
    for node in circuit.nodes:
        height.append(1 + max([height[child] for child in node.children], default=0))
    rank: dict[int, int] = {}
    seen, stack = set(), [circuit.root]
    while stack:
        index = stack.pop()
        if index not in seen:
            seen.add(index)
            node = circuit.nodes[index]
            stack.extend(sorted(node.children, key=height.__getitem__))
            for variable in circuit.mentioned(node):
                rank.setdefault(variable, len(rank))
    return rank


def missing(whole: Scope, part: Scope) -> Scope:
    """The runs of `whole` that `part`, which lies within it, leaves out."""
    if whole == part:
        return ()
    edges = sorted({x for run in whole for x in run} ^ {x for run in part for x in run})
    return tuple(zip(edges[::2], edges[1::2], strict=True))
