"""The tracer: its speed, and long comparisons with plain Python.

Arguments are further Python files, whose every constraint is traced and compared.
"""

import random
import sys
import time
from collections import Counter
from itertools import accumulate, pairwise

from benchmarks.measure import markdown, publish
from optic_py import LimitError, constraint
from optic_py.budget import Budget
from optic_py.constraints import sampling
from optic_py.constraints.lowering import lowered
from optic_py.formats.loading import all_subjects, as_subject
from tests import programs

PROGRAMS, MODELS = 10_000, 1_000


def traced(source):
    """The subject, its netlist, and the processor's seconds."""
    subject, started = as_subject(source), time.process_time()
    return subject, subject.whole(Budget(60)), time.process_time() - started


def branches(x):
    state = 1
    for i, bit in enumerate(x):
        if bit:
            state = (state ^ i) & 255
        elif state & 1:
            state >>= 1
    return state == 5


def endless(a, b):
    while a != b + 2**40:
        a = (a + 1) % 2**32


def refusal_seconds(function):
    started = time.process_time()
    try:
        traced(constraint(a=32, b=32)(function))
    except LimitError:
        return time.process_time() - started
    raise AssertionError("it was not refused")


def compared(source):
    subject, formula, seconds = traced(source)
    function, rng, budget = subject.definition, random.Random(1), Budget()
    words = [range(*ends) for ends in pairwise(accumulate(map(abs, function.widths), initial=1))]
    plain = lowered(formula, budget)
    models = []
    while len(models) < MODELS:  # Each search is bounded, and may end early.
        models += sampling.models(plain, words, MODELS, rng, budget)[: MODELS - len(models)]
    misses = list(sampling.near_misses(models, words, 1, rng))
    assert all(function.values(models, budget))
    assert sampling.evaluated(plain, misses) == function.values(misses, budget)
    return [f"`{subject.name}`", function.bits, f"{seconds:.2f}", len(models), len(misses)]


def main():
    short, long = (
        min(traced(constraint(x=[1] * n)(branches))[2] for _ in range(3)) for n in (100, 1000)
    )
    rows = [compared(subject) for path in sys.argv[1:] for subject in all_subjects(path)]
    outcomes = Counter(map(programs.outcome, range(PROGRAMS)))
    refused = PROGRAMS - outcomes["agrees"] - outcomes["raises"]
    body = (
        "Seconds are the processor's, and include the comparison that every trace gets.\n\n"
        f"- Of {PROGRAMS:,} random programs (`tests/programs.py`), {outcomes['agrees']:,} agree "
        f"with plain Python on all 512 inputs.\n  In {outcomes['raises']:,} some input raises an "
        f"error, and the tracer reports one. It refused {refused}, and got none wrong.\n"
        f"- 100 branches in a row take {short:.3f} s, and 1,000 take {long:.2f} s: "
        f"{long / short:.1f} times as long.\n"
        f"- An endless loop is refused after {refusal_seconds(endless):.1f} s.\n"
    )
    if rows:
        header = ["Constraint", "Bits", "Seconds", "Models that agree", "Near misses that agree"]
        body += "\nConstraints from files given as arguments:\n\n" + markdown(header, rows)
    publish("tracing", "Tracing", body)


if __name__ == "__main__":
    main()
