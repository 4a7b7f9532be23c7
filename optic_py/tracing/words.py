"""Symbolic words: objects that compute like Python ints, and record gates as they do."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NoReturn

from optic_py import limits
from optic_py.budget import Budget
from optic_py.constraints import arithmetic as bv
from optic_py.constraints.arithmetic import Bits
from optic_py.constraints.netlist import BIT, EQUAL, FALSE, LESS, TRUE, Netlist, Ref

_MAX_BITS = 1 << 16


class NeedsValue(BaseException):
    """The function asked for something that only a concrete int can give.

    It is no `Exception`, so that the function's own handlers let it pass.
    """


class Trace:
    """One symbolic run. It remembers a refusal even if the function catches it."""

    def __init__(self, budget: Budget) -> None:
        self.netlist = Netlist()
        self.budget = budget
        self.sums: dict[Ref, Bits] = {}
        self.refusal: NeedsValue | None = None

    def refuse(self, what: str) -> NoReturn:
        self.refusal = self.refusal or NeedsValue(what)
        raise self.refusal

    def reserve(self, gates: int) -> None:
        """Refuse a run that has grown too large, or is out of time."""
        if len(self.netlist.gates) + gates > limits.GATES or self.budget.expired:
            self.refuse(f"a computation of over {limits.GATES:,} gates")


def _concrete(what: str) -> Callable[..., Any]:
    def refuse(self: Word, *args: object, **kwargs: object) -> NoReturn:
        self._trace.refuse(what)

    return refuse


def _swapped(method: Callable[[Word, Any], Any]) -> Callable[[Word, Any], Any]:
    return lambda self, other: method(self._lift(other), self)


class Word:
    """An unbounded integer known to lie in `[low, high]`, which sets its width.

    A comparison gives a word in [0, 1], just as `bool` is an `int`.
    """

    __slots__ = ("_bits", "_high", "_low", "_trace")

    def __init__(self, trace: Trace, bits: Bits, low: int, high: int) -> None:
        trace.reserve(0)
        bits = bv.resized(bits, bv.width_of(low, high))
        if low == high:
            bits = bv.constant(low)
        elif low >= 0 or high < 0:
            bits = (*bits[:-1], TRUE if high < 0 else FALSE)
        self._trace, self._bits, self._low, self._high = trace, bits, low, high

    @property
    def _net(self) -> Netlist:
        return self._trace.netlist

    def _new(self, bits: Bits, *extremes: int) -> Word:
        return Word(self._trace, bits, min(extremes), max(extremes))

    def _of_bits(self, bits: Bits) -> Word:
        """A word whose range follows from which of its bits are constant."""
        weights = [1 << i for i in range(len(bits) - 1)] + [-1 << (len(bits) - 1)]
        fixed = sum(w for w, bit in zip(weights, bits, strict=True) if bit == TRUE)
        free = [w for w, bit in zip(weights, bits, strict=True) if bit > TRUE]
        return self._new(bits, *(fixed + sum(w for w in free if w * s > 0) for s in (-1, 1)))

    def _node(self) -> Ref:
        kind, place, operands = self._net.gates[self._bits[0] >> 1]
        if kind == BIT and not place:
            known = self._trace.sums.get(operands[0])
            if known == self._bits:
                return operands[0]
        return self._net.sum(bv.weighted(self._bits))

    def _sum(self, terms: list[tuple[int, Ref]], low: int, high: int) -> Bits:
        node = self._net.sum(terms)
        bits = tuple(self._net.word_gate(BIT, i, [node]) for i in range(bv.width_of(low, high)))
        self._trace.sums[node] = bv.within(bits, low, high)
        return bits

    def _compared(self, kind: int, other: Word) -> Word:
        nodes = self._node(), other._node()
        if (kind == LESS and max(self._high - self._low, other._high - other._low) > 1) or any(
            node in self._trace.sums for node in nodes
        ):
            return self._truth(self._net.word_gate(kind, 0, nodes))
        return self._truth(
            (bv.less if kind == LESS else bv.equal)(self._net, self._bits, other._bits)
        )

    def _truth(self, ref: Ref) -> Word:
        return self._of_bits((ref, FALSE))

    def _lift(self, other: object) -> Word:
        if type(other) is Word and other._trace is self._trace:
            return other
        if type(other) not in (int, bool) or not isinstance(other, int):
            self._trace.refuse(f"an operation with a {type(other).__name__}")
        return self._new(bv.constant(other), int(other))

    def _constant(self, other: object, what: str) -> int:
        word = self._lift(other)
        if word._low != word._high:
            self._trace.refuse(what)
        return word._low

    def __add__(self, other: object) -> Word:
        b = self._lift(other)
        low, high = self._low + b._low, self._high + b._high
        return self._new(self._sum([(1, self._node()), (1, b._node())], low, high), low, high)

    def __sub__(self, other: object) -> Word:
        b = self._lift(other)
        low, high = self._low - b._high, self._high - b._low
        bits = self._sum([(1, self._node()), (-1, b._node())], low, high)
        return self._new(bits, low, high)

    def __mul__(self, other: object) -> Word:
        b = self._lift(other)
        corners = [x * y for x in (self._low, self._high) for y in (b._low, b._high)]
        width = bv.width_of(min(corners), max(corners))
        self._trace.reserve(3 * width * min(len(self._bits), len(b._bits)))
        if b._low == b._high or self._low == self._high:
            terms = [(b._low, self._node()) if b._low == b._high else (self._low, b._node())]
        else:
            terms = [
                (v * w, self._net.both(x, y))
                for v, x in bv.weighted(self._bits)
                for w, y in bv.weighted(b._bits)
            ]
        return self._new(self._sum(terms, min(corners), max(corners)), *corners)

    def __pow__(self, other: object, modulus: object = None) -> Word:
        exponent = self._constant(other, "a variable exponent")
        if not 0 <= exponent <= _MAX_BITS:
            self._trace.refuse("a negative or huge exponent")
        result = self._lift(1) if modulus is None else self._lift(1) % modulus
        for digit in f"{exponent:b}":
            result = result * result * (self if digit == "1" else 1)
            result = result if modulus is None else result % modulus
        return result

    def __divmod__(self, other: object) -> tuple[Word, Word]:
        divisor = self._constant(other, "a division by a variable")
        if divisor == 0:
            self._trace.refuse("a division by zero")
        if divisor < 0:
            quotient, remainder = divmod(-self, -divisor)
            return quotient, -remainder
        if divisor.bit_count() == 1:
            return self >> (divisor.bit_length() - 1), self & (divisor - 1)
        offset = min(self._low // divisor, 0)
        dividend = self - offset * divisor if offset else self
        self._trace.reserve(4 * len(dividend._bits) * divisor.bit_length())
        high, low = bv.divide(self._net, dividend._bits, bv.constant(divisor))
        quotient = self._new(high, dividend._low // divisor, dividend._high // divisor)
        return quotient + offset, self._new(low, 0, divisor - 1)

    def __floordiv__(self, other: object) -> Word:
        return divmod(self, other)[0]

    def __mod__(self, other: object) -> Word:
        return divmod(self, other)[1]

    def _bitwise(self, other: object, gate: Callable[[Ref, Ref], Ref]) -> Word:
        pairs = bv.aligned(self._bits, self._lift(other)._bits)
        return self._of_bits(tuple(gate(x, y) for x, y in pairs))

    def __and__(self, other: object) -> Word:
        return self._bitwise(other, self._net.both)

    def __or__(self, other: object) -> Word:
        return self._bitwise(other, self._net.either)

    def __xor__(self, other: object) -> Word:
        return self._bitwise(other, self._net.xor)

    def _shifted(self, amount: Word, shift: Callable[[Bits, int], Bits]) -> Bits:
        if amount._low < 0:
            self._trace.refuse("a shift by a count that may be negative")
        bits = self._bits
        for i, bit in enumerate(amount._bits[:-1]):
            bits = bv.select(self._net, bit, shift(bits, 1 << i), bits)
        return bits

    def __lshift__(self, other: object) -> Word:
        n = self._lift(other)
        if n._high > _MAX_BITS:
            self._trace.refuse(f"a shift by up to {n._high} bits")
        bits = self._shifted(n, lambda bits, k: (FALSE,) * k + bits)
        return self._new(
            bits, *(x << k for x in (self._low, self._high) for k in (n._low, n._high))
        )

    def __rshift__(self, other: object) -> Word:
        n = self._lift(other)
        bits = self._shifted(n, lambda bits, k: bits[k:] or bits[-1:])
        return self._new(
            bits, *(x >> k for x in (self._low, self._high) for k in (n._low, n._high))
        )

    def __invert__(self) -> Word:
        return self._new(bv.inverted(self._bits), ~self._low, ~self._high)

    def __neg__(self) -> Word:
        return self._lift(0) - self

    def __pos__(self) -> Word:
        return self

    def __abs__(self) -> Word:
        if self._low >= 0:
            return self
        bits = bv.select(self._net, self._bits[-1], (-self)._bits, self._bits)
        return self._new(bits, 0, max(-self._low, self._high))

    def bit_count(self) -> Word:
        bits = [bit for bit in abs(self)._bits if bit != FALSE]
        return self._new(self._sum([(1, bit) for bit in bits], 0, len(bits)), 0, len(bits))

    def __eq__(self, other: object) -> Word:  # type: ignore[override]
        return self._compared(EQUAL, self._lift(other))

    def __ne__(self, other: object) -> Word:  # type: ignore[override]
        return (self == other) ^ 1

    def __lt__(self, other: object) -> Word:
        return self._compared(LESS, self._lift(other))

    def __gt__(self, other: object) -> Word:
        return self._lift(other) < self

    def __le__(self, other: object) -> Word:
        return (self > other) ^ 1

    def __ge__(self, other: object) -> Word:
        return (self < other) ^ 1

    __radd__, __rsub__, __rmul__ = _swapped(__add__), _swapped(__sub__), _swapped(__mul__)
    __rand__, __ror__, __rxor__ = _swapped(__and__), _swapped(__or__), _swapped(__xor__)
    __rlshift__, __rrshift__ = _swapped(__lshift__), _swapped(__rshift__)
    __rfloordiv__, __rmod__ = _swapped(__floordiv__), _swapped(__mod__)
    __rdivmod__, __rpow__ = _swapped(__divmod__), _swapped(__pow__)

    __bool__ = _concrete("a truth value (`if`, `and`, `or`, `not`, `in`, `all`, `min`, ...)")
    __index__ = __int__ = __float__ = __complex__ = _concrete("an index or a conversion")
    __round__ = __trunc__ = __floor__ = __ceil__ = __array__ = _concrete("a conversion")
    __truediv__ = __rtruediv__ = _concrete("a true division")
    __str__ = __repr__ = __format__ = _concrete("a conversion to text")
    __hash__ = _concrete("a hash (a key of a dict or a set)")
    __reduce_ex__ = _concrete("a copy")
    __getattr__ = _concrete("a method of int")
    __class__ = property(_concrete("a test of its type"))


def truth_of(word: Word) -> Ref:
    """Whether the word is not zero."""
    return word._net.any_of(word._bits)
