"""The linear relaxation of a cover, kept in HiGHS while cuts are added and columns are fixed."""

from __future__ import annotations

import numpy as np

from optic_py.budget import Budget
from optic_py.cover.cuts import TOLERANCE, Inequalities, Reals
from optic_py.cover.matrix import Indices

_OPTIONS = {
    "presolve": "off",  # Each solve starts from the basis of the last.
    "simplex_dual_edge_weight_strategy": 1,  # Devex, whose weights cost nothing when rows change.
    "simplex_iteration_limit": 300,  # A slice: HiGHS cannot be stopped cheaply in any other way.
}
# An inequality leaves the programme when it has been slack after this many solves in a row.
_PATIENCE = 4
# Inequalities added at once: half as many as there are columns, but at least so many.
_FEWEST_ADDED = 100
# Entries added at once, so that a step stays short where rows are long.
_MOST_ADDED_ENTRIES = 200_000


class Programme:
    """Holds only the inequalities that were violated lately, which keeps the simplex quick."""

    def __init__(self, known: Inequalities, rng: np.random.Generator) -> None:
        import highspy

        self._known, self._rng = known, rng
        self._status = highspy.HighsModelStatus
        self._highs = highs = highspy.Highs()
        highs.silent()
        for option, value in _OPTIONS.items():
            highs.setOptionValue(option, value)
        width = known.matrix.width
        highs.addVars(width, np.zeros(width), np.full(width, np.inf))
        highs.changeColsCost(width, np.arange(width, dtype=np.int32), np.ones(width))
        self.held: Indices = np.arange(0)
        self._idle: Indices = np.arange(0)
        self.point: Reals = np.zeros(width)
        self.value = 0.0

    def decide(self, column: int, taken: bool | None) -> None:
        """None frees it again. A free column has no upper limit, as the checker assumes none."""
        self._highs.changeColBounds(column, *((0, np.inf) if taken is None else (taken, taken)))

    def duals(self) -> Reals:
        """A weight for each inequality that is `held`."""
        return np.array(self._highs.getSolution().row_dual).clip(min=0.0)

    def solve(self, budget: Budget) -> None:
        """Find the best `point` under the inequalities held. If HiGHS fails, it is a poor one."""
        highs = self._highs
        while True:
            budget.check()
            highs.run()
            if highs.getModelStatus() != self._status.kIterationLimit:
                break
        self.value, self.point = highs.getObjectiveValue(), np.array(highs.getSolution().col_value)

    def add_violated(self) -> bool:
        """Hold the inequalities that `point` is farthest from. False if it meets them all."""
        known, slacks = self._known, self._known.slacks(self.point)
        self._idle = np.where(slacks[self.held] > TOLERANCE, self._idle + 1, 0)
        slacks[self.held] = 0
        if not len(violated := np.flatnonzero(slacks < -10 * TOLERANCE)):
            return False
        sizes = known.matrix.sizes[violated]
        distances = -slacks[violated] / np.sqrt(sizes * known.demands[violated])
        # Chance breaks ties, which would else all fall in one corner of the matrix.
        order = np.argsort(-distances * self._rng.uniform(1, 1.2, len(violated)), kind="stable")
        affordable = 1 + int(np.searchsorted(np.cumsum(sizes[order]), _MOST_ADDED_ENTRIES))
        added = violated[order[: min(affordable, max(_FEWEST_ADDED, known.matrix.width // 2))]]
        part, coefficients = known.take(added)
        self._highs.addRows(
            *(len(added), known.demands[added].astype(float), np.full(len(added), np.inf)),
            *(len(part.entries), part.starts[:-1].astype(np.int32), part.entries),
            coefficients.astype(float),
        )
        self.held = np.concatenate([self.held, added])
        self._idle = np.concatenate([self._idle, np.zeros_like(added)])
        return True

    def drop_idle(self) -> None:
        """Only when there are enough of them to pay for a new factorization."""
        idle = self._idle >= _PATIENCE
        if 10 * idle.sum() > len(idle):
            self._highs.deleteRows(int(idle.sum()), np.flatnonzero(idle).astype(np.int32))
            self.held, self._idle = self.held[~idle], self._idle[~idle]
