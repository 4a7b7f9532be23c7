"""An encoding as JSON."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import Any

from optic_py.encoding import Encoding
from optic_py.levels import level_to_json

FORMAT = 1


def write(encoding: Encoding, extra: Mapping[str, Any] | None = None) -> Iterator[str]:
    fields: dict[str, Any] = {"format": FORMAT, "name": encoding.name, **(extra or {})}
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
    fields |= {
        "variables": encoding.variables,
        "inputs": encoding.inputs,
        "clauses": encoding.clauses,
    }
    yield "{"
    yield ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in fields.items())
    yield "}"
