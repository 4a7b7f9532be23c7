from math import inf

import pytest

from optic_py.batch.plot import figure_of

KEYS = "constraint", "pc", "cc", "clauses", "lower_bound", "optimal"


def test_a_panel_for_each_constraint_with_gaps_and_unproved_cells_marked():
    pytest.importorskip("matplotlib")
    cells = [
        ("whole", 1, inf, 30, 30, True),
        ("whole", 2, inf, 27, 20, False),
        ("whole", inf, 1, None, None, False),
        ("holed", 1, inf, 9, 9, True),
        ("holed", inf, 1, 0, 0, True),
    ]
    whole, holed = figure_of([dict(zip(KEYS, cell, strict=True)) for cell in cells]).axes

    def bars(axes):
        return [
            (round(bar.get_center()[0]), bar.get_y(), bar.get_height(), bool(bar.get_hatch()))
            for bar in axes.patches
        ]

    assert bars(whole) == [(0, 0, 30, False), (1, 0, 20, False), (1, 20, 7, True)]
    assert [text.get_text() for text in whole.texts] == ["30", "≤27", "failed"]
    assert bars(holed) == [(0, 0, 9, False), (2, 0, 0, False)] and not holed.lines
    assert holed.get_title("left") == "holed"
