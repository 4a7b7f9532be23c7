"""Sets of partial valuations as BDDs, for constraints too wide for a table."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from optic_py import limits
from optic_py.budget import Budget
from optic_py.constraints.compile import BddTooLarge
from optic_py.constraints.diagram import Diagram
from optic_py.constraints.manager import Node, export, is_overfull, name, new_manager
from optic_py.valuations.space import OPEN, Points, Space

_MAX_NODES = 3_000_000
_HUGE = 1e300


def require_narrow(variables: int) -> None:
    if variables > limits.SYNTHESIS_VARIABLES:
        raise BddTooLarge(f"it has {variables:,} variables, over {limits.SYNTHESIS_VARIABLES}")


class SymbolicSpace(Space):
    """Each variable has an "is assigned" level and, just below, a level for its value.

    No set depends on the value of an unassigned variable.
    """

    def __init__(self, variables: Sequence[int], budget: Budget) -> None:
        super().__init__(variables, budget)
        require_narrow(len(variables))
        self._manager = manager = new_manager(2 * len(variables))
        self._assigned = [manager.var(name(2 * i)) for i in self.positions]
        self._value = [manager.var(name(2 * i + 1)) for i in self.positions]
        self._steps = 0
        self.is_table = False
        self.sweep_cost = 300_000_000

    def _branch(self, position: int, false: Node, true: Node, unassigned: Node) -> Node:
        ite = self._manager.ite
        return ite(self._assigned[position], ite(self._value[position], true, false), unassigned)

    def empty(self) -> Node:
        return self._manager.false

    def everything(self) -> Node:
        return self._manager.true

    def of_points(self, points: Points) -> Node:
        """Build the trie of the points from its leaves up, sharing equal branches."""
        if not len(points):
            return self.empty()
        points = np.unique(points, axis=0)
        nodes = [self.empty(), self.everything()]
        ids = np.ones(len(points), dtype=np.int64)
        for position in reversed(self.positions):
            self.budget.check()
            starts = np.r_[True, (points[1:, :position] != points[:-1, :position]).any(axis=1)]
            children = np.zeros((int(starts.sum()), 3), dtype=np.int64)
            children[np.cumsum(starts) - 1, points[:, position]] = ids
            distinct, inverse = np.unique(children, axis=0, return_inverse=True)
            branches = [self._branch(position, *(nodes[i] for i in row)) for row in distinct]
            nodes, ids, points = [self.empty(), *branches], inverse.ravel() + 1, points[starts]
        return nodes[int(ids[0])]

    def above(self, points: Points, *, or_nearly: bool) -> Node:
        sets = [self.empty()]
        for point in points.tolist():
            self.budget.check()
            exactly = nearly = self.everything()
            for position in reversed(self.positions):
                if point[position] != OPEN:
                    assigned, value = self._assigned[position], self._value[position]
                    agrees = assigned & (value if point[position] else ~value)
                    nearly = self._manager.ite(agrees, nearly, exactly & ~assigned)
                    exactly &= agrees
            sets.append(nearly if or_nearly else exactly)
        while len(sets) > 1:
            sets = [*sets[2:], sets[0] | sets[1]]
        return sets[0]

    def models(self, diagram: Diagram) -> Node:
        value = dict(zip(self.variables, self._value, strict=True))
        nodes = [self.empty(), self.everything()]
        for level, low, high in diagram.nodes[2:]:
            self.budget.check()
            nodes.append(self._manager.ite(value[diagram.order[level]], nodes[high], nodes[low]))
        total = self.everything()
        for assigned in reversed(self._assigned):
            total &= assigned
        return nodes[diagram.root] & total

    def add_moved(self, target: Node, source: Node, position: int, old: int, new: int) -> Node:
        self.budget.check()
        state = {name(2 * position): old != OPEN, name(2 * position + 1): old == 1}
        assigned, value = self._assigned[position], self._value[position]
        at_new = ~assigned if new == OPEN else assigned & (value if new else ~value)
        result = target | (self._manager.let(state, source) & at_new)
        self._steps += 1
        if self._steps % 4 == 0 and (len(result) > _MAX_NODES or is_overfull(self._manager)):
            raise BddTooLarge(f"a BDD of its partial valuations has over {_MAX_NODES:,} nodes")
        return result

    def is_empty(self, members: Node) -> bool:
        return bool(members == self.empty())

    def sample(self, members: Node, limit: int, rng: np.random.Generator) -> tuple[Points, float]:
        """Walk down from the root: along every path if there are few, else along random ones."""
        diagram = export(members, tuple(range(2 * len(self.variables))), self.budget)
        levels, lows, highs = np.array(diagram.nodes).T
        # children[i][state][node] follows a state of variable i; paths[i][node] counts from there.
        nodes = np.arange(len(levels))
        paths = [(nodes == 1).astype(np.float64)]

        def children(position: int, at: np.ndarray) -> np.ndarray:
            tested = levels[at] == 2 * position
            unassigned, below = np.where(tested, lows[at], at), np.where(tested, highs[at], at)
            tested = levels[below] == 2 * position + 1
            by_value = [np.where(tested, side[below], below) for side in (lows, highs)]
            return np.stack([*by_value, unassigned], axis=1)

        for position in reversed(self.positions):
            paths.append(np.minimum(paths[-1][children(position, nodes)].sum(axis=1), _HUGE))
        total = float(paths.pop()[diagram.root])
        complete = total <= limit
        at = np.full(int(total > 0) if complete else limit, diagram.root)
        points = np.zeros((len(at), len(self.variables)), dtype=np.uint8)
        for position in self.positions:
            below = children(position, at)
            weights = paths.pop()[below]
            if complete:
                walks, states = np.nonzero(weights)
                points = points[walks]
            else:
                ends = weights.cumsum(axis=1)
                walks = np.arange(len(at))
                states = (ends > rng.random((len(at), 1)) * ends[:, -1:]).argmax(axis=1)
            points[:, position], at = states, below[walks, states]
        return points, total
