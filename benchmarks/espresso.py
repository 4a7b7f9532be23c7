"""optic at (inf,1) with a limit of 2 s, beside Espresso. Needs `pip install pyeda`."""

import random
import time
from math import inf

from pyeda.boolalg.espresso import FTYPE, espresso

from benchmarks.families import by_name
from benchmarks.known import KNOWN
from benchmarks.measure import markdown, publish
from optic_py import constraint, synthesize

MAX_VARIABLES = 12


def truth_table(made):
    widths = made._definition.widths.values()
    offsets = [sum(list(widths)[:i]) for i in range(len(widths))]
    words = list(zip(offsets, widths, strict=True))
    return [made(*(x >> at & 2**n - 1 for at, n in words)) for x in range(2 ** sum(widths))]


def espresso_clauses(table):
    """A cover of the non-models by cubes is a CNF."""
    n = len(table).bit_length() - 1
    cubes = {
        (tuple(1 + (x >> i & 1) for i in range(n)), (1,)) for x, ok in enumerate(table) if not ok
    }
    return len(espresso(n, 1, cubes, intype=FTYPE))


def cases():
    for name in dict.fromkeys(name for name, _, _ in KNOWN):
        if len((made := by_name(name)).variables) <= MAX_VARIABLES:
            yield name, made
    rng = random.Random(0)
    for n in (8, 10, 12):
        for percent in (5, 50, 95):
            table = [rng.random() < percent / 100 for _ in range(2**n)]
            yield f"random_{n}_{percent}", constraint(x=n)(lambda x, table=table: table[x])


def main():
    rows = []
    for name, made in cases():
        started = time.perf_counter()
        gadget = synthesize(made, inf, 1, time_limit=2)
        seconds = time.perf_counter() - started
        figures = espresso_clauses(truth_table(made)), len(gadget.clauses), gadget.lower_bound
        rows.append([f"`{name}`", len(made.variables), *figures, f"{seconds:.1f}"])
    fewer, more = (sum(sign * (row[2] - row[3]) > 0 for row in rows) for sign in (1, -1))
    summary = (
        f"optic has fewer clauses in {fewer} of {len(rows)} cases, and more in {more}. Espresso is "
        "pyeda's.\n`random_N_P` is a random function of N variables with P% models.\n\n"
    )
    header = ["Constraint", "Variables", "Espresso", "optic", "Lower bound", "Seconds"]
    publish("espresso", "Against Espresso", summary + markdown(header, rows))


if __name__ == "__main__":
    main()
