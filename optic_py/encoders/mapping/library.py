"""The gadgets of one run, all at the same levels, and the count of its work."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

from optic_py.cnf import Clause
from optic_py.encoders.mapping import truth
from optic_py.encoders.mapping.cuts import Cut
from optic_py.encoders.mapping.demands import BOTH, IMPLIED, IMPLIES
from optic_py.levels import Levels
from optic_py.synthesis.small import Computed, smaller_gadget

# The steps of the search for a cover: in a window, and in an S-box, which repeats far more often.
_BRIEF, _THOROUGH = 1_000, 100_000


class Library:
    """`work` counts in a unit of about a microsecond that no clock affects."""

    def __init__(self, levels: Levels) -> None:
        self.levels = levels
        self.work = 0.0
        self._made: dict[object, Sequence[Clause] | None] = {}
        self._prices: dict[tuple[int, int, int], int] = {}

    def gadget(
        self,
        table: int,
        size: int,
        computed: Computed = (),
        below: float = inf,
        *,
        thorough: bool = False,
    ) -> Sequence[Clause] | None:
        """Verified clauses, if fewer than `below` were found. See `small_gadget`."""
        key = table, size, computed, below, thorough
        if key not in self._made:
            self.work += 200 + 3**size / 4
            work = _THOROUGH if thorough else _BRIEF
            found = smaller_gadget(below, table, size, self.levels, computed=computed, work=work)
            self._made[key] = None if found is None else found.clauses
        return self._made[key]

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
