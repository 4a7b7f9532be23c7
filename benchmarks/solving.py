"""Whether `local` pays: CaDiCaL's conflicts and seconds on six families, by the encoding.

    python -m benchmarks.solving [FAMILY ...]

Each run keeps its figures in results/solving.csv, and writes the page from all that are there.
"""

import csv
import sys
import time
from collections import Counter
from functools import cache, partial
from math import inf
from statistics import geometric_mean

from pysat.solvers import Solver

from benchmarks import peers
from benchmarks.measure import RESULTS, markdown, publish
from benchmarks.tasks import FAMILIES, bits_of, instance

# Where there is a solution, luck spreads the conflicts tenfold, and a mean needs more instances.
INSTANCES = {"factoring": 40, "Speck key": 30, "S-box key": 40, "preimage": 12}
FEWEST_INSTANCES = 10
# A conflict in the hash is dear, so that family has a lower limit.
MOST_CONFLICTS, MOST_IN_PREIMAGE = 400_000, 20_000
LEVELS = [(1, inf), (2, inf), (3, 3), (inf, inf), (inf, 1)]
BASE = "plain gates"
STYLES = {
    BASE: peers.by_gates,
    **({"ABC": peers.by_abc} if peers.ABC else {}),
    **({"z3": peers.by_z3} if peers.HAS_Z3 else {}),
    "default": peers.by_optic,
    **{f"({pc},{cc})": partial(peers.by_optic, pc=pc, cc=cc) for pc, cc in LEVELS},
}
FIELDS = ["family", "style", "seed", "clauses", "conflicts", "seconds", "solved"]


def solve(clauses, task, most):
    """The conflicts, the processor's seconds, and whether there is an answer. It is verified."""
    units = [[place + 1 if bit else -place - 1] for place, bit in task.known.items()]
    with Solver("cadical195", bootstrap_with=[*clauses, *units]) as solver:
        solver.conf_budget(most)
        started = time.process_time()
        answer = solver.solve_limited()
        seconds = time.process_time() - started
        conflicts, model = solver.accum_stats()["conflicts"], solver.get_model()
    assert answer in (None, task.has_solution), "a wrong verdict"
    if answer:
        circuit, true = task.circuit, (int(literal > 0) for literal in model)
        words = [sum(next(true) << i for i in range(width)) for width in circuit.inputs]
        words += circuit.function(words, list)
        bits = bits_of(words, circuit.inputs + circuit.outputs)
        assert all(bits[place] == bit for place, bit in task.known.items()), "a wrong solution"
    return max(1, conflicts), seconds, answer is not None


def measured(family):
    encoded = cache(lambda style, circuit: STYLES[style](circuit))
    most = MOST_IN_PREIMAGE if family == "preimage" else MOST_CONFLICTS
    for seed in range(INSTANCES.get(family, FEWEST_INSTANCES)):
        task = instance(family, seed)
        for style in STYLES:
            clauses = encoded(style, task.circuit)
            conflicts, seconds, solved = solve(clauses, task, most)
            yield [family, style, seed, len(clauses), conflicts, f"{seconds:.4f}", int(solved)]


def page(rows):
    def mean(family, style, field):
        own = [r for r in rows if r["family"] == family and r["style"] == style]
        return geometric_mean(float(row[field]) for row in own)

    families = [family for family in FAMILIES if any(row["family"] == family for row in rows)]
    styles = list(dict.fromkeys(row["style"] for row in rows))
    parts = []
    for field, form in (("conflicts", ",.0f"), ("seconds", ".2f"), ("clauses", ",.0f")):
        table = [[BASE, *(format(mean(f, BASE, field), form) for f in families), ""]]
        for style in styles[1:]:
            ratios = [mean(f, style, field) / mean(f, BASE, field) for f in families]
            table.append([style, *(f"{r:.2f}" for r in [*ratios, geometric_mean(ratios)])])
        parts.append(f"## {field.capitalize()}\n\n{markdown(['', *families, 'all'], table)}")
    counts = ", ".join(f"{INSTANCES.get(f, FEWEST_INSTANCES)} of {f}" for f in families)
    unsolved = Counter(f"{r['style']} on {r['family']}" for r in rows if not int(r["solved"]))
    stopped = ", ".join(f"{count} of {what}" for what, count in unsolved.items()) or "none"
    return (
        f"CaDiCaL 1.9.5 on seeded instances of the families in `benchmarks/tasks.py`:\n{counts}.\n"
        "Each cell is a geometric mean, and below the first row a ratio to plain gates. Seconds "
        "are the\nprocessor's, without encoding. Every answer was verified. A run ends at "
        f"{MOST_CONFLICTS:,} conflicts, or for a\npreimage at {MOST_IN_PREIMAGE:,}, and counts as "
        f"that. Those were: {stopped}.\n[solving.csv](solving.csv) has each run.\n\n"
        + "\n".join(parts)
    )


def main(families):
    path = RESULTS / "solving.csv"
    for family in families or FAMILIES:
        fresh = [dict(zip(FIELDS, row, strict=True)) for row in measured(family)]
        earlier = csv.DictReader(path.read_text().splitlines()) if path.exists() else []
        rows = [row for row in earlier if row["family"] != family] + fresh
        with path.open("w", newline="") as file:
            writer = csv.DictWriter(file, FIELDS, lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)
    publish("solving", "Solving with `local`", page(rows))


if __name__ == "__main__":
    main(sys.argv[1:])
