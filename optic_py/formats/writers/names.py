"""The comments that `readers.names` reads."""

from __future__ import annotations

import json
from collections.abc import Iterator

from optic_py.variables import Variables


def write(variables: Variables, top: int) -> Iterator[str]:
    valued = {v: (n, value) for n, own in variables.domains.items() for value, v in own.items()}
    for variable in variables.inputs:
        if variable in valued:
            yield f"c value {variable} " + " ".join(map(json.dumps, valued[variable]))
        elif (name := variables.name(variable)) != f"x{variable}":
            yield f"c var {variable} {json.dumps(name)}"
    if len(variables.inputs) < top:
        listed = " ".join(map(str, [*variables.inputs, 0]))
        yield from (f"c i {listed}", f"c p show {listed}")
