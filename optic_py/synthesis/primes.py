"""Prime implicates, and the partial valuations that falsify or fire a set of clauses.

Here a clause is a point: the valuation that assigns just its variables, and falsifies it.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from optic_py import limits
from optic_py.constraints.diagram import Diagram
from optic_py.errors import LimitError
from optic_py.valuations.space import OPEN, Points, Set, Space


class TooManyPrimes(LimitError):
    """The constraint is too wide for synthesis."""


def unsatisfiable(space: Space, diagram: Diagram) -> Set:
    """The partial valuations that no model extends."""
    extendable = space.models(diagram)
    for position in reversed(space.positions):
        for value in (0, 1):
            extendable = space.add_moved(extendable, extendable, position, value, OPEN)
    return space.everything() & ~extendable


def prime_implicates(space: Space, unsat: Set) -> Points:
    """The minimal unsatisfiable valuations, the shortest clauses first."""
    reducible = space.empty()
    for position in reversed(space.positions):
        for value in (0, 1):
            reducible = space.add_moved(reducible, unsat, position, OPEN, value)
    primes, count = space.sample(unsat & ~reducible, limits.PRIMES, np.random.default_rng(0))
    if count > limits.PRIMES:
        raise TooManyPrimes(f"it has {count:.3g} prime implicates, over {limits.PRIMES:,}")
    return primes[np.lexsort([*primes.T[::-1], lengths(primes)])]


def lengths(clauses: Points) -> np.ndarray:
    return np.asarray((clauses != OPEN).sum(axis=1))


def extensions(space: Space, members: Set, positions: Iterable[int]) -> Set:
    """Grow a set, in place, by every way to assign some of the open variables at `positions`."""
    for position in positions:
        for value in (0, 1):
            members = space.add_moved(members, members, position, OPEN, value)
    return members


def falsifying(space: Space, clauses: Points) -> Set:
    return extensions(space, space.of_points(clauses), reversed(space.positions))


def without_falsifying(space: Space, members: Set, clauses: Points) -> Set:
    for batch in space.batches(clauses):
        members = members & ~falsifying(space, batch)
    return members


def without_firing(space: Space, members: Set, clauses: Points) -> Set:
    """Drop the valuations that falsify one of the clauses, or are one assignment short of it."""
    for batch in space.batches(clauses):
        falsified = falsifying(space, batch)
        fired = space.copy(falsified)
        for position in reversed(space.positions):
            for value in (0, 1):
                fired = space.add_moved(fired, falsified, position, value, OPEN)
        members = members & ~fired
    return members
