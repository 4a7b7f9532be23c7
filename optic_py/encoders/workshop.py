"""Gadgets for the encoders, synthesized once for equal functions."""

from __future__ import annotations

from collections.abc import Sequence

from optic_py.budget import Budget
from optic_py.cnf import Clause
from optic_py.constraints.diagram import Diagram
from optic_py.cover.search import Search
from optic_py.levels import Levels
from optic_py.synthesis.run import Synthesizer

# The work that one gadget gets; about a second. A count keeps the result reproducible.
_GADGET_WORK = 600_000_000


class Workshop:
    def __init__(self) -> None:
        self._made: dict[tuple[Diagram, Levels], Sequence[Clause]] = {}

    def gadget(self, function: Diagram, levels: Levels, budget: Budget) -> Sequence[Clause]:
        """Verified clauses over the function's own variables."""
        key = (function, levels)
        if key not in self._made:
            quiet = budget.within(budget.remaining, quiet=True)
            synthesizer = Synthesizer(function, quiet)
            gadget = synthesizer.gadget(levels, lambda s: Search.run(s, _GADGET_WORK), 0, quiet)
            self._made[key] = gadget.clauses
        return self._made[key]
