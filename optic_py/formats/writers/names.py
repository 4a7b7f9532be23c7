"""The comments that `readers.names` reads."""

from __future__ import annotations

import json
from collections.abc import Iterator

from optic_py.variables import Variables


def write(variables: Variables, top: int) -> Iterator[str]:
    yield from of_inputs(variables).values()
    if len(variables.inputs) < top:
        yield from (f"c i {listed(variables)}", f"c p show {listed(variables)}")


def of_inputs(variables: Variables) -> dict[int, str]:
    """A comment for each input that has a name of its own."""
    valued = {v: (n, value) for n, own in variables.domains.items() for value, v in own.items()}
    comments = {}
    for variable in variables.inputs:
        if variable in valued:
            name, value = map(json.dumps, valued[variable])
            comments[variable] = f"c value {variable} {name} {value}"
        elif (name := variables.name(variable)) != f"x{variable}":
            comments[variable] = f"c var {variable} {json.dumps(name)}"
    return comments


def listed(variables: Variables) -> str:
    return " ".join(map(str, [*variables.inputs, 0]))
