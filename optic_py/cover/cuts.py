"""Zero-half cuts: add up some inequalities, halve the sum, and round both sides up.

A cut excludes a point if the demands add up to an odd number, and if the slacks and the columns
with an odd sum together lose less than 1 there. Such sums are found by elimination modulo 2, as in
Koster, Zymolka and Kutschka, "Algorithms to Separate {0,1/2}-Chvátal-Gomory Cuts".
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from optic_py.budget import Budget
from optic_py.cover.matrix import Indices, Matrix

Reals = NDArray[np.float64]
Integers = NDArray[np.int64]

TOLERANCE = 1e-6
"""What counts as zero in the solution of a linear programme."""

# A cut that loses more than this is too shallow to be worth a row.
_MOST_LOSS = 0.9
# One elimination for each: the highest demand of an inequality in it. Cuts of cuts are needed
# to close the gap, but are dense, and crowd out the simple ones if they are always there.
_DEMANDS = (1, 2, 1000)
# Inequalities in an elimination: for each column of the point, and in all, as memory is quadratic.
_ROWS_PER_COLUMN, _MOST_ROWS = 4, 6000
# A cut is passed over if its columns are, on average, in this many better cuts of the round.
_MOST_OVERLAP = 3
# Values that agree to so many digits are tied, and chance orders them.
_DIGITS = 4


class Inequalities:
    """The rows of a matrix, each of which demands 1, and after them the cuts."""

    def __init__(self, rows: Matrix) -> None:
        self.matrix = rows
        self.coefficients: Integers = np.ones(len(rows.entries), dtype=np.int64)
        self.demands: Integers = np.ones(len(rows), dtype=np.int64)
        self.parents: dict[int, Indices] = {}
        """For each cut, the earlier inequalities that were added up."""

    def take(self, which: Indices) -> tuple[Matrix, Integers]:
        """The columns and the coefficients of some inequalities."""
        sizes = self.matrix.sizes[which]
        places = np.repeat(self.matrix.starts[which] - (np.cumsum(sizes) - sizes), sizes)
        places += np.arange(len(places))
        part = Matrix.of_sizes(sizes, self.matrix.entries[places], self.matrix.width)
        return part, self.coefficients[places]

    def loads(self, which: Indices, weights: Integers) -> Integers:
        """The coefficient of each column in a weighted sum of inequalities."""
        part, coefficients = self.take(which)
        loads = np.zeros(part.width, dtype=np.int64)
        np.add.at(loads, part.entries, coefficients * np.repeat(weights, self.matrix.sizes[which]))
        return loads

    def slacks(self, point: Reals) -> Reals:
        products = point.take(self.matrix.entries)
        products *= self.coefficients
        return np.add.reduceat(products, self.matrix.starts[:-1]) - self.demands

    def halved(self, parents: Indices) -> tuple[Integers, int]:
        """The coefficients and the demand of the cut from these inequalities."""
        loads = self.loads(parents, np.ones(len(parents), dtype=np.int64))
        return (loads + 1) // 2, (int(self.demands[parents].sum()) + 1) // 2

    def add(self, cuts: list[Indices]) -> None:
        """Each cut is given by its parents."""
        if cuts:
            coefficients, demands = map(np.array, zip(*map(self.halved, cuts), strict=True))
            self.parents.update(enumerate(cuts, len(self.demands)))
            used = coefficients > 0
            part = Matrix.of_sizes(used.sum(axis=1), used.nonzero()[1], self.matrix.width)
            self.matrix = Matrix.stacked([self.matrix, part])
            self.coefficients = np.concatenate([self.coefficients, coefficients[used]])
            self.demands = np.concatenate([self.demands, demands])


def violated_cuts(
    known: Inequalities, point: Reals, most: int, rng: np.random.Generator, budget: Budget
) -> list[Indices]:
    """The parents of up to `most` cuts that exclude `point`: deep, sparse and unlike each other."""
    slacks = known.slacks(point)
    found: dict[bytes, tuple[float, Indices, Indices]] = {}
    for highest in _DEMANDS:
        usable = np.flatnonzero((slacks < _MOST_LOSS) & (known.demands <= highest))
        for parents in _odd_sums(known, usable, slacks, point, rng, budget)[: 2 * most]:
            coefficients, demand = known.halved(parents)
            columns = np.flatnonzero(coefficients)
            merit = (demand - (coefficients * point).sum()) / (coefficients @ coefficients)
            found.setdefault(columns.tobytes(), (merit, parents, columns))
    chosen, uses = [], np.zeros(len(point))
    for _, parents, own in sorted(found.values(), key=lambda cut: -cut[0]):
        if (uses[own] * point[own]).sum() <= _MOST_OVERLAP * point[own].sum():
            chosen.append(parents)
            uses[own] += 1
    return chosen[:most]


def _odd_sums(
    known: Inequalities,
    rows: Indices,
    slacks: Reals,
    point: Reals,
    rng: np.random.Generator,
    budget: Budget,
) -> list[Indices]:
    """Sets of these rows with an odd demand and a small loss, the most promising first."""
    columns = np.flatnonzero(point > TOLERANCE)
    columns = columns[np.lexsort([rng.random(len(columns)), point[columns].round(_DIGITS)])]
    sizes = known.matrix.sizes[rows] * rng.uniform(0.5, 2, len(rows))
    rows = rows[np.lexsort([sizes, slacks[rows].round(_DIGITS)])]
    rows = rows[: min(_MOST_ROWS, _ROWS_PER_COLUMN * len(columns))]
    sums = _eliminated(_parities(known, rows, columns), budget)
    prices = np.concatenate([slacks[rows], [0], point[columns]])
    which, bits = _set_bits(list(sums), len(prices))
    losses = np.bincount(which, prices[bits])
    counts = np.bincount(which[bits < len(rows)])
    good = np.flatnonzero(losses < _MOST_LOSS)
    good = good[np.argsort(np.sqrt(counts[good]) / (1 - losses[good]), kind="stable")]
    starts = np.searchsorted(which, good)
    return [rows[bits[a:b]] for a, b in zip(starts, starts + counts[good], strict=True)]


def _parities(known: Inequalities, rows: Indices, columns: Indices) -> list[int]:
    """From the lowest bit: one for each row, marking its own; its demand; and its columns."""
    part, coefficients = known.take(rows)
    place = np.zeros(part.width, dtype=np.int64)
    place[columns] = np.arange(1, len(columns) + 1)
    odd = np.zeros((len(rows), len(columns) + 1), dtype=np.uint8)
    odd[part.owners(), place[part.entries]] = coefficients & 1
    odd[:, 0] = known.demands[rows] & 1
    packed = np.packbits(odd, axis=1, bitorder="little")
    return [int.from_bytes(row, "little") << len(rows) | 1 << i for i, row in enumerate(packed)]


def _eliminated(vectors: list[int], budget: Budget) -> Iterator[int]:
    """Clear the costliest columns of each vector with the earlier ones, and keep odd demands."""
    pivots: dict[int, int] = {}
    demand_bit = len(vectors)
    for vector in budget.watched(vectors, every=200):
        while (lead := vector.bit_length() - 1) in pivots:
            vector ^= pivots[lead]
        if lead > demand_bit:
            pivots[lead] = vector
        if vector >> demand_bit & 1:
            yield vector


def _set_bits(vectors: list[int], length: int) -> tuple[Indices, Indices]:
    """For each bit that is set: the index of its vector, and its place there."""
    size = length // 8 + 1
    data = np.frombuffer(b"".join(v.to_bytes(size, "little") for v in vectors), dtype=np.uint8)
    which, bits = np.divmod(np.flatnonzero(np.unpackbits(data, bitorder="little") > 0), 8 * size)
    return which, bits
