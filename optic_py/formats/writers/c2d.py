"""A DNNF as an `.nnf` file of c2d."""

from __future__ import annotations

import json
from collections.abc import Iterator

from optic_py.circuits.circuit import AND, LITERAL, Circuit
from optic_py.formats.writers import names
from optic_py.variables import Variables


def write(name: str, circuit: Circuit, variables: Variables) -> Iterator[str]:
    yield f"c optic DNNF of {json.dumps(name)}"
    yield from names.write(variables, variables.top)
    edges = sum(len(node.children) for node in circuit.nodes)
    yield f"nnf {len(circuit.nodes)} {edges} {variables.top}"
    for node in circuit.nodes:
        if node.kind == LITERAL:
            yield f"L {node.literal}"
        else:
            fields = (len(node.children), *node.children)
            yield ("A " if node.kind == AND else "O 0 ") + " ".join(map(str, fields))
