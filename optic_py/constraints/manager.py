"""The one place that touches `dd`'s two back ends."""

from __future__ import annotations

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
    return builder.diagram(_copy(root, False, builder, {}, budget))


def _copy(
    node: Node,
    negate: bool,
    builder: DiagramBuilder,
    copies: dict[tuple[int, bool], int],
    budget: Budget,
) -> int:
    negated = node.negated
    negate ^= negated
    key = (int(~node if negated else node), negate)
    if key not in copies:
        if node.var is None:
            return int(not negate)
        low = _copy(node.low, negate, builder, copies, budget)
        high = _copy(node.high, negate, builder, copies, budget)
        copies[key] = builder.node(node.level, low, high)
        if not len(copies) % 4096:
            budget.check()
    return copies[key]
