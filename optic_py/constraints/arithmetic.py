"""Exact arithmetic on two's complement bit vectors over a netlist.

A vector lists its bits from the least significant; the last is the sign and repeats for ever.
"""

from __future__ import annotations

from collections.abc import Sequence

from optic_py.constraints.netlist import FALSE, TRUE, Netlist, Ref

Bits = tuple[Ref, ...]


def width_of(low: int, high: int) -> int:
    """The bits, sign included, that hold every value from `low` to `high`."""
    return max((~bound if bound < 0 else bound).bit_length() for bound in (low, high)) + 1


def constant(value: int) -> Bits:
    return tuple(value >> i & 1 for i in range(width_of(value, value)))


def resized(bits: Bits, width: int) -> Bits:
    return bits[:width] + bits[-1:] * (width - len(bits))


def aligned(a: Bits, b: Bits) -> list[tuple[Ref, Ref]]:
    width = max(len(a), len(b))
    return list(zip(resized(a, width), resized(b, width), strict=True))


def inverted(bits: Bits) -> Bits:
    return tuple(bit ^ 1 for bit in bits)


def select(net: Netlist, condition: Ref, then: Bits, otherwise: Bits) -> Bits:
    return tuple(net.ite(condition, x, y) for x, y in aligned(then, otherwise))


def add(net: Netlist, a: Bits, b: Bits, width: int, carry: Ref = FALSE) -> Bits:
    """a + b + carry, modulo 2**width."""
    total = []
    for x, y in zip(resized(a, width), resized(b, width), strict=True):
        differ = net.xor(x, y)
        total.append(net.xor(differ, carry))
        carry = net.ite(differ, carry, x)
    return tuple(total)


def subtract(net: Netlist, a: Bits, b: Bits, width: int) -> Bits:
    return add(net, a, inverted(b), width, TRUE)


def multiply(net: Netlist, a: Bits, b: Bits, width: int) -> Bits:
    if sum(bit != FALSE for bit in a) < sum(bit != FALSE for bit in b):
        a, b = b, a
    total: Bits = (FALSE,)
    for shift, bit in enumerate(b):
        if bit != FALSE:
            term = (FALSE,) * shift + tuple(net.both(bit, x) for x in a)
            step = subtract if shift == len(b) - 1 else add
            total = step(net, total, term, width)
    return total


def divide(net: Netlist, a: Bits, divisor: int) -> tuple[Bits, Bits]:
    """Quotient and remainder of a non-negative `a` by a positive constant, by long division."""
    width = width_of(0, 2 * divisor)
    quotient: list[Ref] = [FALSE]
    remainder: Bits = (FALSE,)
    for bit in reversed(a[:-1]):
        remainder = resized((bit, *remainder), width)
        reduced = subtract(net, remainder, constant(divisor), width)
        fits = reduced[-1] ^ 1
        remainder = (*select(net, fits, reduced, remainder)[: divisor.bit_length()], FALSE)
        quotient.append(fits)
    return tuple(reversed(quotient)), remainder


def less(net: Netlist, a: Bits, b: Bits) -> Ref:
    *pairs, (sign_a, sign_b) = aligned(a, b)
    result = FALSE
    for x, y in [*pairs, (sign_b, sign_a)]:
        result = net.ite(net.xor(x, y), y, result)
    return result


def equal(net: Netlist, a: Bits, b: Bits) -> Ref:
    return net.all_of(net.xor(x, y) ^ 1 for x, y in aligned(a, b))


def count(net: Netlist, bits: Sequence[Ref]) -> Bits:
    """The number of true bits."""
    if len(bits) <= 1:
        return (*bits, FALSE)
    half = len(bits) // 2
    return add(net, count(net, bits[:half]), count(net, bits[half:]), width_of(0, len(bits)))
