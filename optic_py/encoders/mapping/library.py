"""The gadgets of one run, all at the same levels, and the count of its work."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

from optic_py.budget import Budget
from optic_py.cnf import Clause, renamed
from optic_py.constraints.diagram import Diagram
from optic_py.encoders.gadget_cache import GadgetCache
from optic_py.encoders.mapping import truth
from optic_py.encoders.mapping.cuts import Cut
from optic_py.encoders.mapping.demands import BOTH, IMPLIED, IMPLIES
from optic_py.levels import FEWEST, PC, Levels
from optic_py.synthesis.canonical import placements, rearranged
from optic_py.synthesis.goal import Goal
from optic_py.synthesis.small import (
    MOST_VARIABLES,
    Computed,
    as_array,
    small_gadget,
    smaller_gadget,
)

# The steps of the search for a cover: in a window, and in an S-box, which repeats far more often.
_BRIEF, _THOROUGH = 1_000, 30_000
# The levels that a gadget steps down through, if it may.
_LADDER = (PC, Levels(2, inf), Levels(3, inf), Levels(inf, inf))


class Library:
    """`work` counts in a unit of about a microsecond that no clock affects.

    Without levels, gadgets are PC. But one that would then be larger than its truth table, as an
    S-box is, gets the strongest levels at which it is not.
    """

    def __init__(self, levels: Levels | None) -> None:
        self.levels, self._may_weaken = levels or PC, levels is None
        self.work = 0.0
        self._made: dict[object, Sequence[Clause] | None] = {}
        self._prices: dict[tuple[int, int, int], int] = {}
        self._wide = GadgetCache()

    def gadget(
        self,
        table: int,
        size: int,
        computed: Computed = (),
        below: float = inf,
        thorough: Budget | None = None,
    ) -> Sequence[Clause] | None:
        """Verified clauses, if fewer than `below` were found. See `small_gadget`.

        A search with a budget is `thorough`, and may take a second.
        """
        key = table, size, computed, below, thorough is None
        if key not in self._made:
            attempts = [(self.levels, below)]
            if self._may_weaken and computed and below == inf:
                truth_table = len(computed) << size - len(computed)
                attempts = [*((levels, truth_table + 1) for levels in _LADDER), (FEWEST, inf)]
            found = (self._search(table, size, computed, *own, thorough) for own in attempts)
            self._made[key] = next((clauses for clauses in found if clauses is not None), None)
        return self._made[key]

    def _search(
        self,
        table: int,
        size: int,
        computed: Computed,
        levels: Levels,
        below: float,
        thorough: Budget | None,
    ) -> Sequence[Clause] | None:
        self.work += 200 + 3**size / 4
        if thorough is None or size <= MOST_VARIABLES:
            work = _BRIEF if thorough is None else _THOROUGH
            found = smaller_gadget(below, table, size, levels, computed=computed, work=work)
            return None if found is None else found.clauses
        # The general search is the quicker here, but knows only levels: what computes is added.
        values = as_array(table, size)
        placement = placements(values)[0].tolist()
        function = Diagram.of_truth_table(rearranged(values, placement), range(size, 0, -1))
        general = self._wide.gadget(function, Goal(levels), thorough)
        kept = tuple(renamed(general, dict(enumerate(placement, 1))))
        if len(kept) >= below:
            return None
        added = small_gadget(table, size, FEWEST, kept=kept, computed=computed, work=_BRIEF).clauses
        return [*kept, *added] if len(kept) + len(added) < below else None

    def relation(self, table: int, size: int, computed: Computed = ()) -> Sequence[Clause]:
        clauses = self.gadget(table, size, computed)
        assert clauses is not None
        return clauses

    def definition(self, cut: Cut, sides: int) -> Sequence[Clause]:
        """Clauses over the leaves as variables 1, 2, ..., and then the gate."""
        size = len(cut.leaves)
        everywhere = truth.ones(size)
        if_false = everywhere ^ cut.table if sides & IMPLIED else everywhere
        if_true = cut.table if sides & IMPLIES else everywhere
        computed = ((size + 1, tuple(range(1, size + 1))),) if sides == BOTH else ()
        return self.relation(if_false | if_true << (1 << size), size + 1, computed)

    def price(self, cut: Cut, sides: int) -> int:
        """The size of a `definition`. Unless it must propagate, two covers tell that well."""
        key = table, size, _ = cut.table, len(cut.leaves), sides
        if (price := self._prices.get(key)) is None:
            if self.levels.pc < inf:
                price = len(self.definition(cut, sides))
            else:
                price = truth.cubes(table, size) if sides & IMPLIED else 0
                price += truth.cubes(table ^ truth.ones(size), size) if sides & IMPLIES else 0
            self._prices[key] = price
        return price
