"""A user's request for a synthesis: its validation, its errors, and its `Encoding`."""

from __future__ import annotations

from optic_py.budget import Budget
from optic_py.cnf import Clause, variables_of
from optic_py.constraints.compile import BddTooLarge
from optic_py.constraints.constraint import Constraint
from optic_py.encoding import Encoding
from optic_py.errors import InputError, LimitError, require_one_of
from optic_py.levels import Levels
from optic_py.synthesis.primes import TooManyPrimes
from optic_py.synthesis.run import SOLVERS, Goal, Synthesizer


def run_synthesis(
    constraint: Constraint,
    levels: Levels,
    budget: Budget,
    seed: int,
    solver: str,
    keep: Constraint | None = None,
) -> Encoding:
    require_one_of("solver", solver, SOLVERS)
    require_seed(seed)
    synthesizer = prepare(constraint, budget, keep)
    gadget = synthesizer.gadget(Goal(levels), SOLVERS[solver], seed, budget)
    kept = keep._clauses() if keep else ()
    return Encoding(
        constraint.name,
        [list(clause) for clause in (*kept, *gadget.clauses)],
        constraint._variables,
        pc=levels.pc,
        cc=levels.cc,
        optimal=gadget.optimal,
        lower_bound=len(kept) + gadget.lower_bound,
        interrupted=budget.interrupted,
    )


def require_seed(seed: object) -> None:
    if isinstance(seed, bool) or not isinstance(seed, int) or seed < 0:
        raise InputError(f"the seed must be a whole number from 0 up, not {seed!r}")


def prepare(constraint: Constraint, budget: Budget, keep: Constraint | None = None) -> Synthesizer:
    kept = _kept_clauses(constraint, keep) if keep else ()
    try:
        synthesizer = Synthesizer(constraint._diagram(budget), budget, kept)
    except (BddTooLarge, TooManyPrimes) as error:
        raise LimitError(
            f"{constraint._place}: too wide for an encoding without auxiliary variables "
            f"({error}); try `optic encode`"
        ) from None
    if keep and (stray := synthesizer.stray_clause()) is not None:
        shown = " ".join(map(str, [*stray, 0]))
        raise InputError(
            f"{keep._place}: the clause '{shown}' excludes a model of {constraint.name}"
        )
    return synthesizer


def _kept_clauses(constraint: Constraint, keep: Constraint) -> tuple[Clause, ...]:
    if foreign := set(variables_of(keep._clauses())).difference(constraint._variables.inputs):
        raise InputError(
            f"{keep._place}: variable {min(foreign)} is not an input of {constraint.name}, and "
            "synthesis has no auxiliary variables"
        )
    return keep._clauses()
