"""A certificate in the making: independent parts, each with the best proof found for it so far."""

from __future__ import annotations

from typing import Any

import numpy as np

from optic_py.budget import Budget
from optic_py.certificates.rows import Part, Rows, split
from optic_py.cover.matrix import Indices, Matrix
from optic_py.cover.proof import Leaf, Prover
from optic_py.valuations.space import Points

_SIGNS = np.frombuffer(b"01-", dtype=np.uint8)


class Draft:
    """Equal parts share a prover, which is also taken over from an `earlier` draft."""

    def __init__(self, rows: Rows, best: Indices, earlier: Draft | None, budget: Budget) -> None:
        """`best` is a cover. No part needs more primes than that one spends on it."""
        self.rows, self._is_best = rows, rows.matrix.mask(best)
        self._split = split(rows.matrix, budget)
        self._provers: dict[bytes, Prover] = {}
        self._uses: list[tuple[Part, Prover]] = []
        known = earlier._provers if earlier else {}
        for part in budget.watched(self._split.parts, every=10):
            key = part.matrix.starts.tobytes() + part.matrix.entries.tobytes()
            if key not in self._provers:
                goal = len(self._spent_on(part))
                self._provers[key] = known.get(key) or Prover(part.matrix, goal)
            self._uses.append((part, self._provers[key]))
        self._busy = list(self._provers.values())

    @property
    def bound(self) -> int:
        return len(self._split.lone) + sum(prover.bound for _, prover in self._uses)

    def advance(self, budget: Budget) -> bool:
        """Give each part one step. False if none has any left."""
        self._busy = [prover for prover in self._busy if prover.advance(budget)]
        return bool(self._busy)

    def cover(self) -> Indices:
        """Of these rows: the best one, except where a prover has found a smaller."""
        chosen = [self._split.forced]
        for part, prover in self._uses:
            columns = self._stand_ins(part) if prover.cover is None else prover.cover
            chosen.append(part.primes[columns])
        return np.unique(np.concatenate(chosen))

    def _spent_on(self, part: Part) -> Matrix:
        """For each prime of the best cover that is in some rows of the part: those rows."""
        whole = self.rows.matrix.take(part.rows)
        return whole.restricted(np.unique(whole.entries[self._is_best[whole.entries]])).transposed

    def _stand_ins(self, part: Part) -> Indices:
        """The best cover in the part's own columns: for each prime, one that is in all its rows."""
        rows_of = self._spent_on(part)
        own = (part.matrix.take(rows_of.row(prime)) for prime in range(len(rows_of)))
        return np.array([rows.column_sizes().argmax() for rows in own])

    def groups(self, primes: Points) -> list[dict[str, Any]]:
        """As they stand in the file. The lone valuations make one group, with equal weights."""
        groups = [self._group(part, prover, primes) for part, prover in self._uses]
        if lone := sorted(_strings(self.rows.valuations[self._split.lone])):
            leaf = {"of": list(range(len(lone))), "weights": [1] * len(lone)}
            groups.insert(0, {"valuations": lone, "cuts": [], "tree": [leaf]})
        return groups

    def _group(self, part: Part, prover: Prover, primes: Points) -> dict[str, Any]:
        """Only the rows and cuts that the tree depends on, numbered afresh."""
        parents = prover.known.parents
        needed = np.zeros(len(prover.known.demands), dtype=np.bool_)
        for step in prover.tree:
            if isinstance(step, Leaf):
                needed[step.of] = True
        for cut in reversed(parents):
            needed[parents[cut]] |= needed[cut]
        number = np.cumsum(needed) - 1

        def weighted(of: Indices, weights: Indices) -> dict[str, Any]:
            return {"of": number[of].tolist(), "weights": weights.tolist()}

        rows, names = np.flatnonzero(needed[: len(part.rows)]), _strings(primes[part.primes])
        cuts = [own for cut, own in parents.items() if needed[cut]]
        group: dict[str, Any] = {"valuations": _strings(self.rows.valuations[part.rows[rows]])}
        if cuts or len(prover.tree) > 1:
            group["primes"] = [names[i] for i in np.unique(part.matrix.take(rows).entries)]
        group["cuts"] = [weighted(own, np.ones_like(own)) | {"divisor": 2} for own in cuts]
        group["tree"] = [
            weighted(step.of, step.weights) if isinstance(step, Leaf) else names[step]
            for step in prover.tree
        ]
        return group


def _strings(valuations: Points) -> list[str]:
    return [signs.tobytes().decode() for signs in _SIGNS[valuations]]
