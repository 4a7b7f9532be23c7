"""The methods `dnnf` and `bdmc`: circuits for a constraint, and the smallest CNF of those."""

from __future__ import annotations

from collections.abc import Iterable

from optic_py.circuits.circuit import Circuit
from optic_py.cnf import Clause
from optic_py.constraints.constraint import Constraint
from optic_py.encoders import dnnf
from optic_py.encoders.backdoors import backdoor_circuits
from optic_py.encoders.cleanup import tidied
from optic_py.encoders.gadgets import encode_gadgets
from optic_py.encoders.job import Job, NotApplicable
from optic_py.encoders.leaves import with_clause_leaves, with_gadgets
from optic_py.encoders.sources import dnnf_of, given_circuit

# A leaf with more variables than this is a chain of gadgets, not a single one.
_LEAF_VARIABLES = 16
_SMALL = 20_000


def encode_dnnf(constraint: Constraint, job: Job) -> list[Clause]:
    return _smallest([dnnf_of(constraint, job.budget)], job)


def encode_bdmc(constraint: Constraint, job: Job) -> list[Clause]:
    if circuit := given_circuit(constraint, job.budget):
        if (
            job.to_beat is not None
            and job.to_beat > _SMALL
            and not any(n.leaf for n in circuit.nodes)
        ):
            # `dnnf` has encoded the circuit as it is, and that takes too long to do twice.
            if not (variants := with_gadgets(circuit, job)):
                raise NotApplicable("no gadget is smaller than its sub-circuit")
            return _smallest(variants, job)
        circuits = [with_clause_leaves(circuit, job, _leaf_clauses)]
    else:
        circuits = backdoor_circuits(constraint._formula(job.budget), job)
    return _smallest((c for own in circuits for c in (own, *with_gadgets(own, job))), job)


def predicted_size(constraint: Constraint, job: Job) -> int:
    """Of the circuit as given, or else of the BDD; exact if it is small."""
    circuit = given_circuit(constraint, job.budget) or dnnf_of(constraint, job.budget)
    circuit = with_clause_leaves(circuit, job, _leaf_clauses)
    size = dnnf.plan(circuit, job).size
    return len(_smallest([circuit], job)) if size < _SMALL else size


def _leaf_clauses(content: Constraint, job: Job) -> list[Clause]:
    function = content._diagram(job.budget)
    if len(function.support()) > _LEAF_VARIABLES:
        return encode_gadgets(content, job)
    return list(job.gadget(function, thorough=True))


def _smallest(circuits: Iterable[Circuit], job: Job) -> list[Clause]:
    plans = sorted((dnnf.plan(circuit, job) for circuit in circuits), key=lambda plan: plan.size)
    # A plan's size is an upper bound, and not always a close one. Small rivals are built to see.
    rivals = [plan for plan in plans[1:] if plan.size < _SMALL]
    built = (dnnf.clauses_of(plan, job) for plan in [plans[0], *rivals])
    return min((tidied(clauses, job.variables, job.budget) for clauses in built), key=len)
