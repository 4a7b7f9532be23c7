"""Size against level."""

from __future__ import annotations

import io
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

from optic_py.batch.cells import Cell
from optic_py.batch.render import printable
from optic_py.errors import InputError
from optic_py.formats.writers.files import check_writable, write_atomically

_FORMATS = ("png", "svg", "pdf")


def check_plottable(path: str) -> None:
    """Fail before a long run rather than after it."""
    if Path(path).suffix.lower()[1:] not in _FORMATS:
        raise InputError(f"{path}: a plot's name must end in .png, .svg or .pdf")
    check_writable(path)
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise InputError('a plot needs matplotlib: pip install ".[plot]"') from None


def plot(cells: Sequence[Cell], path: str) -> None:
    """A line for each constraint. An unproved cell is hollow, with a bar down to its bound."""
    from matplotlib.figure import Figure

    levels = list(dict.fromkeys(cell.levels for cell in cells))
    names = list(dict.fromkeys(cell.constraint for cell in cells if cell.gadget))
    columns = len(names) // 26 + 1
    figure = Figure(figsize=(7 + 1.6 * columns, 6), layout="constrained")
    axes = figure.subplots()
    if all(cell.gadget.lower_bound for cell in cells if cell.gadget):
        axes.set_yscale("log")
    lines = []
    for name, marker in zip(names, cycle(m for m in "os^Dv" for _ in range(10)), strict=False):
        own = [
            (levels.index(c.levels), c.gadget) for c in cells if c.constraint == name and c.gadget
        ]
        lines += axes.plot(
            [x for x, _ in own], [len(g.clauses) for _, g in own], marker=marker, lw=1
        )
        colour = lines[-1].get_color()
        for x, gadget in own:
            if not gadget.optimal:
                axes.vlines(
                    x, gadget.lower_bound, len(gadget.clauses), colors=colour, lw=3, alpha=0.3
                )
                axes.plot(x, len(gadget.clauses), marker=marker, color=colour, mfc="white")
    axes.set_xticks(range(len(levels)), list(map(str, levels)))
    axes.set(
        xlabel="levels (pc,cc)",
        ylabel="clauses",
        title="Filled: proved minimum. Hollow: best found.",
    )
    labels = [printable(name).replace("$", r"\$") for name in names]
    figure.legend(lines, labels, loc="outside right upper", ncols=columns, fontsize="small")
    image = io.BytesIO()
    figure.savefig(image, format=Path(path).suffix.lower()[1:], dpi=110)
    write_atomically(path, image.getvalue())
