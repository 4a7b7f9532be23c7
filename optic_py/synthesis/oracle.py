"""The covering problem of one synthesis: a column for each prime, a row for each valuation."""

from __future__ import annotations

import numpy as np

from optic_py.cover.dominance import minimal_rows
from optic_py.cover.matrix import Indices, Matrix
from optic_py.synthesis.primes import without_falsifying, without_firing
from optic_py.synthesis.required import without_redundant
from optic_py.synthesis.rows import RowFinder
from optic_py.valuations.space import Points, Set, Space

_MAX_VALUATIONS = 40_000_000
_BATCH = 20_000
# How many valuations one call draws.
_MIN_POOL, _MAX_POOL = 10_000, 400_000


class RowOracle:
    """Finds the required valuations under which no chosen prime fires, and gives their rows."""

    def __init__(
        self, space: Space, primes: Points, required: Set, seed: int, *, only_total: bool
    ) -> None:
        self._space, self._primes = space, primes
        # Under a total valuation a clause fires only by being falsified, which is quicker to find.
        self._subtract = without_falsifying if only_total else without_firing
        if not only_total:
            required = without_redundant(space, required, primes)
        self._required = required
        self._committed: Indices = np.arange(0)
        self._finder = RowFinder(primes, space.budget)
        self._rng = np.random.default_rng(seed)
        self.width = len(primes)
        self.cost = space.sweep_cost + 200_000
        self._row_cost = 200 + len(space.variables) * self.width // 100
        self._pool = int(np.clip(2 * self.cost // self._row_cost, _MIN_POOL, _MAX_POOL))
        self._count = space.sample(required, 1, self._rng)[1]

    def commit(self, columns: Indices) -> None:
        self._required = self._unmet(columns)
        self._committed = np.union1d(self._committed, columns)
        self._count = self._space.sample(self._required, 1, self._rng)[1]

    def _unmet(self, cover: Indices) -> Set:
        fresh = np.setdiff1d(cover, self._committed)
        return self._subtract(self._space, self._required, self._primes[fresh])

    def missed(self, cover: Indices) -> Matrix:
        """Small rows say the most, so draw many valuations and keep those with the smallest."""
        points, _ = self._space.sample(self._unmet(cover), self._pool, self._rng)
        if len(points) > 500:
            sizes = self._finder.sizes(points)
            order = np.argsort(sizes + self._rng.random(len(sizes)))
            affordable = np.searchsorted(np.cumsum(sizes[order]), max(100_000, self.cost // 200))
            points = points[order[: max(500, int(affordable))]]
        return minimal_rows(self._finder.rows(points), self._space.budget)

    def all_rows(self, max_work: float) -> Matrix | None:
        if self._count > _MAX_VALUATIONS or self._count * (self._row_cost + 2000) > max_work:
            return None
        points, _ = self._space.sample(self._required, _MAX_VALUATIONS, self._rng)
        points = points[np.argsort(self._finder.sizes(points), kind="stable")]
        rows = Matrix.of_rows([], self.width)
        for start in range(0, len(points), _BATCH):
            fresh = self._finder.rows(points[start : start + _BATCH])
            rows = minimal_rows(Matrix.stacked([rows, fresh]), self._space.budget)
        return rows
