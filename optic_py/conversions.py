"""What `convert` and `count_models` do with each kind of constraint."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from optic_py.budget import Budget
from optic_py.circuits.circuit import Circuit
from optic_py.circuits.counting import count_circuit, is_plainly_deterministic
from optic_py.circuits.csp import Csp
from optic_py.circuits.decomposition import as_tree
from optic_py.circuits.trees import CspDefinition, dnnf_to_tree
from optic_py.cnf import dual_rail, normalized
from optic_py.constraints.constraint import Constraint
from optic_py.encoders.sources import dnnf_of, given_circuit
from optic_py.propagation import without_absorbed
from optic_py.variables import Variables


def _circuit(source: Constraint, budget: Budget) -> tuple[Circuit, Variables]:
    """A CNF may name finite domains, but its BDD has a plain Boolean variable for each value."""
    circuit, variables = dnnf_of(source, budget), source._variables
    return circuit, variables if circuit.domains else replace(variables, domains={})


def _tree(source: Constraint, budget: Budget) -> Csp:
    if isinstance(source._definition, CspDefinition):
        return source._definition.tree(budget).csp()
    forest = dnnf_to_tree(*_circuit(source, budget), source._place, budget)
    return as_tree(forest, budget).csp()


def _dnnf(source: Constraint, budget: Budget) -> Constraint:
    circuit, variables = _circuit(source, budget)
    return Constraint(source.name, variables, circuit, source._place)


def _dual_rail(source: Constraint, budget: Budget) -> list[list[int]]:
    return list(map(list, dual_rail(normalized(source._clauses()))))


def _irredundant(source: Constraint, budget: Budget) -> list[list[int]]:
    budget.enter("removing absorbed clauses")
    kept = without_absorbed(normalized(source._clauses()), budget)
    budget.check()
    return list(map(list, kept))


CONVERSIONS: dict[str, Callable[[Constraint, Budget], Any]] = {
    "tree": _tree,
    "dnnf": _dnnf,
    "dual-rail": _dual_rail,
    "irredundant": _irredundant,
}


def model_count(source: Constraint, budget: Budget) -> int:
    circuit = given_circuit(source, budget)
    if circuit is not None and is_plainly_deterministic(circuit):
        return count_circuit(circuit, source._variables)
    return source._diagram(budget).count(len(source._variables.inputs))
