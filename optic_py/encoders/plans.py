"""Which methods `encode` tries, in what order, and with what share of the time."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from math import inf

from optic_py.circuits.circuit import Circuit
from optic_py.circuits.extraction import given_circuit
from optic_py.circuits.trees import CspDefinition
from optic_py.cnf import Clause
from optic_py.constraints.netlist import Formula
from optic_py.constraints.subject import Subject
from optic_py.encoders.linear.method import is_mostly_sums
from optic_py.encoders.outlook import horizon, is_hopeless
from optic_py.encoders.request import Request
from optic_py.errors import LimitError

Plan = Iterator[tuple[str, float]]
"""Methods, each with its share of the time that is left."""

# In `auto`, a circuit is also tried as a plain constraint if its encoding is this small.
_SMALL_CIRCUIT = 3_000
# At `local`, a CNF without auxiliary variables seldom wins on more variables than this.
_NARROW = 12
# The share of a method that will probably fail, so that a refusal comes within seconds.
_LONG_SHOT = 1 / 25


@dataclass
class Outcome:
    """What the methods have given so far."""

    results: dict[str, list[Clause]] = field(default_factory=dict)
    failures: dict[str, Exception] = field(default_factory=dict)

    @property
    def fewest(self) -> int | None:
        return min(map(len, self.results.values()), default=None)


def attempts(
    constraint: Subject, request: Request, outcome: Outcome
) -> Iterator[tuple[str, Request]]:
    """The methods to try. Once one has a result, the others get less time and must beat it."""
    if request.options.method != "auto":
        yield request.options.method, request
        return
    plan = _strong_plan
    if request.strength == "local":
        plan = _local_plan
        request = replace(request, options=replace(request.options, effort=request.effort.local()))
    is_sums = is_mostly_sums(constraint, request)
    others = () if is_sums else plan(constraint, request, outcome)
    for name, share in chain([("linear", 1 if is_sums else 1 / 2)], others):
        budget = request.budget.within(request.budget.remaining * share)
        yield name, replace(request, budget=budget, to_beat=outcome.fewest)
        if request.budget.expired or outcome.fewest in (0, 1):  # Nothing is smaller.
            return


def _strong_plan(constraint: Subject, request: Request, outcome: Outcome) -> Plan:
    try:
        circuit = given_circuit(constraint, request.budget)
    except LimitError as error:  # A constraint problem that is too dense for a tree.
        outcome.failures["dnnf"] = error.with_traceback(None)
        return
    if circuit is None:
        names = ["gadgets", "bdmc", "dnnf", "qhorn", "direct"]
        reading, words = constraint.read(request.budget), constraint.variables.groups()
        if isinstance(reading, Formula) and not outcome.results:
            try:
                if is_hopeless(reading, words, request.budget):
                    yield from _without_a_bdd(reading, request, outcome)
                    return
            except LimitError as error:
                outcome.failures["gadgets"] = error.with_traceback(None)
                return
    else:
        has_leaves = any(node.leaf for node in circuit.nodes)
        yield from ((name, 1) for name in (["bdmc"] if has_leaves else ["dnnf", "bdmc"]))
        names = ["dnnf", "gadgets", "direct"] if has_leaves else ["gadgets", "direct"]
    for name in names:
        if circuit and (outcome.fewest or inf) > _SMALL_CIRCUIT:
            return
        yield name, 1 / 4 if outcome.results else 2 / 3


def _without_a_bdd(formula: Formula, request: Request, outcome: Outcome) -> Plan:
    """A CNF may still fall apart, be q-Horn, or be nearly complete as it is."""
    outcome.failures["gadgets"] = LimitError(
        f"its BDD grows past {horizon(request.budget):,} nodes (the method gadgets would try on)"
    )
    if all(map(formula.netlist.as_clause, formula.netlist.conjuncts(formula.root))):
        yield from (("bdmc", _LONG_SHOT), ("qhorn", 1 / 2))
        if not formula.hidden:
            yield "direct", _LONG_SHOT


def _local_plan(constraint: Subject, request: Request, outcome: Outcome) -> Plan:
    """A stronger encoding serves too, and may be the smaller where the BDD is small."""
    yield "mapping", 1
    size = outcome.fewest
    if size is None or size > request.effort.rival_clauses:
        return
    if isinstance(constraint.definition, CspDefinition):
        return  # To find that it is too dense for a tree takes long.
    if isinstance(constraint.definition, Circuit):
        yield "bdmc", 1 / 4
    with suppress(LimitError):
        diagram = constraint.diagram(request.budget.within(request.budget.remaining / 4), size + 50)
        if 2 * len(diagram.nodes) < size + 20:  # A chain has two clauses or more for a node.
            yield "gadgets", 1 / 4
        if len(diagram.support()) <= _NARROW:
            yield "direct", 1 / 4
