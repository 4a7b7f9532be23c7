"""How the parts of a conjunction hang together, given the variables of each."""

from __future__ import annotations

from collections.abc import Iterable, Sequence


class UnionFind:
    """Disjoint sets of ints, each named by its lowest member."""

    def __init__(self) -> None:
        self._parent: dict[int, int] = {}

    def find(self, item: int) -> int:
        parent = self._parent
        while (above := parent.get(item, item)) != item:
            parent[item] = item = parent.get(above, above)
        return item

    def join(self, items: Iterable[int]) -> None:
        roots = {self.find(item) for item in items}
        self._parent.update(dict.fromkeys(roots, min(roots, default=0)))

    def groups(self, items: Iterable[int]) -> list[list[int]]:
        found: dict[int, list[int]] = {}
        for item in items:
            found.setdefault(self.find(item), []).append(item)
        return list(found.values())


def components(scopes: Sequence[Iterable[int]]) -> list[list[int]]:
    """Groups of parts, by index, such that no two groups share a variable."""
    sets = UnionFind()
    first: dict[int, int] = {}
    for index, scope in enumerate(scopes):
        sets.join([index, *(first.setdefault(variable, index) for variable in scope)])
    return sets.groups(range(len(scopes)))


def blocks(scopes: Sequence[Iterable[int]]) -> list[list[int]]:
    """The smallest groups of parts that meet in a tree, in single variables.

    A conjunction of such groups is PC if each of them is (Bordeaux and Marques-Silva).
    """
    import networkx as nx

    graph = nx.Graph((index, -v) for index, scope in enumerate(scopes) for v in scope)
    sets = UnionFind()
    for block in nx.biconnected_components(graph):
        sets.join(node for node in block if node >= 0)
    return sets.groups(range(len(scopes)))
