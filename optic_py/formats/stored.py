"""An encoding as JSON. Every released value of `format` must stay readable."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

from optic_py.encoding import Encoding
from optic_py.levels import level_to_json

FORMAT = 1


def to_object(encoding: Encoding) -> dict[str, Any]:
    fields: dict[str, Any] = {"format": FORMAT, "name": encoding.name}
    if encoding.pc is not None and encoding.cc is not None:
        fields |= {"pc": level_to_json(encoding.pc), "cc": level_to_json(encoding.cc)}
        fields |= {"optimal": encoding.optimal, "lower_bound": encoding.lower_bound}
    if encoding.strength is not None:
        fields |= {
            "strength": encoding.strength,
            "method": encoding.method,
            "sizes": encoding.sizes,
        }
    if encoding.values:  # As pairs, since a JSON key cannot be a number.
        fields["values"] = {name: list(own.items()) for name, own in encoding.values.items()}
    return fields | {
        "variables": encoding.variables,
        "inputs": encoding.inputs,
        "clauses": encoding.clauses,
    }


def write(encoding: Encoding) -> Iterator[str]:
    fields = to_object(encoding).items()
    yield "{"
    yield ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in fields)
    yield "}"
