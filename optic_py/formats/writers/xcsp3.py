"""A binary CSP as XCSP3."""

from __future__ import annotations

import re
from collections.abc import Iterator

from optic_py.circuits.csp import Csp
from optic_py.errors import InputError
from optic_py.formats.writers.code import identifiers


def write(csp: Csp) -> Iterator[str]:
    """XCSP3 ids are plain words, so `x[2]` is written `x_2`."""
    ids = dict(zip(csp.domains, identifiers(csp.domains), strict=True))
    hidden = set(csp.hidden)
    yield '<instance format="XCSP3" type="CSP">'
    yield "  <variables>"
    for name, values in csp.domains.items():
        symbols = [value for value in values if isinstance(value, str)]
        if odd := [value for value in symbols if not re.fullmatch(r"\w+", value)]:
            raise InputError(f"XCSP3 cannot hold the value {odd[0]!r} of {name}")
        if 0 < len(symbols) < len(values):
            raise InputError(f"XCSP3 cannot hold both ints and strings as values of {name}")
        extra = ' type="symbolic"' * bool(symbols) + ' class="hidden"' * (name in hidden)
        yield f'    <var id="{ids[name]}"{extra}> {" ".join(map(str, values))} </var>'
    yield "  </variables>"
    yield "  <constraints>"
    for scope, allowed in csp.relations.items():
        if isinstance(scope, str):
            names, table = ids[scope], " ".join(map(str, allowed))
        else:
            names, table = (
                " ".join(ids[n] for n in scope),
                "".join(f"({a},{b})" for a, b in allowed),
            )
        yield f"    <extension> <list> {names} </list> <supports> {table} </supports> </extension>"
    yield "  </constraints>"
    yield "</instance>"
