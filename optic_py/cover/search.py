"""The anytime search for a minimum cover of rows that an oracle reveals as they are needed.

Every decision is taken by counts of work and never by the clock, so a run that finishes gives the
same cover every time. The second thread only ever supplies bounds.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from optic_py.budget import Budget
from optic_py.cover.dominance import MAX_ENTRIES, minimal_rows
from optic_py.cover.greedy import completed, dual_bound, lowest_columns, pruned
from optic_py.cover.local import LocalSearch
from optic_py.cover.matrix import Indices, Matrix
from optic_py.cover.reduce import forced_columns
from optic_py.cover.relaxation import Relaxation
from optic_py.errors import InternalError

# Work is counted in matrix entries touched; a second is about 10**9.
_EASY_WORK = 200_000_000
_EASY_ROUNDS_WORK = 3_000_000_000
_MAX_EPOCH_WORK = 3_000_000_000


class Oracle(Protocol):
    """The source of rows. All columns together hit them all."""

    width: int
    cost: int
    """The work of one call to `missed`."""
    listing_cost: float
    """The work of `all_rows`; infinite if that would not fit in memory."""

    def missed(self, cover: Indices) -> Matrix:
        """Some of the rows that `cover` does not hit; none only if it hits them all."""

    def commit(self, columns: Indices) -> None:
        """Note that every later cover holds these columns."""

    def all_rows(self, *, give_up: bool = False) -> tuple[Matrix, bool]:
        """The rows that matter, and whether they are all: it may `give_up` once they dry up."""


class Search:
    """Holds the best valid cover and a lower bound, which stay true if the budget runs out."""

    def __init__(self, oracle: Oracle, budget: Budget, seed: int, offset: int = 0) -> None:
        """`offset` is added to the sizes shown as progress."""
        self.oracle, self.budget, self.seed, self._offset = oracle, budget, seed, offset
        self.best: Indices = np.arange(oracle.width)
        self.rows = self.rows_at_best = Matrix.of_rows([], oracle.width)
        self.work = 0.0
        self._lazy_work = 0
        self._bound = 0
        self._relaxation: Relaxation | None = None
        self._bounded = self.rows
        self._listed = self._complete = False
        self._forced: Indices = np.arange(0)

    @property
    def bound(self) -> int:
        return max(self._bound, self._relaxation.bound if self._relaxation else 0)

    @property
    def proved(self) -> bool:
        if self.bound > len(self.best):
            raise InternalError(f"a bound of {self.bound} exceeds a cover of {len(self.best)}")
        progress = self.budget.progress
        progress.best, progress.bound = len(self.best) + self._offset, self.bound + self._offset
        return self.bound == len(self.best)

    def assume_bound(self, bound: int) -> None:
        self._bound = max(self._bound, bound)

    def propose(self, cover: Indices) -> bool:
        """Adopt a cover of the known rows if it is valid, and else learn rows that it misses."""
        cover = np.union1d(cover, self._forced)
        missed = self.rows.take(cover[:0]) if self._complete else self.oracle.missed(cover)
        if len(missed):
            self.rows = Matrix.stacked([self.rows, missed])
            if len(forced := forced_columns(missed)):
                self._forced = np.union1d(self._forced, forced)
                self.assume_bound(len(self._forced))
                self.oracle.commit(forced)
        elif len(cover) < len(self.best):
            self.best, self.rows_at_best = cover, self.rows
        return not len(missed)

    def complete_rows(self, max_work: float = np.inf) -> None:
        """List all rows. Under a limit on work, try once only, and settle for nearly all."""
        if not self._listed and self.oracle.listing_cost <= max_work:
            rows, self._complete = self.oracle.all_rows(give_up=max_work < np.inf)
            self.work += self.oracle.listing_cost / 2
            singles = Matrix.of_rows(self._forced[:, None].tolist(), rows.width)
            known = singles if self._complete else self.rows
            self.rows, self._listed = Matrix.stacked([known, rows]) if len(known) else rows, True

    def repair(self, cover: Indices) -> None:
        """Grow a cover until it is valid, then drop what it no longer needs."""
        while not self.propose(cover := completed(self.rows, cover, self.budget)):
            pass
        if len(smaller := pruned(self.rows, cover)) < len(cover):
            self.propose(smaller)

    def relax(self) -> Relaxation:
        """The relaxation of the rows known now."""
        if self._relaxation is None or self._relaxation.rows is not self.rows:
            self.stop()
            self._relaxation = Relaxation(self.rows, self._relaxation, self.budget)
        return self._relaxation

    def stop(self) -> None:
        if self._relaxation:
            self._bound = self.bound
            self._relaxation.stop_prover()

    def run_greedy(self) -> None:
        """The baseline: add the lowest column of each missed row, and never look back."""
        self.budget.enter("adding shortest clauses")
        cover: Indices = np.arange(0)
        while not self.propose(cover):
            unhit = self.rows.take(np.flatnonzero(self.rows.hits(cover) == 0))
            cover = np.union1d(cover, lowest_columns(unhit))
        self.assume_bound(dual_bound(self.rows, self.budget))

    def run(self, max_work: float = np.inf) -> None:
        """Easy instances end in the first step, and never load numba or HiGHS."""
        self.budget.enter("selecting clauses")
        cover = self._solve_exactly_while_easy()
        if not self.proved:
            self.repair(cover)
            self.budget.enter("improving the encoding and the bound")
            self._improve(max_work)

    def _solve_exactly_while_easy(self) -> Indices:
        cover: Indices = np.arange(0)
        while not self.proved and not self.propose(cover) and self.work < _EASY_ROUNDS_WORK:
            self.complete_rows(_EASY_WORK * 10 + self.work)
            self.rows = minimal_rows(self.rows, self.budget)
            relaxation = self.relax()
            relaxation.run_rc2(_EASY_WORK, self.budget)
            relaxation.offer(cover, self.budget)
            cover = relaxation.cover()
            self.work += self.oracle.cost + 3000 * len(self.rows.entries)
            self.work += _EASY_WORK * len(relaxation.unsolved)
            if relaxation.unsolved:
                break
        return cover

    def _improve(self, max_work: float) -> None:
        """Alternate local search on all rows with exact work on their components."""
        work, total = _EASY_WORK, 0
        local: LocalSearch | None = None
        while not self.proved and total < max_work:
            self.budget.check()
            before = self.rows
            # Listing the rows pays sooner where finding them lazily has proved costly.
            lazy = 4 * min(self._lazy_work, _MAX_EPOCH_WORK)
            self.complete_rows(max(total / 2, lazy) + 5 * _EASY_WORK)
            if local is None or self.rows is not before:
                local = LocalSearch(self.rows, self.best, len(self.best), self.seed)
            size, rows = len(self.best), self.rows
            self._search_locally(local, work)
            # Exact work pays once local search has stopped finding covers.
            if (size, rows) == (len(self.best), self.rows) or total == 0:
                self._work_on_components(work)
                if len(self.best) < size or rows is not self.rows:
                    local = None
            total += work
            work = min(work + work // 2, _MAX_EPOCH_WORK)

    def _search_locally(self, local: LocalSearch, work: int) -> None:
        """While rows are missing, its covers are invalid; the last is repaired to gain from it."""
        spent, invalid = 0, None
        while spent < work and not self.proved:
            rows, before = self.rows, local.work
            overhead = 0 if self._complete else self.oracle.cost + 30 * len(rows.entries)
            cover = local.run(0, max(overhead, _EASY_WORK // 20), self.budget)
            spent += local.work - before
            if (
                cover is not None
                and (invalid := None if self.propose(cover) else cover) is not None
            ):
                local.regrow(self.rows, len(self.best))
                spent += overhead
                self._lazy_work += overhead
            self.budget.check()
        if invalid is not None and not self.proved:
            self.repair(invalid)
            local.regrow(self.rows, len(self.best))

    def _work_on_components(self, work: int) -> None:
        if len(self.rows.entries) > MAX_ENTRIES:  # Nothing reduces or solves this much.
            if self._bounded is not self.rows:
                self.assume_bound(dual_bound(self.rows, self.budget))
                self._bounded = self.rows
            return
        relaxation = self.relax()
        relaxation.offer(self.best, self.budget)
        relaxation.start_prover(self.budget)
        for _ in range(slices := max(1, work // _EASY_WORK)):
            parts = relaxation.unsolved
            if not parts or self.proved:
                break
            relaxation.run_rc2(work / slices / len(parts), self.budget)
            for part in relaxation.unsolved:
                part.run_local(work // slices // len(parts) // 4, self.seed, self.budget)
        if len(cover := relaxation.cover()) < len(self.best):
            self.repair(cover)
