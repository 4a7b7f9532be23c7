"""Telling the formats apart by their content. A name's ending settles what that leaves open."""

from __future__ import annotations

import re
from itertools import islice

from optic_py.formats.readers.names import VISIBLE
from optic_py.formats.readers.source import Source

_OPENINGS = {
    "table": r'"?sep=.?"?[,;\t]*$',
    "dimacs": r"[pP]\s+\w+\s+\d+\s+\d",
    "json": r'\{\s*("|$)',
    "xcsp3": r"<[?!]|<\w+(\s|/|$|>\s*(<|$))",
    "pla": r"\.[a-z]+(\s|$)",
    "c2d": r"nnf\s+\d",
    "sdd": r"sdd\s+\d",
    "vtree": r"vtree\s+\d",
    "d4": r"[oatf]\s+\d+(\s+-?\d+)*+$",
    "formula": r"//|var\s+[^\s,;]+\s*(//.*)?$|[^\s=,;]+\s*=",
}
_BY_SUFFIX = {".csv": "table", ".tsv": "table", ".cnf": "dimacs", ".dimacs": "dimacs"}
_BY_SUFFIX |= {".pla": "pla", ".json": "json", ".xml": "xcsp3", ".sdd": "sdd", ".nnf": "c2d"}
_COMMENT = re.compile(r"#|c(?!\s*=\s*[\w!(])(\s|$|[-=*]{2})")


def recognise(source: Source) -> str:
    if source.suffix == ".py":
        return "python"
    if not source.text.strip():
        raise source.error(None, "the file is empty")
    lines = [
        line for _, line in islice((x for x in source.lines() if not _COMMENT.match(x[1])), 1000)
    ]
    found = next((n for n, start in _OPENINGS.items() if lines and re.match(start, lines[0])), None)
    if found == "vtree":
        raise source.error(
            None, "this is a v-tree; give its .sdd file instead, as to `optic encode`"
        )
    named = _BY_SUFFIX.get(source.suffix)
    if found is not None and not (found == "formula" and named == "table"):
        return found
    if (
        named is None
        and lines
        and re.match(r"(from|import)\s+\w+.*\bimport\b|import\s+\w+$|@constraint", lines[0])
    ):
        raise source.error(
            None, "this looks like Python; name it .py, or give --input-format python"
        )
    return named or _without_a_header(source, lines)


def _without_a_header(source: Source, lines: list[str]) -> str:
    """Bare numbers are clauses or a table."""
    if any(re.match(r"p\s+cnf\s", line) for line in lines):
        return "dimacs"
    if any(VISIBLE.fullmatch(line) for _, line in islice(source.lines(), 1000)):
        return "dimacs"
    if any(re.match(r"encode\s*=", line) for line in lines):
        return "formula"
    rows = [line.split() for line in lines]
    if not all(re.fullmatch(r"[-+]?[0-9]+|%", word) for row in rows for word in row):
        return "table"
    is_signed = any("-" in line for line in lines)
    if len({len(row) for row in rows}) != 1 or (is_signed and len(rows) == 1):
        return "dimacs"
    is_clauses = all(row[-1] == "0" and "0" not in row[:-1] for row in rows)
    if not is_clauses and not is_signed:
        return "table"
    first = next(source.lines())[1].split()
    is_headed = first != rows[0] and len(first) == len(rows[0]) and all(len(w) <= 2 for w in first)
    repeats = any(len({word.lstrip("-") for word in row}) < len(row) for row in rows)
    if not is_clauses or "\t" in lines[0] or is_headed or repeats:
        raise source.error(
            None, "this may be a table or clauses; give --input-format table or dimacs"
        )
    return "dimacs"
