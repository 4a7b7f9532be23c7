"""Variable orders worth trying for a formula's BDD."""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence

from optic_py.constraints.netlist import Formula

Order = tuple[int, ...]


def candidate_orders(formula: Formula, words: Sequence[Sequence[int]]) -> Iterator[Order]:
    """Distinct orders of the formula's variables, the most promising first."""
    met = formula.netlist.variables([formula.root])
    seen: set[Order] = set()
    for guess in _guesses(formula, words, met):
        order = tuple(guess)
        if order not in seen:
            seen.add(order)
            yield order


def _guesses(
    formula: Formula, words: Sequence[Sequence[int]], met: list[int]
) -> Iterator[Sequence[int]]:
    position = {v: i for word in words for i, v in enumerate(word)}
    if any(position.values()):
        # Bits of equal weight side by side, the heaviest on top, where a carry chain shares nodes.
        yield sorted(met, key=lambda v: (-position.get(v, 0), v))
    yield sorted(met)
    yield met[::-1]
    parts = formula.netlist.conjuncts(formula.root)
    if len(parts) > 1:
        yield _narrow_frontier([formula.netlist.variables([part]) for part in parts])
    yield sorted(met, reverse=True)


def _narrow_frontier(scopes: list[list[int]]) -> list[int]:
    """Take next the conjunct that needs the fewest new variables; on a tie, the latest touched."""
    occurs: dict[int, list[int]] = {}
    for index, scope in enumerate(scopes):
        for variable in scope:
            occurs.setdefault(variable, []).append(index)
    missing = [len(scope) for scope in scopes]
    heap = [(count, 0, index) for index, count in enumerate(missing)]
    heapq.heapify(heap)
    order: dict[int, None] = {}
    while heap:
        for variable in scopes[heapq.heappop(heap)[2]]:
            if variable not in order:
                order[variable] = None
                for index in occurs[variable]:
                    missing[index] -= 1
                    if missing[index]:
                        heapq.heappush(heap, (missing[index], -len(order), index))
    return list(order)
