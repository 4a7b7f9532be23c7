"""The two kinds of chain that need no exact states: monotone ones, and splits into cases."""

import random

import brute
import pytest
from conftest import assert_encodes, encode_briefly

from optic_py import check, constraint, encode
from optic_py.budget import Budget
from optic_py.encoders.chains.cases import by_cases
from optic_py.encoders.request import Options, Request
from optic_py.formats.loading import as_subject

ONLY_MONOTONE = {"synthesis_first": 0, "signal_variables": 0, "whole_nodes": 0}


@pytest.mark.parametrize("seed", range(40))
def test_a_monotone_function_in_any_polarity_and_one_that_nearly_is(seed):
    rng = random.Random(seed)
    flip, cubes = rng.getrandbits(7), [rng.getrandbits(7) for _ in range(rng.randint(1, 6))]
    table = [any((x ^ flip) & cube == cube for cube in cubes) for x in range(128)]
    table[rng.randrange(128)] ^= seed % 4 == 0
    encoding = encode_briefly(
        table, "pc", "gadgets", polished_clauses=seed % 2 * 999, **ONLY_MONOTONE
    )
    assert_encodes(encoding, brute.table_models(table, 7))


def test_lexicographic_order_takes_three_clauses_a_bit():
    less = constraint(a=[1] * 20, b=[1] * 20)(lambda a, b: a < b)
    encoding = encode(less, method="gadgets")
    assert len(encoding.clauses) <= 3 * 20 - 1 and check(encoding, less, strength="pc").holds


@pytest.mark.parametrize("seed", range(25))
def test_cases_maintain_consistency(seed):
    rng = random.Random(seed)
    tables = [[brute.random_table(rng, 3) for _ in "abc"] for _ in range(4)]

    def function(i, x):
        return i != seed % 5 and all(own[x >> 3 * k & 7] for k, own in enumerate(tables[i]))

    subject = as_subject(constraint(i=2, x=9)(function))
    request = Request(subject.variables, Options("consistency"), Budget())
    clauses = [list(clause) for clause in by_cases(subject.formula(Budget()), request)]
    inputs = list(brute.upto(11))
    assert brute.projected_models(clauses, inputs) == brute.function_models(function, i=2, x=9)
    every = [bool(function(n & 3, n >> 2)) for n in range(2**11)]
    assert check([*clauses, *([v, -v] for v in inputs)], every, strength="consistency").holds


def test_element_is_below_the_textbook():
    element = constraint(i=3, x=[8] * 8, r=8)(lambda i, x, r: r == x[i])
    assert len(encode(element, "consistency").clauses) < 8 * (16 + 3) + 1
