"""Missed valuations at level 1 for pc, found by propagation and without sets of valuations.

Clauses are PC exactly if, for every prime and each of its literals, propagation derives that
literal once the others are false. Where it stops short, nothing fires though a literal is implied.
"""

from __future__ import annotations

import numpy as np

from optic_py.budget import Budget
from optic_py.cover.matrix import Indices, Matrix
from optic_py.valuations.space import OPEN, Points

_MOST_CLOSED = 10_000


def _cases(primes: Points) -> tuple[Points, Indices]:
    """For each literal of each prime: the other literals false, and that literal's position."""
    owners, goals = np.nonzero(primes != OPEN)
    points = primes[owners]
    points[np.arange(len(points)), goals] = OPEN
    return points, goals


def _premises(clauses: Points) -> list[list[int]]:
    """For each clause, the rows of `_swept`'s state that falsify its literals."""
    owners, positions = np.nonzero(clauses != OPEN)
    rows = 2 * positions + clauses[owners, positions]
    sizes = np.bincount(owners, minlength=len(clauses))
    return Matrix.of_sizes(sizes, rows, 2 * clauses.shape[1]).lists()


def one_short_of_closed(primes: Points, budget: Budget) -> Points:
    """The cases with all else that they imply. Their rows are small, and reveal forced primes."""
    points, goals = _cases(primes[:_MOST_CLOSED])
    points = _swept(points, _premises(primes), budget)
    points[np.arange(len(points)), goals] = OPEN
    return points


def stalled_valuations(primes: Points, clauses: Points, budget: Budget) -> Points:
    points, goals = _cases(primes)
    premises = _premises(clauses)
    stalled = [points[:0]]
    while len(points):
        after = _swept(points, premises, budget)
        unmet = after[np.arange(len(after)), goals] == OPEN
        changed = (after != points).any(axis=1)
        stalled.append(after[unmet & ~changed])
        points, goals = after[unmet & changed], goals[unmet & changed]
    return np.concatenate(stalled)


def _swept(points: Points, premises: list[list[int]], budget: Budget) -> Points:
    """Apply each clause once, to all points at once. They have models, so none is falsified.

    A point is a bit in each row of `state`, and row 2i + b says that variable i has value b.
    """
    flags = np.empty((2 * points.shape[1], len(points)), dtype=np.bool_)
    flags[0::2], flags[1::2] = points.T == 0, points.T == 1
    packed = np.packbits(flags, axis=1)
    state = [int.from_bytes(row.tobytes(), "little") for row in packed]
    everyone = (1 << 8 * packed.shape[1]) - 1
    for rows in budget.watched(premises, every=100):
        before = [everyone]
        for row in rows[:-1]:
            before.append(before[-1] & state[row])
        after = everyone
        for row in reversed(rows):
            if unit := before.pop() & after:
                state[row ^ 1] |= unit
            if not (after := after & state[row]):
                break
    data = b"".join(row.to_bytes(packed.shape[1], "little") for row in state)
    packed = np.frombuffer(data, dtype=np.uint8).reshape(packed.shape)
    values = np.unpackbits(packed, axis=1, count=len(points))
    return np.asarray(OPEN - 2 * values[0::2] - values[1::2], dtype=np.uint8).T
