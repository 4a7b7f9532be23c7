"""DIMACS CNF, with the names of the inputs in comments."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Sequence

from optic_py.cnf import variables_of
from optic_py.encoding import Encoding, naming
from optic_py.formats.writers import names
from optic_py.variables import Variables


def clause_lines(clauses: Iterable[Sequence[int]]) -> Iterator[str]:
    return (" ".join([*map(str, clause), "0"]) for clause in clauses)


def write(encoding: Encoding) -> Iterator[str]:
    """GenPCE reads any comment that begins "c i" as a list of variables, so none here does."""
    yield f"c optic encoding of {json.dumps(encoding.name)}"
    yield f"c {encoding.summary}"
    yield from body(encoding.clauses, naming(encoding))


def body(clauses: Sequence[Sequence[int]], variables: Variables) -> Iterator[str]:
    top = max([variables.top, *variables_of(clauses)])
    yield from names.write(variables, top)
    yield f"p cnf {top} {len(clauses)}"
    yield from clause_lines(clauses)
