"""SAT calls that can be stopped, by the clock or after a fixed amount of work."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from optic_py.budget import Budget

# Propagations between two looks at the clock. Counting work keeps the search reproducible.
_SLICE = 500_000


class OutOfEffort(Exception):
    """A solver has used up the work that it was given."""


def propagations(solver: Any) -> int:
    return int(solver.accum_stats()["propagations"])


def solve(solver: Any, assumptions: Sequence[int], budget: Budget, until: float) -> bool:
    """Decide, or give up once the solver has made `until` propagations in all."""
    while True:
        budget.check()
        left = until - propagations(solver)
        if left <= 0:
            raise OutOfEffort
        solver.prop_budget(int(min(left, _SLICE)))
        # Only with `expect_interrupt` does PySAT release the interpreter lock.
        answer = solver.solve_limited(assumptions=assumptions, expect_interrupt=True)
        if answer is not None:
            return bool(answer)
