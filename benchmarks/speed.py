"""Whole-process time and memory of `optic synth`, beside the peers' figures."""

import tempfile

from benchmarks.measure import family_file, markdown, median_run, publish

# The constraint, pc, the peer, and its seconds on a machine of the same kind.
CASES = [
    ("add_4_5", 2, "original optic", "2.3"),
    ("add_5_6", 1, "original optic", "29"),
    ("add_5_6", 2, "original optic", "23"),
    ("mult_4_5", 1, "original optic", "49"),
    ("mult_4_5", 2, "original optic", "66"),
    ("square_5", 1, "original optic", "over 120"),
    ("alldiff_4", 1, "original optic", "over 120"),
    ("add_4_4", 1, "GenPCE", "4.4"),
    ("mult_4_4", 1, "GenPCE", "5.8"),
    ("sum3_3", 1, "GenPCE", "12"),
    ("ult_6", 1, "GenPCE", "36"),
]


def main():
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, pc, peer, seconds in CASES:
            run = median_run("synth", "--pc", pc, family_file(folder, name))
            assert ", proved minimum" in run.err, run.err
            figures = run.clauses, f"{run.seconds:.2f}", f"{run.megabytes:.0f}"
            rows.append([f"`{name}` ({pc},inf)", *figures, peer, seconds])
    header = ["Case", "Clauses", "Seconds", "MB", "Peer", "Peer's seconds"]
    help_seconds = median_run("--help").seconds
    notes = (
        "\nEach time is the median of three whole processes, and each count is proved minimum.\n"
        "The peers were timed once, earlier, on a machine of the same kind; the original optic\n"
        f"used HiGHS as its MaxSAT solver. `optic --help` takes {help_seconds:.2f} s.\n"
    )
    publish("speed", "Speed of synthesis", markdown(header, rows) + notes)


if __name__ == "__main__":
    main()
