"""Local search for a smaller cover: the state of the kernel."""

from __future__ import annotations

import numpy as np

from optic_py.budget import Budget
from optic_py.cover import kernel
from optic_py.cover.compiled import Compiled
from optic_py.cover.kernel import BEST_SIZE, BRISK, RANDOM, SIZE, UNHIT, WORK, State
from optic_py.cover.matrix import Indices, Matrix

# Work, in matrix entries touched, between two looks at the clock.
_COMPILED_SLICE = 30_000_000
_PLAIN_SLICE = 20_000
# Against steps of 1. With 1 here, the AES S-box stays some 7 clauses higher.
_FIRST_WEIGHT = 300


class LocalSearch:
    """Looks for covers of fewer than `to_beat` columns. `start` need not be a cover."""

    def __init__(
        self, matrix: Matrix, start: Indices, to_beat: int, seed: int, *, brisk: bool = False
    ) -> None:
        """A `brisk` search moves on sooner. That suits structured rows, but not random ones."""
        weight = np.full(len(matrix), 1 if brisk else _FIRST_WEIGHT, dtype=np.int64)
        self._state = _initial_state(matrix, start, weight)
        random = 1 + (seed * 7919 + 12345) % 2147483646
        self._state.counters[[RANDOM, BEST_SIZE, BRISK]] = random, to_beat, brisk

    def regrow(self, matrix: Matrix, to_beat: int) -> None:
        """Go on, with the weights learned so far, on a matrix that has gained rows at its end."""
        old = self._state
        fresh = np.full(len(matrix) - len(old.weight), max(1, int(np.median(old.weight))))
        new = _initial_state(matrix, old.chosen[: old.counters[SIZE]], np.r_[old.weight, fresh])
        unhit = new.counters[UNHIT]
        new.stamp[:], new.counters[:] = old.stamp, old.counters
        new.counters[[UNHIT, BEST_SIZE]] = unhit, to_beat
        self._state = new

    @property
    def work(self) -> int:
        return int(self._state.counters[WORK])

    def run(self, goal: int, work: int, budget: Budget) -> Indices | None:
        """The smallest new cover found. Stops early at `goal` columns or at the deadline."""
        state, counters = self._state, self._state.counters
        before, until = counters[BEST_SIZE], self.work + work
        while counters[BEST_SIZE] > goal and self.work < until and not budget.expired:
            if SEARCH.is_loading():
                continue
            search = SEARCH.ready() or kernel.search
            step = _PLAIN_SLICE if search is kernel.search else _COMPILED_SLICE
            search(state, goal, min(until, self.work + step))
        found = state.best[: counters[BEST_SIZE]]
        return np.sort(found).astype(np.int64) if counters[BEST_SIZE] < before else None


def _initial_state(matrix: Matrix, start: Indices, weight: np.ndarray) -> State:
    columns = matrix.transposed
    own = columns.take(start)
    hits = np.bincount(own.entries, minlength=len(matrix)).astype(np.int32)
    hitter = np.zeros(len(matrix), dtype=np.uint32)
    np.bitwise_xor.at(hitter, own.entries, np.repeat(start, own.sizes).astype(np.uint32))
    open_rows = np.flatnonzero(hits == 0)
    unhit, unhit_place = np.zeros((2, len(matrix)), dtype=np.uint32)
    unhit[: len(open_rows)], unhit_place[open_rows] = open_rows, np.arange(len(open_rows))
    score = np.zeros(matrix.width, dtype=np.int64)
    missed = matrix.take(open_rows)
    np.add.at(score, missed.entries, np.repeat(weight[open_rows], missed.sizes))
    np.subtract.at(score, hitter[hits == 1], weight[hits == 1])
    chosen, chosen_place, best = np.zeros((3, matrix.width + 1), dtype=np.uint32)
    chosen[: len(start)], chosen_place[start] = start, np.arange(len(start))
    counters = np.zeros(8, dtype=np.int64)
    counters[[SIZE, UNHIT]] = len(start), len(open_rows)
    # Unsigned indices spare numba a test for negative ones.
    return State(
        *(matrix.starts, matrix.entries.view(np.uint32)),
        *(columns.starts, columns.entries.view(np.uint32)),
        *(weight, hits, hitter, unhit, unhit_place, score),
        stamp=np.full(matrix.width, -kernel.LONGEST_REST, dtype=np.int64),
        chosen=chosen,
        chosen_place=chosen_place,
        best=best,
        candidates=np.zeros(kernel.CANDIDATES + 1, dtype=np.uint32),
        shared=np.zeros(len(matrix) + 1, dtype=np.uint32),
        relief=np.zeros(matrix.width, dtype=np.int64),
        counters=counters,
    )


def _example() -> tuple[State, int, int]:
    trivial = Matrix.of_rows([[0]], 1)
    return _initial_state(trivial, trivial.entries, np.ones(1, dtype=np.int64)), 0, 0


SEARCH = Compiled(kernel.search, _example, kernel.HELPERS)
