"""Whether propagation through auxiliary variables gets anywhere from some valuations of inputs."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from optic_py.cnf import Clause
from optic_py.propagation import Propagator
from optic_py.valuations.space import OPEN, Set, Space

_CONFLICT = 0
# Valuations tried between two updates of the set, each of which costs many sweeps.
_BATCH = 1000


def stalls_somewhere(space: Space, members: Set, clauses: Sequence[Clause]) -> bool:
    """Whether from some member propagation finds neither a conflict nor a value for an input.

    What follows from a few literals of one member follows from all that have those literals.
    """
    propagator, rng, inputs = Propagator(clauses), np.random.default_rng(0), set(space.variables)
    while not space.is_empty(members):
        reasons: dict[int, list[Clause]] = {}
        for negation in space.budget.watched(space.clauses(space.sample(members, _BATCH, rng)[0])):
            if (step := _step(propagator, [-literal for literal in negation], inputs)) is None:
                return True
            reasons.setdefault(step[0], []).append(step[1])
        for literal, negations in reasons.items():
            for batch in space.batches(space.negations(dict.fromkeys(negations))):
                settled = space.above(batch, or_nearly=False)
                if literal != _CONFLICT:
                    position = space.variables.index(abs(literal))
                    settled = space.add_moved(space.empty(), settled, position, OPEN, OPEN)
                members = members & ~settled
    return False


def _step(
    propagator: Propagator, assumed: list[int], inputs: Collection[int]
) -> tuple[int, Clause] | None:
    """An input's literal that is derived, or a conflict; and the negation of a minimal reason."""
    closure = propagator.closure(assumed)
    derived = [_CONFLICT] if closure is None else closure.difference(assumed)
    goal = min((x for x in derived if x == _CONFLICT or abs(x) in inputs), default=None)
    if goal is None:
        return None
    for literal in assumed:
        if propagator.derives(rest := [other for other in assumed if other != literal], goal):
            assumed = rest
    return goal, tuple(-literal for literal in assumed)
