"""Seeded problems for a SAT solver, each a circuit with some of its bits fixed.

A circuit is a function from words to a list of words. It runs on ints, under optic's tracer, and on
z3's bit vectors.
"""

import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from math import isqrt

from benchmarks.sboxes import SBOXES
from examples.sha256 import INITIAL, compress


@dataclass(frozen=True)
class Circuit:
    function: Callable
    """It takes the list of input words, and what to wrap a table in."""
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]


@dataclass(frozen=True)
class Instance:
    circuit: Circuit
    known: dict[int, int]
    """The values of some bits, by their place from 0: the inputs first, and then the outputs."""
    has_solution: bool = True


def bits_of(values, widths):
    return [v >> i & 1 for v, width in zip(values, widths, strict=True) for i in range(width)]


def planted(circuit, words, secret):
    """All outputs for these inputs are known, and all input bits but the `secret` ones."""
    bits = bits_of([*words, *circuit.function(words, list)], circuit.inputs + circuit.outputs)
    return Instance(circuit, {i: bit for i, bit in enumerate(bits) if i not in secret})


def rotate(x, n, width):
    return (x << n | x >> width - n) & 2**width - 1


FACTOR_BITS = 15
PRODUCT = Circuit(lambda x, _: [x[0] * x[1]], (FACTOR_BITS,) * 2, (2 * FACTOR_BITS,))


def random_prime(bits, rng):
    while True:
        n = rng.getrandbits(bits) | 1 << bits - 1 | 1
        if all(n % d for d in range(3, isqrt(n) + 1, 2)):
            return n


def factoring(rng):
    factors = [random_prime(FACTOR_BITS, rng) for _ in range(2)]
    return planted(PRODUCT, factors, range(2 * FACTOR_BITS))


def primality(rng):
    """Factoring with no factor to find, so that no lucky guess ends the search."""
    bits = bits_of([random_prime(2 * FACTOR_BITS - 1, rng)], PRODUCT.outputs)
    return Instance(PRODUCT, dict(enumerate(bits, 2 * FACTOR_BITS)), has_solution=False)


SPECK_ROUNDS, SPECK_SECRET = 5, 36


def speck(words, _):
    """Speck32/64 on two blocks."""

    def step(x, y, key):
        x = (rotate(x, 9, 16) + y) & 0xFFFF ^ key
        return x, rotate(y, 2, 16) ^ x

    key, *queue = words[:4]
    blocks = [words[4:6], words[6:8]]
    for i in range(SPECK_ROUNDS):
        blocks = [step(x, y, key) for x, y in blocks]
        last, key = step(queue[0], key, i)
        queue = [*queue[1:], last]
    return [word for block in blocks for word in block]


SPECK = Circuit(speck, (16,) * 8, (16,) * 4)


def speck_key(rng):
    secret = set(rng.sample(range(64), SPECK_SECRET))
    return planted(SPECK, [rng.getrandbits(16) for _ in range(8)], secret)


SPN_BITS, SPN_ROUNDS = 16, 4


def spn(words, table):
    """PRESENT's S-box and wiring on a shorter block, with a rotated key; on two blocks."""
    box, (key, *blocks) = table(SBOXES["present"]), words
    places = [j % 4 * (SPN_BITS // 4) + j // 4 for j in range(SPN_BITS)]

    def encrypt(x):
        for i in range(SPN_ROUNDS):
            x ^= rotate(key, 7 * i % SPN_BITS, SPN_BITS)
            nibbles, x = [box[x >> j & 15] for j in range(0, SPN_BITS, 4)], 0
            for j, place in enumerate(places):
                x |= (nibbles[j // 4] >> j % 4 & 1) << place
        return x ^ key

    return [encrypt(block) for block in blocks]


SPN = Circuit(spn, (SPN_BITS,) * 3, (SPN_BITS,) * 2)


def spn_key(rng):
    return planted(SPN, [rng.getrandbits(SPN_BITS) for _ in range(3)], range(SPN_BITS))


SHA_ROUNDS = 17
SHA = Circuit(lambda block, _: compress(INITIAL, block, SHA_ROUNDS), (32,) * 16, (32,) * 8)


def preimage(rng):
    return planted(SHA, [rng.getrandbits(32) for _ in range(16)], range(512))


MITER_BITS = 6


def multipliers(rng):
    """A product against shifts and additions, with its rows in a random order."""
    order = rng.sample(range(MITER_BITS), MITER_BITS)

    def difference(words, _):
        a, b, total = *words, 0
        for i in order:
            total = (total + ((a & -(b >> i & 1)) << i)) & 4**MITER_BITS - 1
        differing, some = total ^ a * b, 0
        for i in range(2 * MITER_BITS):
            some |= differing >> i & 1
        return [some]

    return Instance(Circuit(difference, (MITER_BITS,) * 2, (1,)), {2 * MITER_BITS: 1}, False)


FAMILIES = {
    "factoring": factoring,
    "primality": primality,
    "Speck key": speck_key,
    "S-box key": spn_key,
    "preimage": preimage,
    "multipliers": multipliers,
}


@cache
def instance(family, seed):
    return FAMILIES[family](random.Random(f"{family} {seed}"))
