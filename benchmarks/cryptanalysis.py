"""The fewest clauses for the tables of well-known S-boxes, beside the published counts."""

import random
from math import inf

from benchmarks.measure import markdown, publish
from benchmarks.sboxes import SBOXES
from optic_py import sboxes, synthesize

BOXES = SBOXES | {"random": random.Random(1).sample(range(256), 256)}
# The S-box, the call and its options, the seconds that it gets, and the published count.
CASES = [
    ("present", sboxes.ddt, {"weights": True}, 4, 54),
    ("gift", sboxes.ddt, {"weights": True}, 4, 49),
    ("skinny64", sboxes.ddt, {"weights": True}, 4, 37),
    ("ascon", sboxes.ddt, {"weights": True}, 4, 77),
    ("midori", sboxes.ddt, {}, 4, 47),
    ("dess1", sboxes.values, {}, 5, 67),
    ("dess2", sboxes.values, {}, 5, 67),
    ("dess4", sboxes.values, {}, 5, 68),
    ("skinny128", sboxes.ddt, {"entry": 2}, 8, 206),
    ("skinny128", sboxes.ddt, {"entry": 4}, 8, 279),
    ("skinny128", sboxes.ddt, {"entry": 6}, 8, 33),
    ("skinny128", sboxes.ddt, {"entry": 8}, 8, 235),
    ("aes", sboxes.ddt, {"entry": 2}, 30, 7967),
    ("aes", sboxes.ddt, {"entry": 4}, 45, 321),
    ("aes", sboxes.values, {}, 60, 294),
    ("random", sboxes.ddt, {"entry": 2}, 30, None),
    ("random", sboxes.values, {}, 30, None),
]
NOTES = """
All are at (inf,1). A bound that equals the count proves it minimum. Each published count is for the
same function, up to the order of its variables; a bold one of ours is smaller.

- For `values` it is the OKlibrary's (Gwynne and Kullmann). Their notes on DES S4 say 69, and show
  a file of 68.
- For `ddt` it is the best in the README of S-box Analyzer (Hadipour, Nageler and Eichlseder),
  which has one weight bit for each entry too. Others have published counts for other weight bits.

`random` is a seeded permutation of 8 bits. [Longer runs](records.md) go lower.
"""


def main():
    rows = []
    for name, make, options, limit, published in CASES:
        gadget = synthesize(make(BOXES[name], **options), inf, 1, time_limit=limit)
        call = ", ".join([name, *(f"{key}={value}" for key, value in options.items())])
        size = len(gadget.clauses)
        shown = f"**{size}**" if size < (published or 0) else size
        rows.append(
            [f"`{make.__name__}({call})`", published or "", shown, gadget.lower_bound, limit]
        )
        print(rows[-1], flush=True)
    header = ["Constraint", "Published", "optic", "Lower bound", "Limit in seconds"]
    publish("cryptanalysis", "S-boxes and their tables", markdown(header, rows) + NOTES)


if __name__ == "__main__":
    main()
