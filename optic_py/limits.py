"""The stated limits on input, in one place. docs/limits.md explains them."""

FILE_BYTES = 256 * 2**20
"""Size of a file, and of its text once decompressed."""

NESTING = 1_000
"""Depth of brackets in a formula, of arrays in JSON and of elements in XML."""

VARIABLES = 2_000_000
"""Highest variable number, and number of values of finite-domain variables."""

STORED_VARIABLES = 2**31 - 1
"""Highest variable of an encoding in JSON, which may have more than any input."""

BDD_VARIABLES = 20_000
"""Variables that one BDD depends on."""

BDD_NODES = 1_000_000
"""Nodes of one BDD."""

GATES = 3_000_000
"""Gates in the trace of a symbolic run."""

EVALUATED_BITS = 26
"""Input bits of a Python function that has to be run on every input."""

SYNTHESIS_VARIABLES = 256
"""Variables that a constraint depends on, in synthesis and in measuring levels."""

PRIMES = 2_000_000
"""Prime implicates that synthesis chooses among."""

CLAUSES = 10_000_000
"""Clauses of an encoding, unless `--max-clauses` says otherwise."""
