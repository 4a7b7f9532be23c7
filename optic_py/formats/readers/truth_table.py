"""Logic Friday's CSV: named inputs, an empty column, named outputs, and X for any value."""

from __future__ import annotations

import numpy as np

from optic_py.constraints.subject import Subject
from optic_py.formats.readers.pla import function_table
from optic_py.formats.readers.source import Source, shortened

_SPELLINGS = {"0": ("0", "0.0", "false"), "1": ("1", "1.0", "true"), "-": ("-", "x", "*")}
_MARKS = {spelling: mark for mark, own in _SPELLINGS.items() for spelling in own}


def read(source: Source, rows: list[tuple[int, list[str]]], meaning: str | None) -> Subject | None:
    """The function, as a PLA of type fd would give it; or None if the layout is another."""
    rows = [(number, cells) for number, cells in rows if not cells[0].startswith("%")]
    start = next((i for i, (_, cells) in enumerate(rows) if sum(map(bool, cells)) > 1), len(rows))
    if len(rows) < start + 2:
        return None
    (_, header), *body = rows[start:]
    used = [place for place, name in enumerate(header) if name]
    gaps = [place for place in range(used[0], used[-1]) if not header[place]]
    is_named = not all(header[place].lower() in _MARKS for place in used)
    if not is_named or len(gaps) != 1 or any(any(own[gaps[0] :][:1]) for _, own in body):
        return None
    cubes = "".join(_cube(source, number, cells, used) for number, cells in body)
    cells = np.frombuffer(cubes.encode(), dtype=np.uint8).reshape(-1, len(used))
    inputs = gaps[0] - used[0]
    function = function_table(source, [header[i] for i in used], cells, inputs, "fd", meaning)
    function.notes[:0] = [
        *(f"line {number} is taken as a title, and skipped" for number, _ in rows[:start]),
        "the empty column parts inputs from outputs, which are 0 where no row says otherwise",
    ]
    return function


def _cube(source: Source, number: int, cells: list[str], used: list[int]) -> str:
    filled = [place for place, cell in enumerate(cells) if cell]
    if odd := set(filled).symmetric_difference(used):
        fault = "holds nothing" if min(odd) in used else "has a value, but no name"
        raise source.error(number, f"column {min(odd) + 1} {fault}")
    for place in used:
        if cells[place].lower() not in _MARKS:
            raise source.error(
                number,
                f"column {place + 1} holds {shortened(cells[place])}; with an empty column between "
                "inputs and outputs a cell is 0, 1 or X; for a table of tuples, delete that column",
            )
    return "".join(_MARKS[cells[place].lower()] for place in used)
