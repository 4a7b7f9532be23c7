"""Every constraint of the table under its name, for `optic table` and `optic check --against`."""

from benchmarks.families import by_name
from benchmarks.known import KNOWN

NAMES = [*dict.fromkeys(name for name, _, _ in KNOWN), "alldiff_5", "mult_5_7"]

globals().update({name: by_name(name) for name in NAMES})
