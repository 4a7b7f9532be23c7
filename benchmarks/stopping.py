"""How far past a short time limit runs go, and how soon Ctrl-C acts.

Arguments are further inputs, each as `COMMAND FLAGS... FILE` in one string.
"""

import random
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from benchmarks.measure import ROOT, markdown, optic, publish

COUNT, LIMIT = 100, 2
COMMANDS = [
    *(["encode", "--strength", own] for own in ("pc", "urc", "gac", "consistency", "local")),
    *(["synth"], ["synth", "--cc", "1"], ["count"]),
]
TERMS = [
    *("(X + X)", "(X - X)", "(X ^ X)", "(X & X)", "(X | X)", "(X * X & M)", "(X * K & M)"),
    *("(X ^ X >> K)", "(X << K & M)", "(X % (K + 2))", "(X // (X | 1))", "(X << (X & 7))"),
    *("max(X, X)", "(X if X < X else X)", "(X).bit_count()"),
]


def random_function(rng):
    def term(depth):
        if not depth:
            return rng.choice("abc")
        parts = rng.choice(TERMS).split("X")
        return "".join(part + term(rng.randrange(depth)) for part in parts[:-1]) + parts[-1]

    width = rng.choice([7, 8, 16, 32, 48, 64])
    tests = [f"{term(3)} {rng.choice(['==', '<', '!='])} {term(2)}" for _ in range(2)]
    body = f" {rng.choice(['and', 'or'])} ".join(tests[: rng.randint(1, 2)])
    return (
        f"from optic_py import constraint\nM, K = {2**width - 1}, {rng.randrange(1, width)}\n"
        f"f = constraint(a={width}, b={width}, c={width})(lambda a, b, c: {body})\n"
    )


def ctrl_c_seconds(arguments, after):
    """From the signal to the end of the process; None if it had ended."""
    process = subprocess.Popen(
        [sys.executable, "-m", "optic_py", *arguments],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        cwd=ROOT,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        process.wait(after)
    except subprocess.TimeoutExpired:
        process.send_signal(signal.SIGINT)
        sent = time.perf_counter()
        process.wait()
        return time.perf_counter() - sent
    return None


def random_runs():
    rng, runs = random.Random(0), []
    with tempfile.TemporaryDirectory() as folder:
        for index in range(COUNT):
            (path := Path(folder, "f.py")).write_text(random_function(rng))
            runs.append(optic(*COMMANDS[index % len(COMMANDS)], path, "--time-limit", LIMIT))
            assert runs[-1].status in (0, 3), (path.read_text(), runs[-1].err)
    statuses = Counter(run.status for run in runs)
    return (
        f"{COUNT} seeded functions of three words of 7 to 64 bits, given in turn to `encode`\n"
        f"at each strength, `synth` and `count`, with a limit of {LIMIT} s.\n"
        f"{statuses[0]} gave a result, and "
        f"{statuses[3]} status 3.\nThe longest whole process took "
        f"{max(run.seconds for run in runs):.1f} s, where {1.1 * LIMIT + 2:.1f} s are allowed. "
        f"The most memory was {max(run.megabytes for run in runs):.0f} MB.\n"
    )


def given_runs():
    rows = []
    for line in sys.argv[1:]:
        *flags, file = arguments = shlex.split(line)
        cells = []
        for limit in (5, 20):
            run = optic(*arguments, "--time-limit", limit)
            outcome = f"{run.clauses} clauses" if run.status == 0 else f"status {run.status}"
            cells.append(f"{run.seconds:.1f} s, {run.megabytes:.0f} MB, {outcome}")
        waits = [own for after in (1.5, 4) if (own := ctrl_c_seconds(arguments, after)) is not None]
        cells.append(f"{max(waits):.1f} s" if waits else "ended before")
        rows.append([f"`{' '.join(flags)} {Path(file).name}`", *cells])
    header = ["Command", "Limit 5 s", "Limit 20 s", "Ctrl-C after 1.5 and 4 s, the slower"]
    return "\nFurther inputs, given as arguments:\n\n" + markdown(header, rows) if rows else ""


if __name__ == "__main__":
    publish("stopping", "Stopping", random_runs() + given_runs())
