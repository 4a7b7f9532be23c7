"""The size of a weighted sum's decision diagram, and an order that makes it small.

Nothing is built. A set of partial sums is the bits of an integer, so a layer takes a few shifts.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate

from optic_py.budget import Budget
from optic_py.encoders.linear.networks import sorted_cost

Layer = tuple[int, int]
"""A weight, and the number of terms that have it."""

# Bits in one set of sums, and in those of all layers. Larger weights are rounded to fit.
_SET_BITS, _ALL_BITS = 1 << 20, 1 << 27
# Bits of sets that the search for an order may go through, in some hundredths of a second. A swap
# takes as long as `_OVERHEAD` bits, however small its sets. For a small diagram the search is
# shorter: a swap for each clause takes about as long as to build it.
_SEARCH_BITS, _OVERHEAD = 1 << 27, 12_000


def good_order(weights: Sequence[int], bound: int, budget: Budget) -> tuple[int, list[Layer]]:
    """About how many clauses say that the sum reaches `bound`, and the layers from the root."""
    rising = sorted(Counter(weights).items())
    scale = -(-bound // min(_SET_BITS, _ALL_BITS // len(rising)))
    best = _Order(rising, bound, scale)
    if scale > 1 and best.is_crowded():
        return _clauses(rising, _most_widths(rising, bound), bound), rising
    # Small weights have few sums, so they make the layers at either end narrow.
    for start in (rising[::-1], rising[::2] + rising[1::2][::-1]):
        budget.check()
        best = min(best, _Order(start, bound, scale), key=_Order.clauses)
    swaps = min(_SEARCH_BITS // (bound // scale + _OVERHEAD), best.clauses())
    for layer in rising[: swaps // (2 * len(rising))]:  # A second round gains under 1%.
        budget.check()
        best.sift(layer)
    return best.clauses(), best.layers


class _Order:
    """For each cut, the sums of the terms before it, and what the terms after it leave to reach."""

    def __init__(self, layers: list[Layer], bound: int, scale: int) -> None:
        self.layers, self._bound, self._scale = list(layers), bound, scale
        self._top = 1 << -(-bound // scale)
        self._before = list(accumulate(layers, self._added, initial=1))
        self._after = list(accumulate(layers[::-1], self._taken, initial=self._top))[::-1]
        self._widths = list(map(self._width, self._before, self._after))

    def clauses(self) -> int:
        return _clauses(self.layers, self._widths, self._bound)

    def is_crowded(self) -> bool:
        """Whether a layer has so many of the rounded sums that rounding must have hidden more."""
        return 4 * max(self._widths) > self._top.bit_length()

    def sift(self, layer: Layer) -> None:
        """Move the layer through all places, and leave it at the best."""
        start, last = self.layers.index(layer), len(self.layers) - 1
        for place in range(start, 0, -1):
            self._swap(place)
        changes = list(accumulate(map(self._swap, range(1, last + 1)), initial=0))
        best = min(range(last + 1), key=lambda place: (changes[place], abs(place - start)))
        for place in range(last, best, -1):
            self._swap(place)

    def _swap(self, cut: int) -> int:
        """Swap the layers at a cut, which changes no other cut. Gives the clauses that it adds."""
        layers, widths = self.layers, self._widths

        def around() -> int:
            return sum(_edges(widths[i], layers[i], widths[i + 1]) for i in (cut - 1, cut))

        old = around()
        layers[cut - 1], layers[cut] = layers[cut], layers[cut - 1]
        self._before[cut] = self._added(self._before[cut - 1], layers[cut - 1])
        self._after[cut] = self._taken(self._after[cut + 1], layers[cut])
        widths[cut] = self._width(self._before[cut], self._after[cut])
        return around() - old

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


def _edges(width: int, layer: Layer, below: int) -> int:
    """Those out of a layer that take a clause. Few do that are the only one into their node."""
    edges = width * min(layer[1] + 1, below + 1)
    return edges - min(below, max(0, 2 * below - edges)) * 7 // 8


def _clauses(layers: list[Layer], widths: list[int], bound: int) -> int:
    edges = sum(map(_edges, widths, layers, widths[1:]))
    networks = sum(sorted_cost(count, -(-bound // weight)) for weight, count in layers)
    return min(edges + round(networks), 10**300)  # Costs are compared as floats.
