"""What a synthesis is asked for, and what it gives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from optic_py.cnf import Clause
from optic_py.levels import Levels
from optic_py.synthesis.rows import RowListener

UNVERIFIED = "an encoding failed its verification; please report this bug"


@dataclass(frozen=True)
class Gadget:
    """Verified clauses, and a bound below which no CNF reaches the same levels."""

    clauses: Sequence[Clause]
    lower_bound: int

    @property
    def optimal(self) -> bool:
        return self.lower_bound == len(self.clauses)


@dataclass(frozen=True)
class Goal:
    """The levels; and some literals that must be propagated whenever they are implied."""

    levels: Levels
    targets: tuple[int, ...] = ()
    start: Sequence[Clause] | None = None
    """Primes that are known to meet the goal."""
    bound: int = 0
    """A lower bound that is known already."""
    listener: RowListener | None = None
