"""The exact solvers of one component, which take turns. Most go to the one with the best bound.

No one of them is best: RC2 settles most instances, RC2 in stages those with many short rows, and
cuts with branching those whose linear relaxation is nearly tight.
"""

from __future__ import annotations

from typing import Protocol

from optic_py.budget import Budget
from optic_py.cover.matrix import Indices, Matrix
from optic_py.cover.rc2 import CoverRC2

# Matrix entries that local search touches in the time of one SAT propagation.
_WORK_PER_PROPAGATION = 100
# The same for a step of the simplex, for each column; and the most columns that it is tried on.
_WORK_PER_COLUMN, _MOST_COLUMNS = 50_000, 6_000
# Each RC2 gets this much before the cuts begin. Then the leader gets so many times another's.
_TRIAL_WORK, _LEADER_SHARE = 1_500_000_000, 5


class _Solver(Protocol):
    @property
    def bound(self) -> int: ...

    def run(self, work: float, goal: int, budget: Budget) -> Indices | None:
        """A minimum cover, if one turns up. `goal` is the size of the best that is known."""


class _Cores:
    def __init__(self, matrix: Matrix, staged: bool) -> None:
        self._rc2 = CoverRC2(matrix, staged=staged)

    @property
    def bound(self) -> int:
        return int(self._rc2.cost)

    def run(self, work: float, goal: int, budget: Budget) -> Indices | None:
        return self._rc2.advance(work / _WORK_PER_PROPAGATION, budget)


class _Cuts:
    def __init__(self, matrix: Matrix, goal: int) -> None:
        from optic_py.cover.proof import Prover  # Late, as easy runs have no use for it.

        self._matrix, self._prover, self._credit = matrix, Prover(matrix, goal), 0.0

    @property
    def bound(self) -> int:
        return self._prover.bound

    def run(self, work: float, goal: int, budget: Budget) -> Indices | None:
        self._prover.goal, self._credit = goal, self._credit + work
        while self._credit > 0 and self._prover.advance(budget):
            self._credit -= _WORK_PER_COLUMN * self._matrix.width
        cover = self._prover.cover
        is_better = cover is not None and len(cover) < goal and self._matrix.hits(cover).all()
        return cover if is_better else None


class Portfolio:
    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix
        self._solvers: list[_Solver] = [_Cores(matrix, staged=False)]
        self._spent = [0.0]

    @property
    def bound(self) -> int:
        return max(solver.bound for solver in self._solvers)

    def run(self, work: float, goal: int, budget: Budget, *, alone: bool) -> Indices | None:
        """One turn, which gives a minimum cover if it finds one. Plain RC2 may be left `alone`."""
        if not alone and len(self._solvers) == 1:
            self._solvers.append(_Cores(self._matrix, staged=True))
            self._spent.append(0.0)
            if self._matrix.width <= _MOST_COLUMNS:
                self._solvers.append(_Cuts(self._matrix, goal))
                self._spent.append(_TRIAL_WORK)
        turn = 0 if alone else min(range(len(self._solvers)), key=self._used)
        self._spent[turn] += work
        return self._solvers[turn].run(work, goal, budget)

    def _used(self, index: int) -> float:
        spent, leads = self._spent[index], self._solvers[index].bound == self.bound
        return max(min(spent, _TRIAL_WORK), spent / _LEADER_SHARE) if leads else spent
