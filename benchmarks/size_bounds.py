"""The families of Kučera and Savický, "Bounds on the size of PC and URC formulas".

The table shows their separations: URC against PC formulas, formulas against encodings with
auxiliary variables, and a URC formula that is large though nothing can be dropped from it.
"""

from itertools import combinations
from math import inf

from benchmarks.measure import markdown, publish
from optic_py import convert, encode, synthesize


def horn(m):
    """psi_m of Section 4.1, on 3m - 2 variables: a Horn formula with only large PC forms."""
    x = range(1, 3 * m, 3)
    links = [[-x[i], x[(i + 1) % m]] for i in range(m)]
    rules = [[-v, -(v + 1), v + 2] for v in x[:-1]]
    return [*links, *rules, [-x[-1], *(-(v + 2) for v in x[:-1])]]


def _ring(n, guards):
    """A guard of link i makes x_i equal to the next x, or at the last link unequal."""
    x = range(1, 3 * n, 3)
    following = [*x[1:], -x[0]]
    return [
        [-guard, sign * x[i], -sign * following[i]]
        for i in range(n)
        for guard in guards(i)
        for sign in (1, -1)
    ]


def q_horn(n):
    """psi_n of Section 4.2: a q-Horn formula with only large URC forms."""
    return _ring(n, lambda i: (3 * i + 2, 3 * i + 3))


def q_horn_encoding(n):
    """psi'_n: a PC encoding of `q_horn(n)`, with n auxiliary variables."""
    c = range(3 * n + 1, 4 * n + 1)
    guards = [[-(3 * i + k), c[i]] for i in range(n) for k in (2, 3)]
    return [*guards, [-v for v in c], *_ring(n, lambda i: [c[i]])]


def gamma(m):
    """gamma_m of Section 5.2, which is not URC."""
    a = range(1, 4 * m, 4)
    return [list(a), *(c for v in a for c in ([-v, v + 1], [-v, v + 2], [-v - 1, -v - 2, v + 3]))]


def gamma_pc(m):
    """gamma'_m."""
    return gamma(m) + [[-v, v + 3] for v in range(1, 4 * m, 4)]


def gamma_urc(m):
    """gamma''_m: URC and irredundant, yet exponential."""
    a = range(1, 4 * m, 4)
    even = (some for size in range(2, m + 1, 2) for some in combinations(a, size))
    return gamma(m) + [[v + 3 * (v in some) for v in a] for some in even]


def smallest(clauses, pc):
    gadget = synthesize(clauses, pc, inf)
    return len(gadget.clauses) if gadget.optimal else f"{gadget.lower_bound}-{len(gadget.clauses)}"


def main():
    def sizes(clauses, exact):
        minima = [smallest(clauses, pc) if exact else "-" for pc in (inf, 1)]
        return [len(clauses), *minima, len(encode(clauses, "pc", method="dnnf").clauses)]

    header = ["Given", "Smallest URC formula", "Smallest PC formula", "PC encoding by `dnnf`"]
    first = [[m, *sizes(horn(m), m <= 6), 2 ** (m - 1) + 2 * m - 1] for m in (3, 4, 5, 6, 10, 14)]
    second = [
        [
            n,
            *sizes(q_horn(n), n <= 5),
            2**n + 4 * n,
            len(encode(q_horn(n), "urc", method="qhorn").clauses),
        ]
        for n in (2, 3, 4, 5, 10, 14)
    ]
    third = [
        [
            m,
            *sizes(gamma(m), m <= 4)[:3],
            len(gamma_urc(m)),
            len(convert(gamma_urc(m) + gamma_pc(m), "irredundant")),
        ]
        for m in (2, 3, 4, 8, 12)
    ]
    publish(
        "size_bounds",
        "Separations between PC and URC formulas",
        "All figures are clauses. The smallest formulas are proved by `optic synth`.\n\n"
        "## A Horn formula needs exponentially many clauses to be PC\n\n"
        + markdown(["m", *header, "2^(m-1) + 2m - 1"], first)
        + "\n## A q-Horn formula needs exponentially many clauses to be URC\n\n"
        + markdown(["n", *header, "2^n + 4n", "URC encoding by `qhorn`"], second)
        + "\n## Irredundant means small for PC, but not for URC\n\n"
        + markdown(["m", *header[:3], "Irredundant URC formula", "Irredundant PC formula"], third),
    )


if __name__ == "__main__":
    main()
