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
    keep: Annotated[
        str | None, typer.Option(metavar="CNF", help="Keep these clauses, and add the fewest.")
    ] = None,
    format: options.Format = "dimacs",
    input_format: options.InputFormat = None,
    variables: options.VariableCount = None,
    vtree: options.Vtree = None,
    output: options.Output = None,
) -> None:
    """Find the smallest CNF without auxiliary variables.

    At the time limit or on Ctrl-C, write the best valid CNF so far.

    \b
    Example:
      optic synth --pc 2 --cc inf examples/adder4.py
    """
    levels, budget = Levels.of(pc, cc), Budget(time_limit)
    from optic_py.formats.loading import load
    from optic_py.formats.writing import WRITERS
    from optic_py.synthesis.request import run_synthesis

    def job() -> "Encoding":
        source = load(file, format=input_format, variables=variables, vtree=vtree)
        return run_synthesis(source, levels, budget, seed, solver, load(keep) if keep else None)

    encoding = console.work(file, job, budget, output)
    console.emit(WRITERS[format](encoding), output)
    console.conclude(encoding, budget)
