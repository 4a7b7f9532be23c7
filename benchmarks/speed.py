"""Whole-process time and memory of short runs, in turns with an earlier version.

Usage: python -m benchmarks.speed CHECKOUT, where CHECKOUT holds commit 1d2d0bc.
"""

import os
import random
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks.known import LEVELS
from benchmarks.measure import ROOT, family_file, markdown, optic, publish
from optic_py import constraint, synthesize

PAIRS = 5
GADGETS = 1000
SYNTHESES = [("add_5_6", 1), ("mult_4_5", 1), ("alldiff_4", 1), ("add_6_6", 1)]
# The case, the peer, its seconds, those of commit 1d2d0bc in turn with it, their ratio, the pairs.
PEERS = [
    ["`add_4_5` (2,inf)", "original optic", 1.2, 0.57, 2.4, 3],
    ["`add_5_6` (1,inf)", "original optic", 12.9, 1.08, 12, 1],
    ["`mult_4_5` (1,inf)", "original optic", 44.8, 0.59, 75, 1],
    ["GenPCE's `cvc-ult_6` (1,inf)", "GenPCE", "", "", 51, 1],
]


def commands(folder):
    yield "The README's adder (2,inf)", ("synth", "--pc", 2, ROOT / "examples/adder4.py")
    for name, pc in SYNTHESES:
        yield f"`{name}` ({pc},inf)", ("synth", "--pc", pc, family_file(folder, name))
    for name in ("add_24_25", "add_32_33"):
        yield f"`encode` of `{name}`", ("encode", family_file(folder, name))


def compared(arguments, checkout):
    pairs = [(optic(*arguments), optic(*arguments, root=checkout)) for _ in range(PAIRS)]
    ours, earlier = zip(*pairs, strict=True)
    assert ours[0].clauses <= earlier[0].clauses and "not proved" not in ours[0].err
    seconds = (f"{median(run.seconds for run in runs):.2f}" for runs in (ours, earlier))
    ratio = median(new.seconds / old.seconds for new, old in pairs)
    memory = f"{ours[0].megabytes:.0f}", f"{earlier[0].megabytes:.0f}"
    return [ours[0].clauses, *seconds, f"{ratio:.2f}", *memory]


def gadget_milliseconds():
    rng = random.Random(0)
    tables = [[rng.random() < 0.5 for _ in range(32)] for _ in range(GADGETS)]
    functions = [constraint(x=5)(lambda x, table=table: table[x]) for table in tables]
    synthesize(constraint(x=1)(lambda x: x))  # For the imports.
    started = time.process_time()
    for function in functions:
        assert synthesize(function, *rng.choice(LEVELS)).optimal
    return 1000 * (time.process_time() - started) / GADGETS


def main(checkout):
    is_busy = os.getloadavg()[0] > 1
    with tempfile.TemporaryDirectory() as folder:
        # An installed package has its bytecode. A checkout may have none, and be kept from any.
        os.environ.update(PYTHONPYCACHEPREFIX=folder, PYTHONDONTWRITEBYTECODE="")
        rows = [[case, *compared(line, Path(checkout))] for case, line in commands(folder)]
    header = ["Case", "Clauses", "Seconds", "1d2d0bc's", "Ratio", "MB", "1d2d0bc's"]
    body = (
        f"Each row is the median of {PAIRS} pairs of whole processes: this version, then commit\n"
        "1d2d0bc, both with cached bytecode. Each count of `synth` is proved minimum.\n"
        + "Other work kept the machine busy, so only the ratios carry over.\n" * is_busy
        + "\n"
        + markdown(header, rows)
        + f"\nIn the library, `synthesize` takes {gadget_milliseconds():.2f} ms of CPU on "
        f"average for {GADGETS:,} random functions\nof five variables, each at one of "
        "the table's six levels.\n"
        "\n## Against the original optic and GenPCE\n\n"
        "These pairs were timed once, on an idle machine of the same kind, with commit 1d2d0bc.\n"
        "The original optic used HiGHS as its MaxSAT solver. A ratio is the median of pairs.\n\n"
        + markdown(["Case", "Peer", "Its seconds", "1d2d0bc's", "Ratio", "Pairs"], PEERS)
    )
    publish("speed", "Speed of short runs", body)


if __name__ == "__main__":
    main(*sys.argv[1:])
