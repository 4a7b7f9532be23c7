"""The size of a weighted sum's decision diagram, and an order that makes it small.

Nothing is built. A set of partial sums is the bits of an integer, so a layer takes a few shifts.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise, permutations
from math import gcd

from optic_py.budget import Budget
from optic_py.encoders.linear.networks import sorted_cost

Layer = tuple[int, int]
"""A weight, and the number of terms that have it."""

# Bits in one set of sums, and in those of all layers. Larger weights are rounded to fit.
_SET_BITS, _ALL_BITS = 1 << 20, 1 << 27
# Bits of sets that the search for an order may go through, in about a third of a second. Handling
# a set at all takes as long as `_OVERHEAD` bits.
_SEARCH_BITS, _OVERHEAD = 1 << 28, 4_000
_DIVISORS = (2, 3, 5)


def good_order(weights: Sequence[int], bound: int, budget: Budget) -> tuple[float, list[Layer]]:
    """About how many clauses say that the sum reaches `bound`, and the layers from the root."""
    layers = sorted(Counter(weights).items(), reverse=True)
    scale = -(-bound // min(_SET_BITS, _ALL_BITS // len(layers)))
    rounds = _SEARCH_BITS // (len(layers) * (bound // scale + _OVERHEAD))
    best = _Order(layers, bound, scale)
    if scale > 1 and best.is_crowded():
        return _clauses(layers, _most_widths(layers, bound), bound), layers
    for start in _starts(layers):
        if (rounds := rounds - 1) < 0:
            break
        budget.check()
        best = min(best, _Order(start, bound, scale), key=_Order.clauses)
    while (rounds := rounds - 1) >= 0 and best.swap_neighbours():
        budget.check()
    return best.clauses(), best.layers


def _starts(falling: list[Layer]) -> Iterator[list[Layer]]:
    """A layer is narrow if the terms on either side of it have few sums: if those are small, or
    have a common divisor."""
    yield falling[::2][::-1] + falling[1::2]
    for first, last in permutations(_DIVISORS, 2):
        head = [layer for layer in falling if layer[0] % first == 0]
        rest = [layer for layer in falling if layer[0] % first]
        head.sort(key=lambda layer: (-gcd(layer[0], first * first), layer))
        rest.sort(key=lambda layer: layer[0] % last == 0)
        yield head + rest


class _Order:
    """For each cut, the sums of the terms before it, and what the terms after it leave to reach."""

    def __init__(self, layers: list[Layer], bound: int, scale: int) -> None:
        self.layers, self._bound, self._scale = list(layers), bound, scale
        self._top = 1 << -(-bound // scale)
        self._before = list(accumulate(layers, self._added, initial=1))
        self._after = list(accumulate(layers[::-1], self._taken, initial=self._top))[::-1]
        self._widths = list(map(self._width, self._before, self._after))

    def clauses(self) -> float:
        return _clauses(self.layers, self._widths, self._bound)

    def is_crowded(self) -> bool:
        """Whether a layer has so many of the rounded sums that rounding must have hidden more."""
        return 4 * max(self._widths) > self._top.bit_length()

    def swap_neighbours(self) -> bool:
        """One pass, which says whether it gained. A swap changes only the cut between the two."""
        layers, widths, gained = self.layers, self._widths, False
        for i in range(1, len(layers)):
            a, b = layers[i - 1], layers[i]
            before, after = self._added(self._before[i - 1], b), self._taken(self._after[i + 1], a)
            width = self._width(before, after)
            old = _edges(widths[i - 1], a, widths[i]) + _edges(widths[i], b, widths[i + 1])
            if _edges(widths[i - 1], b, width) + _edges(width, a, widths[i + 1]) < old:
                layers[i - 1], layers[i], gained = b, a, True
                self._before[i], self._after[i], widths[i] = before, after, width
        return gained

    def _steps(self, layer: Layer) -> Iterator[int]:
        """Amounts whose subsets give each multiple of the weight that the layer can add."""
        weight, count = (layer[0] + self._scale // 2) // self._scale, layer[1]
        for place in range(count.bit_length()):
            yield min(weight * min(1 << place, count - (1 << place) + 1), self._top.bit_length())

    def _added(self, sums: int, layer: Layer) -> int:
        for step in self._steps(layer):
            sums |= sums << step & self._top - 1
        return sums

    def _taken(self, needs: int, layer: Layer) -> int:
        for step in self._steps(layer):
            needs |= needs >> step | bool(needs & (1 << step) - 1)
        return needs

    def _width(self, sums: int, needs: int) -> int:
        """Sums between two neighbouring needs are one node. A carry marks each gap that has any."""
        gaps = needs ^ 2 * self._top - 1
        marks = gaps + (sums & gaps) | gaps + ((sums & needs) << 1)
        return (marks & needs & needs - 1).bit_count()


def _most_widths(layers: list[Layer], bound: int) -> list[int]:
    def one_way(own: list[Layer]) -> Iterator[int]:
        sums, total = 1, 0
        yield 1
        for weight, count in own:
            total += weight * count
            sums = min(sums * (count + 1), total + 1, bound)
            yield sums

    return list(map(min, one_way(layers), list(one_way(layers[::-1]))[::-1]))


def _edges(width: int, layer: Layer, next_width: int) -> int:
    return width * min(layer[1] + 1, next_width + 1)


def _clauses(layers: list[Layer], widths: list[int], bound: int) -> float:
    """A clause for each edge, but for most of those that are the only one into their node."""
    total = 0.0
    for (weight, count), (width, below) in zip(layers, pairwise(widths), strict=True):
        edges = _edges(width, (weight, count), below)
        total += min(edges - min(below, max(0, 2 * below - edges)) * 7 // 8, 10**300)
        total += sorted_cost(count, -(-bound // weight))
    return total
