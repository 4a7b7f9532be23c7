"""DIMACS CNF, with lines that list the visible variables."""

from __future__ import annotations

from optic_py import limits
from optic_py.cnf import Clause, Cnf, variables_of
from optic_py.constraints.subject import Subject
from optic_py.formats.readers import names
from optic_py.formats.readers.source import Source, shortened


def read(source: Source) -> Subject:
    clauses: list[Clause] = []
    pending: list[int] = []
    visible: set[int] | None = None
    header: tuple[int, int, int] | None = None
    last = 0
    for number, line in source.lines():
        if line[0] == "%":
            break
        if line[0] in "cC":
            if (listed := names.visible(source, number, line)) is not None:
                visible = visible or set()
                visible.update(listed)
        elif line[0] in "pP":
            if header:
                raise source.error(number, f"a second header; the first is on line {header[0]}")
            header = (number, *_header(source, number, line))
        else:
            last = number
            for literal in _literals(source, number, line):
                if literal:
                    pending.append(literal)
                else:
                    clauses.append(tuple(pending))
                    pending.clear()
    if pending:
        raise source.error(last, "the last clause does not end with 0; is the file cut short?")
    if not header and not clauses and visible is None:
        raise source.error(None, "it has no clause and no 'p cnf' line")
    top = max(variables_of(clauses), default=0)
    if header:
        line_number, declared, count = header
        if top > declared or count != len(clauses):
            source.warn(
                line_number,
                f"the header declares {declared} variables and {count} clauses, "
                f"but the file has {top} and {len(clauses)}",
            )
        top = max(top, declared)
    variables = names.read(source, range(1, top + 1) if visible is None else visible)
    return Subject(source.stem, variables, Cnf(tuple(clauses)), source.path)


def _header(source: Source, number: int, line: str) -> tuple[int, int]:
    words = line.lower().split()
    if len(words) != 4 or words[:2] != ["p", "cnf"]:
        raise source.error(number, f"expected 'p cnf VARIABLES CLAUSES', found {shortened(line)}")
    variables, clauses = (source.integer(number, word) for word in words[2:])
    return source.bounded(number, variables), clauses


def _literals(source: Source, number: int, line: str) -> list[int]:
    literals = source.integers(number, line.split(), "a literal")
    if literals and not -limits.VARIABLES <= min(literals) <= max(literals) <= limits.VARIABLES:
        source.bounded(number, max(literals, key=abs))
    return literals
