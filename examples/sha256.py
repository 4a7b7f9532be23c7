"""SHA-256's compression function, as plain Python.

    optic encode examples/sha256.py --strength local -o sha256.cnf

Give `block` values, and unit propagation alone gives `digest`. Give `digest` values, and a solver
has a preimage to find.
"""

from optic_py import constraint

MASK = 2**32 - 1
PRIMES = [n for n in range(2, 312) if all(n % d for d in range(2, n))]


def root_bits(number, degree):
    """The first 32 bits after the point of a root."""
    root = 0
    for bit in reversed(range(40)):
        if (root | 1 << bit) ** degree <= number << 32 * degree:
            root |= 1 << bit
    return root & MASK


INITIAL = [root_bits(prime, 2) for prime in PRIMES[:8]]
ROUND_CONSTANTS = [root_bits(prime, 3) for prime in PRIMES]


def rotate(x, n):
    return (x >> n | x << 32 - n) & MASK


def compress(state, block, rounds=64):
    w = list(block)
    for i in range(16, rounds):
        s0 = rotate(w[i - 15], 7) ^ rotate(w[i - 15], 18) ^ w[i - 15] >> 3
        s1 = rotate(w[i - 2], 17) ^ rotate(w[i - 2], 19) ^ w[i - 2] >> 10
        w.append((w[i - 16] + s0 + w[i - 7] + s1) & MASK)
    a, b, c, d, e, f, g, h = state
    for i in range(rounds):
        s1 = rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)
        t1 = h + s1 + (e & f ^ ~e & g) + ROUND_CONSTANTS[i] + w[i]
        t2 = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + (a & b ^ a & c ^ b & c)
        a, b, c, d, e, f, g, h = (t1 + t2) & MASK, a, b, c, (d + t1) & MASK, e, f, g
    return [(old + new) & MASK for old, new in zip(state, (a, b, c, d, e, f, g, h), strict=True)]


@constraint(block=[32] * 16, digest=[32] * 8)
def sha256(block, digest):
    return digest == compress(INITIAL, block)
