"""Reading is linear, and a file past a limit is refused quickly. Linux only, for the memory cap."""

import gzip
import json
import random
import resource
import tempfile
import time
from pathlib import Path

from benchmarks.circuits import remainder
from benchmarks.measure import ROOT, markdown, optic, publish
from optic_py import load

rng = random.Random(0)


def clauses(n):
    return [[rng.choice((-v, v)) for v in rng.sample(range(1, n // 4), 3)] for _ in range(n)]


def bits(count, separator=""):
    return separator.join(rng.choices("01", k=count))


def chain(n):
    yield from (f"nnf {2 * n + 1} {2 * n} {n}", "A 0")
    for v in range(1, n + 1):
        yield from (f"L {v}", f"A 2 {2 * v - 2} {2 * v - 1}")


def xcsp3(n):
    rows = "".join(f"({bits(16, ',')})" for _ in range(n))
    yield '<instance><variables><array id="x" size="[16]">0 1</array></variables><constraints>'
    yield f"<extension><list>x[]</list><supports>{rows}</supports></extension>"
    yield "</constraints></instance>"


def stored(n):
    names = [f"x{v}" for v in range(n // 4)]
    fields = {"format": 1, "variables": names, "strength": "pc", "method": "dnnf"}
    return [json.dumps(fields | {"clauses": clauses(n)})]


READERS = {
    "DIMACS": lambda n: (" ".join(map(str, [*c, 0])) for c in clauses(n)),
    "formula": lambda n: ["encode = 1", *(f"var v{i}\nencode = encode ^ v{i}" for i in range(n))],
    "table": lambda n: (bits(16, ",") for _ in range(n)),
    "PLA": lambda n: [".i 16", ".o 4", *(bits(20) for _ in range(n))],
    "c2d": chain,
    "d4": lambda n: remainder(n // 40),
    "XCSP3": xcsp3,
    "JSON": stored,
}

REFUSED = {
    "a header with 10^12 variables": ("f.cnf", lambda: b"p cnf 1000000000000 1\n1 0"),
    "100,000 nested brackets": ("f.txt", lambda: b"encode = " + b"(" * 100_000),
    "gzip that holds 4 GiB": ("f.gz", lambda: gzip.compress(b" " * 2**26) * 64),
    "`synth` on a 32-bit adder": ("f.py", (ROOT / "examples/adder32.py").read_bytes),
}


def main():
    refusals, speeds = [], []
    with tempfile.TemporaryDirectory() as folder:
        uncapped = resource.getrlimit(resource.RLIMIT_DATA)
        resource.setrlimit(resource.RLIMIT_DATA, (2**30, uncapped[1]))
        for case, (name, content) in REFUSED.items():
            (path := Path(folder, name)).write_bytes(content())
            run = optic("synth", path)
            assert run.err.count("\n") == 1 and "out of memory" not in run.err, run.err
            refusals.append([case, run.status, f"{run.seconds:.1f}", f"{run.megabytes:.0f}"])
        resource.setrlimit(resource.RLIMIT_DATA, uncapped)
        for name, make in READERS.items():
            speeds.append([name])
            for size in (30_000, 300_000):
                (path := Path(folder, "input")).write_text("\n".join(make(size)))
                started = time.process_time()
                load(path)
                speeds[-1].append(f"{time.process_time() - started:.2f}")
    publish(
        "reading",
        "Reading and refusing",
        "Processor seconds of `load`, on files with about this many clauses, rows or lines.\n\n"
        + markdown(["Format", "30,000", "300,000"], speeds)
        + "\nWhole processes, each under a cap of 1 GiB.\n\n"
        + markdown(["Input", "Exit status", "Seconds", "MB"], refusals),
    )


if __name__ == "__main__":
    main()
