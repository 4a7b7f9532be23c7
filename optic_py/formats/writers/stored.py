"""An encoding as JSON."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import Any

from optic_py.encoding import Encoding, naming
from optic_py.levels import level_to_json
from optic_py.variables import Shape


def write(encoding: Encoding, extra: Mapping[str, Any] | None = None) -> Iterator[str]:
    """In format 1, unless it holds what that cannot."""
    shapes = naming(encoding).shapes
    is_new = bool(shapes) or encoding.strength == "local" or encoding.method == "keep"
    fields: dict[str, Any] = {"format": 1 + is_new, "name": encoding.name, **(extra or {})}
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
    if shapes:
        fields["arguments"] = {name: _shown(shape) for name, shape in shapes.items()}
    fields |= {
        "variables": encoding.variables,
        "inputs": encoding.inputs,
        "clauses": encoding.clauses,
    }
    yield "{"
    yield ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in fields.items())
    yield "}"


def _shown(shape: Shape) -> Any:
    if isinstance(shape, int):
        return shape if shape > 0 else {"signed": -shape}
    return list(map(_shown, shape))
