"""The integer-factoring case study of Ehlers and Palau Romero, through the public library.

A multiplier is composed from 3-bit multipliers and 3-bit adders, synthesized at one level, or else
from Tseitin gates. A solver then has to find the two factors of a semiprime.
"""

import random
import time
from math import inf, isqrt

from pysat.formula import IDPool
from pysat.solvers import Solver

from benchmarks.measure import RESULTS, markdown, publish
from optic_py import constraint, synthesize

LIMB = 3
LEVELS = [(1, inf), (2, inf), (3, 3), (inf, inf), (inf, 1)]
SOLVERS = ["cadical195", "maplesat"]
FACTOR_BITS = [17, 18, 19, 20, 21]
NUMBERS_PER_SIZE = 3
TIME_LIMIT = 6


@constraint(a=LIMB, b=LIMB, p=2 * LIMB)
def multiply(a, b, p):
    return p == a * b


@constraint(a=LIMB, b=LIMB, c=1, s=LIMB + 1)
def add(a, b, c, s):
    return s == a + b + c


class Gadgets:
    """Schoolbook multiplication on limbs."""

    def __init__(self, pc, cc):
        self.name = f"({pc},{cc})"
        self.multiplier, self.adder = (synthesize(c, pc, cc, time_limit=8) for c in (multiply, add))

    def product(self, a, b, pool, clauses):
        a, b = (limbs(word) for word in (a, b))
        total = [[False] * LIMB for _ in range(len(a) + len(b))]
        for i, x in enumerate(a):
            halves = []
            for y in b:
                p = [pool.id() for _ in range(2 * LIMB)]
                clauses += self.multiplier.instantiate(a=x, b=y, p=p)
                halves.append(limbs(p))
            zero = [[False] * LIMB]
            row = self.sum(
                [h[0] for h in halves] + zero, zero + [h[1] for h in halves], pool, clauses
            )
            window = slice(i, i + len(row))
            total[window] = self.sum(total[window], row, pool, clauses) if i else row
        return [bit for limb in total for bit in limb]

    def sum(self, xs, ys, pool, clauses):
        """The sum always fits, so the last carry is false."""
        carry, result = False, []
        for place, (x, y) in enumerate(zip(xs, ys, strict=True), 1):
            s = [pool.id() for _ in range(LIMB)] + [place < len(xs) and pool.id()]
            clauses += self.adder.instantiate(a=x, b=y, c=carry, s=s)
            *limb, carry = s
            result.append(limb)
        return result


def limbs(word):
    padded = [*word, *[False] * (-len(word) % LIMB)]
    return [padded[i : i + LIMB] for i in range(0, len(padded), LIMB)]


class Tseitin:
    """An array multiplier of AND and XOR gates."""

    name = "Tseitin"

    def product(self, a, b, pool, clauses):
        def both(x, y):
            z = pool.id()
            clauses.extend([[-z, x], [-z, y], [z, -x, -y]])
            return z

        def xor(x, y):
            z = pool.id()
            clauses.extend([[-z, x, y], [-z, -x, -y], [z, -x, y], [z, x, -y]])
            return z

        clauses.append([-(zero := pool.id())])
        total = [both(a[0], y) for y in b] + [zero]
        for i, x in enumerate(a[1:], 1):
            carry = zero
            for j, y in enumerate(b, i):
                term, old = both(x, y), total[j]
                half = xor(old, term)
                total[j], carry = xor(half, carry), -both(-both(old, term), -both(half, carry))
            total.append(carry)
        return total


def random_prime(bits, rng):
    while True:
        n = rng.getrandbits(bits) | 1 << (bits - 1) | 1
        if all(n % d for d in range(3, isqrt(n) + 1, 2)):
            return n


def formula(style, number, bits):
    pool = IDPool()
    a, b = ([pool.id() for _ in range(bits)] for _ in range(2))
    clauses = [[a[-1]], [b[-1]]]
    product = style.product(a, b, pool, clauses)
    clauses += [[bit if number >> i & 1 else -bit] for i, bit in enumerate(product)]
    return clauses, a, b


def factor(style, solver_name, number, bits):
    """The seconds taken, or inf at the time limit. The factors are verified."""
    clauses, a, b = formula(style, number, bits)
    with Solver(solver_name, bootstrap_with=clauses) as solver:
        started, answer = time.process_time(), None
        while answer is None and time.process_time() - started < TIME_LIMIT:
            solver.conf_budget(10_000)
            answer = solver.solve_limited()
        seconds = time.process_time() - started
        if answer is None:
            return inf
        assert answer, f"{style.name} lost the factors of {number}"
        true = set(solver.get_model())
    p, q = (sum(1 << i for i, bit in enumerate(word) if bit in true) for word in (a, b))
    assert p * q == number, f"{style.name} gave {p} * {q} for {number}"
    return seconds if seconds <= TIME_LIMIT else inf


def plot(times):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4), layout="constrained")
    for axes, solver in zip(figure.subplots(1, 2, sharey=True), SOLVERS, strict=True):
        for name, own in times.items():
            solved = sorted(t for t in own[solver] if t < inf)
            axes.plot(range(1, len(solved) + 1), solved, marker=".", label=name)
        axes.set(title=solver, xlabel="numbers factored", ylabel="seconds", yscale="log")
        axes.xaxis.get_major_locator().set_params(integer=True)
    axes.legend()
    figure.savefig(RESULTS / "factoring.png", dpi=100)


def main():
    rng = random.Random(0)
    numbers = [
        (random_prime(bits, rng) * random_prime(bits, rng), bits)
        for bits in FACTOR_BITS
        for _ in range(NUMBERS_PER_SIZE)
    ]
    times, rows = {}, []
    for style in [*(Gadgets(*levels) for levels in LEVELS), Tseitin()]:
        times[style.name] = {s: [factor(style, s, *number) for number in numbers] for s in SOLVERS}
        row = [style.name, f"{len(formula(style, *numbers[-1])[0]):,}"]
        for own in times[style.name].values():
            penalized = sum(min(t, 2 * TIME_LIMIT) for t in own) / len(own)
            row += [sum(t < inf for t in own), f"{penalized:.1f}"]
        rows.append(row)
    plot(times)
    header = ["Encoding", "Clauses", *(f"{s}: {x}" for s in SOLVERS for x in ("solved", "PAR-2"))]
    notes = (
        f"\n{len(numbers)} products of two primes of {FACTOR_BITS[0]} to {FACTOR_BITS[-1]} bits, "
        f"each with a limit of {TIME_LIMIT} s of processor time.\nPAR-2 is the mean time, with a "
        "timeout counted as twice the limit. Clauses are those of the\nlargest formula. Every "
        "factorization was verified.\n\n![Cactus plot](factoring.png)\n"
    )
    publish("factoring", "Integer factoring", markdown(header, rows) + notes)


if __name__ == "__main__":
    main()
