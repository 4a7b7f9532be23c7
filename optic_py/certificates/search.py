"""The search for a certificate, which follows the search for an encoding."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from optic_py.budget import Budget
from optic_py.certificates.draft import Draft
from optic_py.certificates.rows import RowLog, Rows
from optic_py.cover.dominance import MAX_ENTRIES
from optic_py.cover.matrix import Indices
from optic_py.errors import LimitError
from optic_py.levels import Levels
from optic_py.synthesis.run import Goal, Synthesizer

# Most proofs end within so many steps. A longer one is first submitted then, and again each time
# that its steps have grown by this factor, so that Ctrl-C loses little and checking costs little.
_FIRST_STEPS, _GROWTH = 40, 4
# All rows are listed if that is no more work than this: about ten seconds.
_MOST_LISTING = 10_000_000_000

Submit = Callable[[int, list[dict[str, Any]]], None]
"""Takes a bound, and the groups that prove it."""


class ProofSearch:
    """Tries to prove that no cover is smaller than `best`, and submits rising bounds on the way."""

    def __init__(
        self, synthesizer: Synthesizer, levels: Levels, best: Indices, seed: int, submit: Submit
    ) -> None:
        self._synthesizer, self._levels, self._best = synthesizer, levels, best
        self._seed, self._submit = seed, submit
        self._bound = self._submitted = 0
        self._groups: list[dict[str, Any]] = []

    def run(self, rows: Rows, complete: bool, budget: Budget, overtime: Budget) -> None:
        """Start from the `rows` that led to the cover, which may be all. A first bound is given,
        and the last is verified, even in `overtime`.
        """
        self._draft = Draft(rows, self._best, None, overtime)
        with suppress(LimitError, MemoryError):
            self._advance(range(_FIRST_STEPS), budget)
            self._save()
            if self._bound < len(self._best):
                self._go_on(complete, budget)
        self._save()

    def _go_on(self, complete: bool, budget: Budget) -> None:
        if complete:
            self._finish(budget)
            return
        log = RowLog(len(self._synthesizer.variables))
        oracle = self._synthesizer.oracle(Goal(self._levels, listener=log), self._seed, budget)
        if oracle.listing_cost <= _MOST_LISTING:
            self._start(log.named(oracle.all_rows()[0]), budget)
        self._finish(budget)
        # A smaller cover of the rows so far is either an encoding, or misses further rows.
        while self._bound < len(self._best) and len(self._draft.rows.matrix.entries) < MAX_ENTRIES:
            missed = log.named(oracle.missed(self._draft.cover()))
            if not len(missed.matrix):
                return
            self._start(self._draft.rows.joined(missed), budget)
            self._finish(budget)

    def _start(self, rows: Rows, budget: Budget) -> None:
        self._draft = Draft(rows, self._best, self._draft, budget)

    def _finish(self, budget: Budget) -> None:
        for power in itertools.count(1):
            if not self._advance(range(_FIRST_STEPS * _GROWTH**power), budget):
                break
            self._save()
        self._note()

    def _advance(self, steps: range, budget: Budget) -> bool:
        """Whether there is more to do after these steps."""
        budget.enter("finding the certificate")
        return all(self._draft.advance(budget) for _ in steps)

    def _note(self) -> None:
        """A draft with more rows starts again, and may not get as far as the last."""
        if self._draft.bound > self._bound:
            self._bound = self._draft.bound
            self._groups = self._draft.groups(self._synthesizer.primes)

    def _save(self) -> None:
        self._note()
        if self._bound > self._submitted:
            self._submit(self._bound, self._groups)
            self._submitted = self._bound
