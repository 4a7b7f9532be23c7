"""A given CNF as a network of cells."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from optic_py.budget import Budget
from optic_py.checking.forward import Forward
from optic_py.cnf import Clause, renamed
from optic_py.encoders.mapping.network import Cell, Network
from optic_py.variables import Variables

Reader = Callable[[Sequence[Clause], Variables, Budget], Network]


def of_clauses(clauses: Sequence[Clause], variables: Variables, budget: Budget) -> Network:
    """For windows that are PC, and so propagate all that their clauses did."""
    network = Network(variables.inputs)
    network.add_apart(budget.watched(clauses))
    return network


def of_gates(clauses: Sequence[Clause], variables: Variables, budget: Budget) -> Network:
    """For weaker windows. What propagation computed from the visible variables, it still does.

    The clauses of the other hidden variables are fixed. Hidden variables get new numbers.
    """
    forward = Forward(clauses, variables.inputs, budget)
    definitions = dict(forward.definitions())
    hidden = {abs(literal) for clause in clauses for literal in clause} - forward.known
    number = {v: v for v in variables.inputs}
    number |= {v: i for i, v in enumerate([*definitions, *sorted(hidden)], variables.top + 1)}
    rest = dict(enumerate(renamed(budget.watched(clauses), number)))
    network = Network(variables.inputs)
    for variable, places in budget.watched(definitions.items()):
        own = [rest.pop(place) for place in places]
        premises = {abs(literal) for clause in own for literal in clause} - {number[variable]}
        network.add(Cell.of(own, {number[variable]: frozenset(premises)}))
    network.fix([rest.pop(i) for i in list(rest) if not hidden.isdisjoint(map(abs, clauses[i]))])
    network.add_apart(budget.watched(rest.values()))
    return network
