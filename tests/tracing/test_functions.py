"""A function means what it means on plain ints, however it is read."""

import functools
import itertools
import math

import numpy as np
import pytest
from conftest import diagram_of

from optic_py import InputError, Leaf, Or, constraint, count_models, load, synthesize

SBOX = [3, 0, 2, 1, 1, 1, 0, 3]
INPUTS = list(itertools.product(range(8), range(4), range(4)))


def truth_table(diagram):
    packed = np.array([a | b << 3 | c << 5 for a, b, c in INPUTS])
    return diagram.evaluate({v: packed >> (v - 1) & 1 == 1 for v in range(1, 8)}, 128).tolist()


def swallowing(a, b, c):
    try:
        return SBOX[a] == b
    except BaseException:
        return False


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b, c: b if a > 3 else c,
        lambda a, b, c: a < b < c,
        lambda a, b, c: SBOX[a] == b,
        lambda a, b, c: math.isqrt(a) == b,
        lambda a, b, c: a in {1, 5},
        lambda a, b, c: {0: 1, 2: 1}.get(a, 0),
        lambda a, b, c: str(a) == "3",
        lambda a, b, c: f"{a:03b}".count("1") == b,
        lambda a, b, c: bin(a).count("1") == b,
        lambda a, b, c: isinstance(a, int) & (a == 2),
        lambda a, b, c: (type(a) is int) & (a == 2),
        lambda a, b, c: (a == b) is True,
        lambda a, b, c: hasattr(a, "bit_length") & (a == 2),
        lambda a, b, c: a == 2.0,
        lambda a, b, c: a / 2 == b,
        lambda a, b, c: a // (b + 1) == c,
        lambda a, b, c: np.array(SBOX)[a] == b,
        lambda a, b, c: a.bit_length() == b,
        swallowing,
    ],
)
def test_a_narrow_function_may_hold_anything(function):
    made = constraint(a=3, b=2, c=2)(function)
    assert truth_table(diagram_of(made)) == [bool(function(*x)) for x in INPUTS]


def test_variables_follow_the_arguments_not_the_keywords():
    made = constraint(b=1, a=2)(lambda a, *, b, unused=3: (a == 2) & (b == 0))
    assert made.variables == ["a[0]", "a[1]", "b[0]"]
    assert synthesize(made).clauses == [[-1], [2], [-3]]
    assert made(2, b=0)


def test_a_wide_adder_has_a_small_bdd():
    adder = constraint(a=64, b=64, s=65)(lambda a, b, s: s == a + b)
    assert len(diagram_of(adder).nodes) < 1000


def test_an_exception_is_reported_with_its_line_and_arguments():
    @constraint(a=2, b=2)
    def broken(a, b):
        return a // (b - 2) == 0

    line = broken._definition.function.__code__.co_firstlineno + 2
    with pytest.raises(InputError, match=rf":{line}: ZeroDivisionError.*a=0, b=2"):
        synthesize(broken)


@pytest.mark.parametrize("result", [None, "no", (False,), (x for x in [0])])
def test_a_result_that_is_no_truth_value_is_refused(result):
    with pytest.raises(InputError, match="not a truth value"):
        synthesize(constraint(a=2)(lambda a: result))


@pytest.mark.parametrize("widths", [{}, {"a": 0}, {"a": 1.5}, {"a": 1, "z": 1}, {"a": 10**12}])
def test_bad_widths(widths):
    with pytest.raises(InputError, match="test_functions"):
        constraint(**widths)(lambda a: a)


def test_a_cached_function():
    cached = constraint(a=2)(functools.cache(lambda a: a == 1))
    assert sorted(synthesize(cached).clauses) == [[-2], [1]]


@pytest.mark.parametrize("function", [3, max])
def test_what_has_no_named_arguments_is_refused(function):
    with pytest.raises(InputError, match="no function with named arguments"):
        constraint(a=2)(function)


def test_each_call_reads_the_function_afresh():
    below = constraint(a=3)(lambda a: a < bound)
    circuit = load(Or(Leaf(below)))
    for bound in (1, 5):
        assert count_models(below) == count_models(circuit) == bound
