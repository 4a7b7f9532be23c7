"""`optic synth`."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from optic_py.budget import DEFAULT_TIME_LIMIT, Budget
from optic_py.cli import console, options
from optic_py.levels import Levels

if TYPE_CHECKING:
    from optic_py.encoding import Encoding


def synth(
    file: options.File,
    pc: options.Pc = None,
    cc: options.Cc = None,
    time_limit: options.TimeLimit = DEFAULT_TIME_LIMIT,
    seed: options.Seed = 0,
    solver: Annotated[
        Literal["auto", "rc2", "highs", "greedy"], typer.Option(help="How to select the clauses.")
    ] = "auto",
    format: Annotated[
        Literal["dimacs", "json", "text"], typer.Option(help="Output form.")
    ] = "dimacs",
    input_format: options.InputFormat = None,
    output: options.Output = None,
) -> None:
    """Find the smallest CNF without auxiliary variables.

    At the time limit or on Ctrl-C, write the best valid CNF so far.

    \b
    Example:
      optic synth --pc 2 --cc inf examples/adder4.py
    """
    levels, budget = Levels.of(pc, cc), Budget(time_limit)
    from optic_py import api
    from optic_py.formats.loading import load
    from optic_py.formats.writing import WRITERS

    def job() -> "Encoding":
        return api.synthesis(load(file, format=input_format), levels, budget, seed, solver)

    encoding = console.work(file, job, budget, output)
    console.emit(WRITERS[format](encoding), output)
    console.conclude(encoding, budget)
