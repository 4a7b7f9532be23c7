"""Branch and bound for covers so small that a solver would take longer to start.

A row, and a cover, is an int with a bit for each of its columns.
"""

from __future__ import annotations

from collections.abc import Iterable
from math import inf


def tiny_cover(rows: list[int], work: int, below: float = inf) -> tuple[int, int] | None:
    """A cover of fewer than `below` columns and a lower bound, which meet if `work` suffices."""
    taken, rest = _reduced(rows)
    search = _Search(work)
    cover = search.join(taken, rest, int(min(below, len(rows) + 1)))
    if cover is None:
        return None
    return cover, taken.bit_count() + _disjoint(rest) if search.is_cut_short else cover.bit_count()


class _Search:
    def __init__(self, work: int) -> None:
        self._work = work
        self.is_cut_short = False

    def _branch(self, rows: list[int], limit: int) -> int | None:
        """The smallest cover of reduced rows with fewer than `limit` columns, if there is one."""
        best, bound = None, _disjoint(rows)
        columns = _single_bits(rows[0])
        columns.sort(key=lambda column: -sum([1 / r.bit_count() for r in rows if r & column]))
        for column in columns:
            if bound >= limit:
                break
            rest = self._cover([row for row in rows if not row & column], limit - 1)
            if rest is not None:
                best = rest | column
                limit = best.bit_count()
            if self._work < 0 and bound < limit:
                self.is_cut_short = True
                break
            # No row lies within the first, so none is left empty before the last column.
            rows = [row & ~column for row in rows]
        return best

    def _cover(self, rows: list[int], limit: int) -> int | None:
        self._work -= len(rows)
        rows.sort(key=int.bit_count)
        return None if _disjoint(rows) >= limit else self.join(*_reduced(rows), limit)

    def join(self, taken: int, rows: list[int], limit: int) -> int | None:
        """`taken` and a cover of each component, if that is fewer than `limit` columns in all."""
        parts = _components(rows)
        bounds = [_disjoint(part) for part in parts]
        while parts:
            bounds.pop()
            cover = self._branch(parts.pop(), limit - taken.bit_count() - sum(bounds))
            if cover is None:
                return None
            taken |= cover
        return taken if taken.bit_count() < limit else None


def _single_bits(bits: int) -> list[int]:
    found = []
    while bits:
        found.append(bits & -bits)
        bits &= bits - 1
    return found


def _reduced(rows: Iterable[int]) -> tuple[int, list[int]]:
    """The forced columns; and the other rows, small ones first, with nothing dominated left."""
    taken = 0
    while True:
        minimal: list[int] = []
        for row in sorted(rows, key=int.bit_count):
            if not row & row - 1:
                taken |= row
            elif not row & taken:
                for smaller in minimal:
                    if smaller & row == smaller:
                        break
                else:
                    minimal.append(row)
        if not (dominated := _dominated(minimal)):
            return taken, minimal
        rows = [row & ~dominated for row in minimal]


def _dominated(rows: list[int]) -> int:
    """Columns whose rows another hits too. Of equal ones, the lowest stays."""
    companions: dict[int, int] = {}
    for row in rows:
        rest = row
        while rest:
            column = rest & -rest
            companions[column] = companions.get(column, row) & row
            rest ^= column
    dominated = 0
    for column in sorted(companions, reverse=True):
        if companions[column] & ~dominated != column:
            dominated |= column
    return dominated


def _disjoint(rows: list[int]) -> int:
    used = count = 0
    for row in rows:
        if not row & used:
            used |= row
            count += 1
    return count


def _components(rows: list[int]) -> list[list[int]]:
    parts = []
    while rows:
        columns, before = rows[0], 0
        while columns != before:
            before = columns
            for row in rows:
                if row & columns:
                    columns |= row
        parts.append([row for row in rows if row & columns])
        rows = [row for row in rows if not row & columns]
    return parts
