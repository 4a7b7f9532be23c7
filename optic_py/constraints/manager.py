"""The one place that touches `dd`'s two back ends."""

from __future__ import annotations

import sys
from typing import Any

from optic_py.budget import Budget
from optic_py.constraints.diagram import Diagram, DiagramBuilder

Node = Any
"""A `dd` function, of either back end."""


_PYTHON_NODES = 1_500_000  # About 1 GB.


def new_manager(levels: int) -> Any:
    """A manager with the variables `name(0)`, `name(1)`, ... in that order, which never changes.

    The back ends reorder differently, and both must give the same clauses.
    """
    try:
        from dd import cudd

        manager = cudd.BDD(memory_estimate=2**30, initial_cache_size=2**14)
    except ImportError:
        from dd import autoref

        manager = autoref.BDD()
        # It recurses once or twice for each level.
        sys.setrecursionlimit(max(sys.getrecursionlimit(), 200 + 3 * levels))
    manager.configure(reordering=False)
    manager.declare(*map(name, range(levels)))
    return manager


def is_overfull(manager: Any) -> bool:
    """Collect the garbage that `dd.autoref` leaves to us, and see if too much is alive still."""
    if not hasattr(manager, "collect_garbage") or len(manager) < _PYTHON_NODES:
        return False
    manager.collect_garbage()
    return len(manager) > _PYTHON_NODES // 2


def name(level: int) -> str:
    return f"v{level}"


def export(root: Node, order: tuple[int, ...], budget: Budget) -> Diagram:
    """Copy a function out of its manager. `order[level]` is the variable at each level."""
    builder = DiagramBuilder(order)
    copies: dict[tuple[int, bool], int] = {}

    def resolved(node: Node, negate: bool) -> tuple[Node, tuple[int, bool]]:
        """The node without its complement mark, and a key for the function meant."""
        plain = ~node if node.negated else node
        return plain, (int(plain), negate != node.negated)

    stack = [resolved(root, False)]
    _, root_key = stack[0]
    while stack:
        node, key = stack[-1]
        if key not in copies and node.var is None:
            copies[key] = int(not key[1])
        if key not in copies:
            low, high = resolved(node.low, key[1]), resolved(node.high, key[1])
            if waiting := [child for child in (high, low) if child[1] not in copies]:
                stack += waiting
                continue
            copies[key] = builder.node(node.level, copies[low[1]], copies[high[1]])
            if not len(copies) % 4096:
                budget.check()
        stack.pop()
    return builder.diagram(copies[root_key])
