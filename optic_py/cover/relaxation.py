"""The rows known so far, reduced to components that are solved one by one.

Any subset of the rows gives a true lower bound for all of them.
"""

from __future__ import annotations

import numpy as np

from optic_py.budget import Budget, Task
from optic_py.cover.core import Restarts, wants_core
from optic_py.cover.dominance import MAX_ENTRIES
from optic_py.cover.dual import Duals, Reals, dual_bound
from optic_py.cover.exact import Portfolio
from optic_py.cover.greedy import completed, pruned
from optic_py.cover.local import SEARCH
from optic_py.cover.matrix import Indices, Matrix
from optic_py.cover.mip import solve_mip
from optic_py.cover.reduce import reduce

# Past this many entries the exact solvers take longer to load a matrix than they gain on it.
_EXACT_ENTRIES = 1_500_000
# Steps of the dual between two bounds, and the rounds of those before a core is chosen.
_DUAL_STEPS, _CORE_ROUNDS = 16, 3


class Part:
    """One distinct component, with the best cover and bound known for it."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix = matrix
        self.cover: Indices = np.arange(matrix.width)
        self.bound = 0
        self.side_bound = 0  # Written by another thread, so it never steers the search.
        self._is_bounded = False
        self._exact: Portfolio | None = None
        self._local: Restarts | None = None
        self._duals: Duals | None = None
        self._loads: Reals | None = None

    @property
    def solved(self) -> bool:
        return self.bound == len(self.cover)

    def offer(self, start: Indices, budget: Budget) -> None:
        cover = pruned(self.matrix, completed(self.matrix, start, budget))
        if len(cover) < len(self.cover):
            self.cover, self._local = cover, None
        if not self._is_bounded and len(self.matrix.entries) <= MAX_ENTRIES:
            self.bound, self._is_bounded = max(self.bound, dual_bound(self.matrix, budget)), True

    def run_exact(self, work: float, budget: Budget, *, rc2_alone: bool) -> None:
        self._exact = self._exact or Portfolio(self.matrix)
        cover = self._exact.run(work, len(self.cover), budget, alone=rc2_alone)
        self.bound = max(self.bound, self._exact.bound)
        if cover is not None:
            self.cover = cover
        if self.solved:
            self._exact = self._local = None

    def rank_columns(self, budget: Budget) -> None:
        """Where a core pays, find the weights that choose it. The prover goes on from those."""
        if self._loads is None and wants_core(self.matrix, self.cover):
            SEARCH.start()
            duals = Duals(self.matrix)
            for _ in range(_CORE_ROUNDS):
                duals.advance(_DUAL_STEPS, budget)
                self.bound = max(self.bound, duals.bound())
            self._duals, self._loads, self._local = duals, duals.loads, None

    def run_local(self, work: int, seed: int, budget: Budget) -> None:
        self._local = self._local or Restarts(self.matrix, self._loads, seed)
        self.cover = self._local.run(self.cover, self.bound, work, budget)

    def run_duals(self, budget: Budget) -> None:
        """Raise `side_bound`, until as many steps again have not raised it."""
        duals, self._duals = self._duals or Duals(self.matrix), None
        gained_at = max(duals.steps, _DUAL_STEPS)
        while duals.steps < 2 * gained_at:
            duals.advance(_DUAL_STEPS, budget)
            if (bound := duals.bound()) > self.side_bound:
                self.side_bound, gained_at = bound, duals.steps

    def run_mip(self, budget: Budget, *, alone: bool) -> Indices:
        def go_on(bound: int) -> bool:
            self.side_bound = max(self.side_bound, bound)
            return not budget.expired and (alone or max(bound, self.bound) < len(self.cover))

        cover, bound = solve_mip(self.matrix, self.cover, budget.remaining, go_on, heuristics=alone)
        go_on(bound)
        return cover


def _prove(parts: list[Part], budget: Budget) -> None:
    for part in parts:
        part.run_duals(budget)
    for part in parts:
        if len(part.matrix.entries) < _EXACT_ENTRIES and not budget.expired:
            part.run_mip(budget, alone=False)


def _key(matrix: Matrix) -> object:
    is_huge = len(matrix.entries) > MAX_ENTRIES
    return matrix if is_huge else matrix.starts.tobytes() + matrix.entries.tobytes()


class Relaxation:
    """Equal components share one `Part`, which is also taken over from an `earlier` relaxation."""

    def __init__(self, rows: Matrix, earlier: Relaxation | None, budget: Budget) -> None:
        self.rows = rows
        reduction = reduce(rows, budget)
        self._taken = reduction.taken
        self._parts: dict[object, Part] = {}
        self._uses: list[tuple[Part, Indices]] = []
        known = earlier._parts if earlier else {}
        for component in sorted(reduction.components, key=lambda c: len(c.matrix.entries)):
            key = _key(component.matrix)
            if key not in self._parts:
                self._parts[key] = known.get(key) or Part(component.matrix)
            self._uses.append((self._parts[key], component.columns))
        self._prover: Budget | None = None

    @property
    def unsolved(self) -> list[Part]:
        return [part for part in self._parts.values() if not part.solved]

    @property
    def bound(self) -> int:
        return len(self._taken) + sum(max(part.bound, part.side_bound) for part, _ in self._uses)

    def cover(self) -> Indices:
        return np.sort(np.concatenate([self._taken, *(own[p.cover] for p, own in self._uses)]))

    def offer(self, hint: Indices, budget: Budget) -> None:
        """Give each unsolved part a cover near `hint`, and a first bound."""
        hinted = self.rows.mask(hint)
        for part, columns in self._uses:
            if not part.solved:
                part.offer(np.flatnonzero(hinted[columns]), budget)

    def run_exact(self, work: float, budget: Budget, *, rc2_alone: bool) -> None:
        """Give each unsolved part `work`, less a charge for its size."""
        for part in self.unsolved:
            entries = len(part.matrix.entries)
            if entries < min(_EXACT_ENTRIES, work / 300):
                budget.check()
                part.run_exact(work, budget, rc2_alone=rc2_alone)

    def start_prover(self, budget: Budget) -> None:
        """Raise the bound on a second thread, until `stop_prover`."""
        if self._prover is None and (parts := self.unsolved):
            self._prover = own = budget.within(np.inf)
            Task(lambda: _prove(parts, own))

    def stop_prover(self) -> None:
        if self._prover is not None:
            self._prover.deadline = -np.inf
