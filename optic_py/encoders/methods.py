"""The methods of `encode`, and the choice among them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace

from optic_py.budget import Budget
from optic_py.circuits.circuit import Circuit
from optic_py.cnf import Clause, Cnf, normalized
from optic_py.constraints.constraint import Constraint
from optic_py.encoders import dnnf
from optic_py.encoders.cleanup import tidied
from optic_py.encoders.job import Job, NotApplicable, Options, TooManyClauses
from optic_py.encoders.leaves import with_clause_leaves, with_gadgets
from optic_py.encoders.qhorn import encode_q_horn
from optic_py.encoders.sources import dnnf_of, given_circuit
from optic_py.encoding import Encoding
from optic_py.errors import InputError, LimitError, OutOfTime
from optic_py.levels import STRENGTHS, levels_for


def _of_circuits(circuits: Iterable[Circuit], job: Job) -> list[Clause]:
    plans = sorted((dnnf.plan(circuit, job) for circuit in circuits), key=lambda plan: plan.size)
    # A plan's size is a close upper bound. Small rivals are worth building to see.
    rivals = [plan for plan in plans[1:] if plan.size < 20_000]
    built = (dnnf.clauses_of(plan, job) for plan in [plans[0], *rivals])
    return min((tidied(clauses, job.variables, job.budget) for clauses in built), key=len)


def _dnnf(constraint: Constraint, job: Job) -> list[Clause]:
    return _of_circuits([dnnf_of(constraint, job.budget)], job)


def _leaf_clauses(content: Constraint, job: Job) -> list[Clause]:
    function = content._diagram(job.budget)
    return list(job.workshop.gadget(function, levels_for(job.strength), job.budget))


def _bdmc(constraint: Constraint, job: Job) -> list[Clause]:
    circuit = given_circuit(constraint, job.budget) or dnnf_of(constraint, job.budget)
    circuit = with_clause_leaves(circuit, job, _leaf_clauses)
    return _of_circuits([circuit, *with_gadgets(circuit, job)], job)


def _qhorn(constraint: Constraint, job: Job) -> list[Clause]:
    if not isinstance(constraint._definition, Cnf):
        raise NotApplicable("it needs a CNF")
    clauses = encode_q_horn(normalized(constraint._definition.clauses), job)
    return tidied(clauses, job.variables, job.budget)


_METHODS: dict[str, Callable[[Constraint, Job], list[Clause]]] = {
    "dnnf": _dnnf,
    "bdmc": _bdmc,
    "qhorn": _qhorn,
}


def run_encode(constraint: Constraint, options: Options, budget: Budget) -> Encoding:
    job = Job(constraint._variables, options, budget)
    method = options.method
    if method == "auto":
        method = "bdmc"
    try:
        clauses = _METHODS[method](constraint, job)
        if len(clauses) > options.max_clauses:
            raise TooManyClauses(len(clauses))
    except NotApplicable as reason:
        raise InputError(f"{constraint._place}: method {method} does not apply: {reason}") from None
    except TooManyClauses as error:
        raise _refusal(constraint, job, error) from None
    return Encoding(
        constraint.name,
        list(map(list, clauses)),
        constraint._variables,
        strength=options.strength,
        method=method,
        sizes={method: len(clauses)},
        interrupted=budget.interrupted,
    )


def _refusal(constraint: Constraint, job: Job, error: TooManyClauses) -> LimitError:
    limit = job.options.max_clauses
    fitting = []
    for strength in STRENGTHS[STRENGTHS.index(job.strength) + 1 :]:
        weaker = replace(job.at(strength), budget=job.budget.within(10))
        with suppress(LimitError, OutOfTime):
            circuit = given_circuit(constraint, weaker.budget) or dnnf_of(constraint, weaker.budget)
            circuit = with_clause_leaves(circuit, weaker, _leaf_clauses)
            size = dnnf.plan(circuit, weaker).size
            size = len(_of_circuits([circuit], weaker)) if size < 100_000 else size
            if size <= limit:
                fitting.append(f"{strength} ({size:,})")
    advice = f"these would fit: {', '.join(fitting)}" if fitting else "no weaker strength fits"
    return LimitError(
        f"{constraint._place}: at {job.strength} {error}, over the limit of {limit:,} "
        f"(raise it with --max-clauses); {advice}"
    )
