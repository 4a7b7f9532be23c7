"""One synthesis, from a function to verified clauses."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from optic_py.budget import Budget
from optic_py.checking.levels import LevelChecker
from optic_py.cnf import Clause, in_order
from optic_py.constraints.diagram import Diagram
from optic_py.cover import complete
from optic_py.cover.matrix import Indices
from optic_py.cover.search import Search
from optic_py.errors import InternalError, OutOfTime
from optic_py.levels import Levels
from optic_py.synthesis.oracle import RowOracle
from optic_py.synthesis.primes import lengths, prime_implicates, unsatisfiable
from optic_py.synthesis.required import required_valuations
from optic_py.valuations.space import space_over

Solver = Callable[[Search], None]

SOLVERS: dict[str, Solver] = {
    "auto": Search.run,
    "rc2": complete.run_rc2,
    "highs": complete.run_highs,
    "greedy": Search.run_greedy,
}


@dataclass(frozen=True)
class Gadget:
    """Verified clauses, and a bound below which no CNF reaches the same levels."""

    clauses: Sequence[Clause]
    lower_bound: int

    @property
    def optimal(self) -> bool:
        return self.lower_bound == len(self.clauses)


class Synthesizer:
    """The primes of a function, from which gadgets at any levels are selected."""

    def __init__(self, function: Diagram, budget: Budget) -> None:
        budget.enter("finding the prime implicates")
        started = budget.elapsed
        self._function = function
        self._space = space_over(function, (), budget)
        self._unsat = unsatisfiable(self._space, function)
        self._primes = prime_implicates(self._space, self._unsat)
        self._seconds = budget.elapsed - started

    def gadget(self, levels: Levels, solver: Solver, seed: int, budget: Budget) -> Gadget:
        """The best gadget found in time. All primes together serve at every level."""
        selected: Indices = np.arange(len(self._primes))
        bound = min(1, len(selected))
        # Verifying takes a few times as long as finding the primes did.
        searching = budget.within(budget.remaining - max(0, 4 * self._seconds - budget.grace / 2))
        if len(selected) > 1:
            with suppress(OutOfTime):
                search = Search(self.oracle(levels, seed, searching), searching, seed)
                try:
                    solver(search)
                    if solver is not Search.run_greedy:
                        search.prefer_cheap_columns(lengths(self._primes))
                finally:
                    search.stop()
                    selected, bound = search.best, max(bound, search.bound)
        clauses = in_order(self._space.clauses(self._primes[selected]))
        budget.progress.phase = "verifying the encoding"
        checker = LevelChecker(clauses, self._function, budget.overtime())
        if not checker.verify(levels) or bound > len(clauses):
            raise InternalError("an encoding failed its verification; please report this bug")
        return Gadget(clauses, bound)

    def oracle(self, levels: Levels, seed: int, budget: Budget) -> RowOracle:
        budget.enter("finding the required valuations")
        self._space.budget = budget
        required = required_valuations(self._space, self._unsat, levels)
        only_total = levels.pc > len(self._space.variables) and levels.cc <= 1
        return RowOracle(self._space, self._primes, required, seed, only_total=only_total)
