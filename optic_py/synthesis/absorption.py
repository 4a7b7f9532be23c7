"""Missed valuations at level 1 for pc, found by propagation and without sets of valuations.

Clauses are PC exactly if, for every prime and each of its literals, propagation derives that
literal once the others are false. Where it stops short, nothing fires though a literal is implied.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from optic_py.budget import Budget
from optic_py.cover.matrix import Indices
from optic_py.valuations.space import OPEN, Points

Bits = NDArray[np.uint64]

_MOST_CLOSED = 10_000


def _cases(primes: Points) -> tuple[Points, Indices]:
    """For each literal of each prime: the other literals false, and that literal's position."""
    owners, goals = np.nonzero(primes != OPEN)
    points = primes[owners]
    points[np.arange(len(points)), goals] = OPEN
    return points, goals


def _premises(clauses: Points) -> list[Indices]:
    return [2 * np.flatnonzero(c != OPEN) + c[c != OPEN] for c in clauses]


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


def _swept(points: Points, premises: list[Indices], budget: Budget) -> Points:
    """Apply each clause once, to all points at once. They have models, so none is falsified.

    A point is a bit in each row of `state`, and row 2i + b says that variable i has value b.
    """
    flags = np.zeros((2 * points.shape[1], -(-len(points) // 64) * 64), dtype=np.bool_)
    flags[0::2, : len(points)], flags[1::2, : len(points)] = points.T == 0, points.T == 1
    state: Bits = np.packbits(flags, axis=1).view(np.uint64)
    for rows in budget.watched(premises, every=100):
        all_false, one_open = state[rows[0]].copy(), ~state[rows[0]]
        for row in rows[1:]:
            one_open = one_open & state[row] | all_false & ~state[row]
            all_false &= state[row]
        if one_open.any():
            state[rows ^ 1] |= one_open & ~state[rows]
    flags = np.unpackbits(state.view(np.uint8), axis=1)[:, : len(points)].view(np.bool_)
    return np.where(flags[0::2], 0, np.where(flags[1::2], 1, OPEN)).astype(np.uint8).T
