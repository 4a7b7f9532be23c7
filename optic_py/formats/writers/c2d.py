"""A DNNF as an `.nnf` file of c2d.

The format has no comment lines, and python-nnf refuses them. It does pass over whatever follows a
literal, so that is where names go.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import accumulate

from optic_py.budget import Budget
from optic_py.circuits.builder import TRUE, Builder
from optic_py.circuits.circuit import AND, LITERAL, Circuit, Domain
from optic_py.circuits.smoothing import smoothed
from optic_py.formats.readers.c2d import IMPLIED
from optic_py.formats.writers import names
from optic_py.variables import Variables


def write(circuit: Circuit, variables: Variables, budget: Budget) -> Iterator[str]:
    valued = {literal for domain in circuit.domains for literal in domain}
    nodes = (_boolean(circuit, budget) if valued else circuit).nodes
    remarks = {i: IMPLIED for i, node in enumerate(nodes) if -node.literal in valued}
    places = {abs(n.literal): i for i, n in enumerate(nodes) if n.literal and i not in remarks}
    spare = []  # Literals that no node uses, for the comments that have no other place.
    for variable, comment in names.of_inputs(variables).items():
        if variable in places:
            remarks[places[variable]] = comment
        else:
            spare.append(f"L {variable} {comment}")
    if len(variables.inputs) < variables.top:
        spare.append(f"L {variables.top} c i {names.listed(variables)}")
    edges = sum(len(node.children) for node in nodes)
    yield f"nnf {len(spare) + len(nodes)} {edges} {variables.top}"
    yield from spare
    for index, node in enumerate(nodes):
        if node.kind == LITERAL:
            yield f"L {node.literal} {remarks.get(index, '')}".rstrip()
        else:
            fields = (len(node.children), *(len(spare) + child for child in node.children))
            yield ("A " if node.kind == AND else "O 0 ") + " ".join(map(str, fields))


def _boolean(circuit: Circuit, budget: Budget) -> Circuit:
    """Say outright that each finite-domain variable has one value, as other tools need it said."""
    builder = Builder()
    alone = {v: node for domain in circuit.domains for v, node in _alone(builder, domain).items()}
    made: list[int] = []
    for node in (nodes := smoothed(circuit, budget).nodes):
        made.append(alone.get(node.literal) or builder.like(node, [made[c] for c in node.children]))
    mentioned = {node.literal for node in nodes}
    free = (domain for domain in circuit.domains if mentioned.isdisjoint(domain))
    any_values = [builder.any_of(alone[value] for value in domain) for domain in free]
    return builder.circuit(builder.all_of([made[-1], *any_values]))


def _alone(builder: Builder, domain: Domain) -> dict[int, int]:
    """For each value, a node that says "this one, and no other", in linear size."""

    def none_of(values: Domain) -> list[int]:
        negations = (builder.literal(-value) for value in values)
        return list(accumulate(negations, lambda a, b: builder.all_of([a, b]), initial=TRUE))

    before, after = none_of(domain[:-1]), none_of(domain[:0:-1])[::-1]
    return {
        value: builder.all_of([before[i], builder.literal(value), after[i]])
        for i, value in enumerate(domain)
    }
