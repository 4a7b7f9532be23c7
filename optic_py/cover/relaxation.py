"""The rows known so far, reduced to components that are solved one by one.

Any subset of the rows gives a true lower bound for all of them.
"""

from __future__ import annotations

import numpy as np

from optic_py.budget import Budget, Task
from optic_py.cover.greedy import completed, dual_bound, pruned
from optic_py.cover.local import LocalSearch
from optic_py.cover.matrix import Indices, Matrix
from optic_py.cover.mip import solve_mip
from optic_py.cover.rc2 import CoverRC2
from optic_py.cover.reduce import reduce

# Past this many entries the exact solvers take longer to load a matrix than they gain on it.
_EXACT_ENTRIES = 1_500_000
# Matrix entries that local search touches in the time of one SAT propagation.
_WORK_PER_PROPAGATION = 100


class Part:
    """One distinct component, with the best cover and bound known for it."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix = matrix
        self.cover: Indices = np.arange(matrix.width)
        self.bound = 0
        self.mip_bound = 0  # Written by another thread, so it never steers the search.
        self._rc2: CoverRC2 | None = None
        self._local: LocalSearch | None = None

    @property
    def solved(self) -> bool:
        return self.bound == len(self.cover)

    def offer(self, start: Indices, budget: Budget) -> None:
        cover = pruned(self.matrix, completed(self.matrix, start, budget))
        if len(cover) < len(self.cover):
            self.cover, self._local = cover, None

    def run_rc2(self, work: float, budget: Budget) -> None:
        self._rc2 = self._rc2 or CoverRC2(self.matrix)
        cover = self._rc2.advance(work / _WORK_PER_PROPAGATION, budget)
        self.bound = max(self.bound, self._rc2.cost)
        if cover is not None:
            self.cover = cover
        if self.solved:
            self._rc2 = self._local = None

    def run_local(self, work: int, seed: int, budget: Budget) -> None:
        self._local = self._local or LocalSearch(self.matrix, self.cover, len(self.cover), seed)
        cover = self._local.run(self.bound, work, budget)
        if cover is not None:
            self.cover = cover

    def run_mip(self, budget: Budget, *, alone: bool) -> Indices:
        def go_on(bound: int) -> bool:
            self.mip_bound = max(self.mip_bound, bound)
            return not budget.expired and (alone or max(bound, self.bound) < len(self.cover))

        cover, bound = solve_mip(self.matrix, self.cover, budget.remaining, go_on, heuristics=alone)
        go_on(bound)
        return cover


class Relaxation:
    """Equal components share one `Part`, which is also taken over from an `earlier` relaxation."""

    def __init__(self, rows: Matrix, earlier: Relaxation | None, budget: Budget) -> None:
        self.rows = rows
        reduction = reduce(rows, budget)
        self._taken = reduction.taken
        self._parts: dict[bytes, Part] = {}
        self._uses: list[tuple[Part, Indices]] = []
        known = earlier._parts if earlier else {}
        for component in sorted(reduction.components, key=lambda c: len(c.matrix.entries)):
            key = component.matrix.starts.tobytes() + component.matrix.entries.tobytes()
            if key not in self._parts:
                self._parts[key] = known.get(key) or Part(component.matrix)
            self._uses.append((self._parts[key], component.columns))
        self._prover: Budget | None = None

    @property
    def unsolved(self) -> list[Part]:
        return [part for part in self._parts.values() if not part.solved]

    @property
    def bound(self) -> int:
        return len(self._taken) + sum(max(part.bound, part.mip_bound) for part, _ in self._uses)

    def cover(self) -> Indices:
        return np.sort(np.concatenate([self._taken, *(own[p.cover] for p, own in self._uses)]))

    def offer(self, hint: Indices, budget: Budget) -> None:
        """Give each unsolved part a cover near `hint`, and a first bound."""
        hinted = self.rows.mask(hint)
        for part, columns in self._uses:
            if not part.solved:
                part.offer(np.flatnonzero(hinted[columns]), budget)
                part.bound = part.bound or dual_bound(part.matrix, budget)

    def run_rc2(self, work: float, budget: Budget) -> None:
        """Give each unsolved part `work`, less a charge for its size."""
        for part in self.unsolved:
            entries = len(part.matrix.entries)
            if work == np.inf or entries < min(_EXACT_ENTRIES, work / 300):
                budget.check()
                part.run_rc2(work, budget)

    def start_prover(self, budget: Budget) -> None:
        """Raise the bound with HiGHS on a second thread, until `stop_prover`."""
        parts = [part for part in self.unsolved if len(part.matrix.entries) < _EXACT_ENTRIES]
        if self._prover is None and parts:
            self._prover = own = budget.within(np.inf)
            Task(lambda: [part.run_mip(own, alone=False) for part in parts if not own.expired])

    def stop_prover(self) -> None:
        if self._prover is not None:
            self._prover.deadline = -np.inf
