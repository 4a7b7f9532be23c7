"""The library's calls. Each validates its arguments, then works under a supervised budget."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from optic_py.budget import DEFAULT_TIME_LIMIT, Budget, supervise
from optic_py.checking.report import Report
from optic_py.checking.run import run_check
from optic_py.constraints.compile import BddTooLarge
from optic_py.encoding import Encoding
from optic_py.errors import InputError
from optic_py.formats.loading import as_constraint
from optic_py.levels import Levels
from optic_py.synthesis.primes import TooManyPrimes
from optic_py.synthesis.run import SOLVERS, Synthesizer


def synthesize(
    constraint: Any,
    pc: float | None = None,
    cc: float | None = None,
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    seed: int = 0,
    solver: str = "auto",
) -> Encoding:
    """The smallest CNF without auxiliary variables that has the levels (pc, cc).

    `cc` defaults to inf; `pc` to 1, or to inf when only `cc` is given. At the time limit or on
    Ctrl-C the result is the best encoding so far: see its `optimal` and `lower_bound`.
    """
    levels, budget = Levels.of(pc, cc), Budget(time_limit)
    return supervise(lambda: synthesis(constraint, levels, budget, seed, solver), budget)


def check(
    cnf: Any,
    against: Any = None,
    *,
    pc: float | None = None,
    cc: float | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> Report:
    """Measure a CNF's levels, and see if it has (pc, cc) and is equivalent to `against`.

    The levels default as in `synthesize`. Raises `LimitError` if it cannot decide in time.
    """
    levels, budget = Levels.of(pc, cc), Budget(time_limit)
    return supervise(lambda: checking(cnf, against, levels, budget), budget)


def synthesis(source: Any, levels: Levels, budget: Budget, seed: int, solver: str) -> Encoding:
    require_one_of("solver", solver, SOLVERS)
    if isinstance(seed, bool) or not isinstance(seed, int) or seed < 0:
        raise InputError(f"the seed must be a whole number from 0 up, not {seed!r}")
    constraint = as_constraint(source)
    try:
        synthesizer = Synthesizer(constraint._diagram(budget), budget)
    except (BddTooLarge, TooManyPrimes) as error:
        raise type(error)(
            f"{constraint._place}: too wide for an encoding without auxiliary variables "
            f"({error}); try `optic encode`"
        ) from None
    gadget = synthesizer.gadget(levels, SOLVERS[solver], seed, budget)
    return Encoding(
        constraint.name,
        [list(clause) for clause in gadget.clauses],
        constraint._variables,
        pc=levels.pc,
        cc=levels.cc,
        optimal=gadget.optimal,
        lower_bound=gadget.lower_bound,
        interrupted=budget.interrupted,
    )


def checking(cnf: Any, against: Any, levels: Levels, budget: Budget) -> Report:
    other = None if against is None else as_constraint(against)
    return run_check(as_constraint(cnf), other, levels, budget)


def require_one_of(what: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"the {what} must be one of {', '.join(choices)}, not {value!r}")
