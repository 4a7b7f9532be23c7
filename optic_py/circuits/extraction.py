"""The circuit behind a constraint."""

from __future__ import annotations

from optic_py import limits
from optic_py.budget import Budget
from optic_py.circuits.builder import of_diagram
from optic_py.circuits.circuit import LEAF, Circuit
from optic_py.circuits.trees import CspDefinition
from optic_py.constraints.subject import Subject


def given_circuit(constraint: Subject, budget: Budget) -> Circuit | None:
    """The circuit that the user gave, or that of their CSP."""
    definition = constraint.definition
    if isinstance(definition, CspDefinition):
        return definition.circuit(budget)
    return definition if isinstance(definition, Circuit) else None


def dnnf_of(constraint: Subject, budget: Budget, max_nodes: int = limits.BDD_NODES) -> Circuit:
    """The DNNF that was given, or else the BDD as one."""
    circuit = given_circuit(constraint, budget)
    if circuit is None or any(node.kind == LEAF for node in circuit.nodes):
        return of_diagram(constraint.diagram(budget, max_nodes))
    return circuit
