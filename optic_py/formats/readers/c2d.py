"""The `.nnf` files of c2d and dsharp, with comments that can declare finite domains."""

from __future__ import annotations

import re
from collections.abc import Collection

from optic_py.circuits.builder import TRUE, Builder
from optic_py.constraints.subject import Subject
from optic_py.formats.readers import names
from optic_py.formats.readers.circuit_file import CircuitFile, records
from optic_py.formats.readers.source import Source, shortened

IMPLIED = "c implied"
"""Follows a negative literal that only spells out that a variable has one value."""

_COMMENT = re.compile(r"(?:L\s+\S+\s+)?(c.*)")


def read(source: Source) -> Subject:
    lines = records(source)
    start, header = next(lines, (1, [""]))
    if len(header) != 4 or header[0] != "nnf":
        raise source.error(start, "expected the header 'nnf NODES EDGES VARIABLES'")
    declared, _, count = source.integers(start, header[1:])
    inputs = _inputs(source, source.bounded(start, count))
    variables = names.read(source, inputs)
    domains = [tuple(values.values()) for values in variables.domains.values() if values]
    file = CircuitFile(source, Builder(domains))
    valued = {literal for domain in domains for literal in domain}
    nodes: list[int] = []
    unused: set[int] = set()
    number = start
    for number, (kind, *words) in lines:
        remark = " ".join(words[1:]) if kind == "L" and words[1:2] == ["c"] else None
        label, fields = (
            f"node {len(nodes)}",
            source.integers(number, words[: 1 if remark else None]),
        )
        if remark == IMPLIED and -fields[0] in valued:
            node = TRUE
        elif kind == "L" and len(fields) == 1:
            if abs(fields[0]) not in inputs or -fields[0] in valued:
                raise source.error(
                    number, f"{label}: {fields[0]} is no literal of {len(inputs)} variables"
                )
            node = file.builder.literal(fields[0])
        elif kind in ("A", "O"):
            size, *children = fields[kind == "O" :] or [-1]
            if size != len(children):
                raise source.error(number, f"{label} is cut short, or miscounts its children")
            if wrong := [child for child in children if not 0 <= child < len(nodes)]:
                raise source.error(
                    number, f"{label} refers to node {wrong[0]}, which is not before it (a cycle?)"
                )
            unused.difference_update(children)
            join = file.builder.all_of if kind == "A" else file.builder.any_of
            node = join(nodes[child] for child in children)
        else:
            found = shortened(" ".join([kind, *words[:9]]))
            raise source.error(
                number, f"{label}: expected 'L lit', 'A ...' or 'O ...', found {found}"
            )
        unused.add(len(nodes))
        nodes.append(file.made(node, number, label))
    # Real headers miscount. A file that is cut short also leaves nodes that nothing uses.
    if not nodes or (len(nodes) < declared and len(unused) > 1):
        raise source.error(
            number, f"the file is cut short: node {len(nodes)} is missing, of {declared} declared"
        )
    if len(nodes) < declared:
        source.warn(start, f"the header declares {declared} nodes, but the file has {len(nodes)}")
    return file.constraint(nodes[-1], variables, deterministic=False)


def _inputs(source: Source, count: int) -> Collection[int]:
    comments = ((number, _COMMENT.match(line)) for number, line in source.lines())
    lists = (names.visible(source, number, match[1]) for number, match in comments if match)
    found = [listed for listed in lists if listed is not None]
    return {variable for listed in found for variable in listed} if found else range(1, count + 1)
