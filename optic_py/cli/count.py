"""`optic count`."""

import sys

from optic_py.budget import DEFAULT_TIME_LIMIT, Budget
from optic_py.cli import console, options


def count(
    file: options.File,
    time_limit: options.TimeLimit = DEFAULT_TIME_LIMIT,
    input_format: options.InputFormat = None,
    variables: options.VariableCount = None,
    vtree: options.Vtree = None,
) -> None:
    """Count the models of a constraint or a circuit, exactly.

    \b
    Example:
      optic count examples/adder4.py
    """
    budget = Budget(time_limit)
    from optic_py.conversions import model_count
    from optic_py.formats.loading import load

    def job() -> int:
        source = load(file, format=input_format, variables=variables, vtree=vtree)
        return model_count(source, budget)

    models = console.work(file, job, budget, None)
    sys.set_int_max_str_digits(0)
    console.emit([str(models)], None)
