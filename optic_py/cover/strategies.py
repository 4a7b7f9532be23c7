"""The ways to drive a `Search`.

Every decision is taken by counts of work and never by the clock, so a run that finishes gives the
same cover every time. The second thread only ever supplies bounds.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from optic_py.cover.dominance import MAX_ENTRIES, minimal_rows
from optic_py.cover.greedy import dual_bound, lowest_columns
from optic_py.cover.local import LocalSearch
from optic_py.cover.matrix import Indices
from optic_py.cover.search import Search

# What one entry of the rows costs to reduce and to load into RC2, and to load into local search.
_RELAXING_WORK = 3000
_REGROWING_WORK = 30
# Listing all rows may take this many instalments, in the easy rounds and after them.
_EASY_LISTING, _LATER_LISTING = 10, 5
# Listing pays sooner where lazy rows have proved costly: their work counts this many times.
_LAZY_PENALTY = 4
# Local search shows its cover to the oracle at most this often in an instalment.
_PROPOSALS = 20
# On a component, RC2 gets this many times the work of local search.
_EXACT_SHARE = 4


@dataclass(frozen=True)
class Schedule:
    """Work is counted in matrix entries touched; a second is about 10**9."""

    instalment: int = 200_000_000
    """What RC2 gets for a component at a time. One that needs no more is easy."""
    easy_rounds: int = 3_000_000_000
    """The most work on rounds of exact solving, before local search begins."""
    longest_epoch: int = 3_000_000_000
    lists_rows: bool = True
    """Whether all rows are listed where that is cheap, or always found lazily."""


_DEFAULT = Schedule()


def run_greedy(search: Search) -> None:
    """The baseline: add the lowest column of each missed row, and never look back."""
    search.budget.enter("adding shortest clauses")
    cover: Indices = np.arange(0)
    while not search.propose(cover):
        unhit = search.rows.take(np.flatnonzero(search.rows.hits(cover) == 0))
        cover = np.union1d(cover, lowest_columns(unhit))
    search.assume_bound(dual_bound(search.rows, search.budget))


def run_auto(search: Search, max_work: float = np.inf, schedule: Schedule = _DEFAULT) -> None:
    """Easy instances end in the first step, and never load numba or HiGHS."""
    search.budget.enter("selecting clauses")
    cover = _solve_exactly_while_easy(search, schedule)
    if not search.is_over:
        search.repair(cover)
        search.budget.enter("improving the encoding and the bound")
        _Improvement(search, schedule).run(max_work)


def _solve_exactly_while_easy(search: Search, schedule: Schedule) -> Indices:
    cover: Indices = np.arange(0)
    while not search.is_over and not search.propose(cover) and search.work < schedule.easy_rounds:
        if schedule.lists_rows:
            search.complete_rows(_EASY_LISTING * schedule.instalment + search.work)
        search.rows = minimal_rows(search.rows, search.budget)
        relaxation = search.relax()
        relaxation.run_rc2(schedule.instalment, search.budget)
        relaxation.offer(cover, search.budget)
        search.assume_bound(relaxation.bound)
        cover = relaxation.cover()
        search.work += search.oracle.cost + _RELAXING_WORK * len(search.rows.entries)
        search.work += schedule.instalment * len(relaxation.unsolved)
        if relaxation.unsolved:
            break
    return cover


class _Improvement:
    """Alternates local search on all rows with exact work on their components."""

    def __init__(self, search: Search, schedule: Schedule) -> None:
        self._search, self._schedule = search, schedule
        self._lazy_work = 0
        self._bounded = search.rows.take(np.arange(0))

    def run(self, max_work: float) -> None:
        search, schedule = self._search, self._schedule
        work, total = schedule.instalment, 0
        local: LocalSearch | None = None
        while not search.is_over and total < max_work:
            search.budget.check()
            before = search.rows
            lazy = _LAZY_PENALTY * min(self._lazy_work, schedule.longest_epoch)
            if schedule.lists_rows:
                search.complete_rows(max(total / 2, lazy) + _LATER_LISTING * schedule.instalment)
            if local is None or search.rows is not before:
                local = LocalSearch(search.rows, search.best, len(search.best), search.seed)
            size, rows = len(search.best), search.rows
            self._search_locally(local, work)
            # Exact work pays once local search has stopped finding covers.
            if (size, rows) == (len(search.best), search.rows) or total == 0:
                self._work_on_components(work)
                if len(search.best) < size or rows is not search.rows:
                    local = None
            total += work
            work = min(work + work // 2, schedule.longest_epoch)

    def _search_locally(self, local: LocalSearch, work: int) -> None:
        """While rows are missing, its covers are invalid; the last is repaired to gain from it."""
        search, spent, invalid = self._search, 0, None
        while spent < work and not search.is_over:
            before, overhead = local.work, 0
            if not search.has_all_rows:
                overhead = search.oracle.cost + _REGROWING_WORK * len(search.rows.entries)
            step = max(overhead, self._schedule.instalment // _PROPOSALS)
            cover = local.run(0, step, search.budget)
            spent += local.work - before
            if cover is not None:
                invalid = None if search.propose(cover) else cover
                if invalid is not None:
                    local.regrow(search.rows, len(search.best))
                    spent += overhead
                    self._lazy_work += overhead
            search.budget.check()
        if invalid is not None and not search.is_over:
            search.repair(invalid)
            local.regrow(search.rows, len(search.best))

    def _work_on_components(self, work: int) -> None:
        search, budget = self._search, self._search.budget
        if len(search.rows.entries) > MAX_ENTRIES:  # Nothing reduces or solves this much.
            if self._bounded is not search.rows:
                search.assume_bound(dual_bound(search.rows, budget))
                self._bounded = search.rows
            return
        relaxation = search.relax()
        relaxation.offer(search.best, budget)
        relaxation.start_prover(budget)
        for _ in range(slices := max(1, work // self._schedule.instalment)):
            parts = relaxation.unsolved
            if not parts or search.is_over:
                break
            relaxation.run_rc2(work / slices / len(parts), budget)
            for part in relaxation.unsolved:
                part.run_local(work // slices // len(parts) // _EXACT_SHARE, search.seed, budget)
        if len(cover := relaxation.cover()) < len(search.best):
            search.repair(cover)
