"""Which clauses fire under a valuation.

A set of literals is an int. Bit 2i is the variable at position i, and bit 2i + 1 its negation.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

_FALSE_LITERALS = str.maketrans({"0": "01", "1": "10", "-": "00"})


def literal_bits(variables: Sequence[int]) -> dict[int, int]:
    bits = {variable: 1 << 2 * position for position, variable in enumerate(variables)}
    return bits | {-variable: bit << 1 for variable, bit in bits.items()}


def false_literals(valuation: str) -> int:
    return int("0" + valuation[::-1].translate(_FALSE_LITERALS), 2)


class Clauses:
    """Clauses without tautologies. A set of them is an int too, with bit k for clause k."""

    def __init__(self, clauses: Sequence[int], variables: int) -> None:
        self._all, width = (1 << len(clauses)) - 1, 2 * variables
        table = "".join(format(clause, f"0{width}b") for clause in clauses)[::-1]
        self._without = [self._all ^ int("0" + table[bit::width], 2) for bit in range(width)]
        # Sorted valuations share their beginnings.
        self._sifted = lru_cache(maxsize=width)(self._sift)

    def firing(self, valuation: str) -> list[int]:
        """The clauses that have no true literal, and at most one open one."""
        _, firing = self._sifted(valuation)
        data = np.frombuffer(firing.to_bytes(firing.bit_length() // 8 + 1, "little"), np.uint8)
        return np.flatnonzero(np.unpackbits(data, bitorder="little").view(np.bool_)).tolist()

    def _sift(self, start: str) -> tuple[int, int]:
        """Among these first positions: no literal true and none open, or at most one open."""
        if not start:
            return self._all, self._all
        none_open, one_open = self._sifted(start[:-1])
        not_positive, not_negative = self._without[2 * len(start) - 2 : 2 * len(start)]
        if start[-1] == "-":
            absent = not_positive & not_negative
            return none_open & absent, none_open | one_open & absent
        not_true = not_positive if start[-1] == "1" else not_negative
        return none_open & not_true, one_open & not_true
