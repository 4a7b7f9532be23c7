"""A last look at each result of `encode`: on seeded inputs, it must agree with its source."""

from __future__ import annotations

import itertools
import random
from collections.abc import Iterator, Sequence

from pysat.solvers import Solver

from optic_py.budget import Budget
from optic_py.cnf import Clause, Cnf
from optic_py.constraints import sampling
from optic_py.constraints.netlist import Formula
from optic_py.constraints.sampling import Sample
from optic_py.constraints.tseitin import Tseitin
from optic_py.errors import InternalError
from optic_py.variables import Variables

# It loads clauses the quickest, and can be asked just to propagate.
_SOLVER = "minisat22"
# The samples of each kind: random ones, models, and near misses. A large result gets a quarter.
_SAMPLES, _LARGE = 12, 100_000
# The conflicts after which a sample is left undecided.
_CONFLICTS = 300


def spot_check(
    clauses: Sequence[Clause],
    source: Formula | Cnf,
    names: Variables,
    by_propagation: bool,
    budget: Budget,
) -> None:
    """Raise `InternalError` if the clauses disagree with the source, of plain gates or clauses.

    `by_propagation` says that a sample without a model must be refuted by propagation alone.
    """
    count = _SAMPLES if max(len(clauses), names.top) < _LARGE else _SAMPLES // 4
    words, rng = names.groups(), random.Random(0)
    if isinstance(source, Formula) and source.hidden:
        gates = Tseitin(source.netlist, itertools.count(max(names.top, *source.hidden) + 1))
        source = Cnf((*budget.watched(gates.clauses([source.root])), (gates.literal(source.root),)))
    drawn = sampling.random_samples(words, count, rng)
    if isinstance(source, Cnf):
        models = list(_models_near(source.clauses, drawn, names, budget))
    else:
        models = sampling.models(source, words, count, rng, budget)
    samples = list(dict.fromkeys([*drawn, *models, *sampling.near_misses(models, words, 1, rng)]))
    assumptions = [_literals(sample, names) for sample in samples]
    if isinstance(source, Cnf):
        expected = _verdicts(source.clauses, assumptions, [False] * len(samples), budget)
    else:
        expected = list(sampling.evaluated(source, samples))
    unaided = [by_propagation and holds is False for holds in expected]
    found = _verdicts(clauses, assumptions, unaided, budget)
    for literals, wanted, verdict in zip(assumptions, expected, found, strict=True):
        if None not in (wanted, verdict) and wanted != verdict:
            raise InternalError(
                f"an encoding failed its verification at {names.describe(literals):.300}; "
                "please report this bug"
            )


def _models_near(
    clauses: Sequence[Clause], samples: list[Sample], names: Variables, budget: Budget
) -> Iterator[Sample]:
    """Those that a brief search finds, when it tries the values of a sample first."""
    with Solver(_SOLVER) as solver:
        solver.append_formula(budget.watched(clauses))
        for sample in samples:
            budget.check()
            solver.set_phases(_literals(sample, names))
            solver.conf_budget(_CONFLICTS)
            if solver.solve_limited():
                true = set(solver.get_model()).intersection(names.inputs)
                yield int("".join("01"[v in true] for v in range(names.top, -1, -1)), 2) >> 1


def _literals(sample: Sample, names: Variables) -> list[int]:
    bits = f"{sample:0{names.top}b}"
    return [v if bits[-v] == "1" else -v for v in names.inputs]


def _verdicts(
    clauses: Sequence[Clause], assumptions: list[list[int]], unaided: list[bool], budget: Budget
) -> list[bool | None]:
    """Whether each assignment has a model; or, if `unaided`, whether propagation lets it pass."""
    verdicts: list[bool | None] = [False] * len(assumptions)
    with Solver(_SOLVER) as solver:
        if not all(solver.add_clause(c, no_return=False) for c in budget.watched(clauses)):
            return verdicts
        # Those first that may not draw on what the solver learns.
        for index in sorted(range(len(assumptions)), key=lambda i: not unaided[i]):
            budget.check()
            if unaided[index]:
                verdicts[index] = solver.propagate(assumptions[index])[0]
            else:
                solver.conf_budget(_CONFLICTS)
                verdicts[index] = solver.solve_limited(assumptions[index])
    return verdicts
