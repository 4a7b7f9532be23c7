"""Telling the formats apart by their content."""

from __future__ import annotations

import re

from optic_py.formats.source import Source

_OPENINGS = {
    "json": r"[{\[]",
    "xcsp3": r"<",
    "c2d": r"nnf\s+\d",
    "sdd": r"sdd\s+\d",
    "vtree": r"vtree\s+\d",
    "d4": r"[oatf]\s+\d+(\s+-?\d+)*$",
    "formula": r"//|var\s+\S+\s*(//.*)?$|[^\s=]+\s*=",
}


def recognise(source: Source) -> str:
    if source.suffix == ".py":
        return "python"
    if not source.text.strip():
        raise source.error(None, "the file is empty")
    for _, line in source.lines():
        if re.match(r"c(\s|$)", line) and not re.match(r"c\s*=\s*[\w!(]", line):
            continue
        found = next((name for name, start in _OPENINGS.items() if re.match(start, line)), "dimacs")
        if found == "vtree":
            raise source.error(None, "this is a v-tree; give its .sdd file to `optic encode`")
        return found
    return "dimacs"
