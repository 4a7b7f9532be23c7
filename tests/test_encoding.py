import itertools

import pytest
from pysat.solvers import Solver

from optic_py import InputError, constraint, synthesize


@pytest.fixture(scope="module")
def adder():
    return synthesize(constraint(a=2, b=2, s=3)(lambda a, b, s: s == a + b))


def test_signs_constants_and_repeats_in_a_real_solver(adder):
    clauses = adder.instantiate(a=[1, -2], b=[True, 1], s=[3, 4, False])
    with Solver(bootstrap_with=clauses) as solver:
        for p, q, r, s in itertools.product([0, 1], repeat=4):
            assumed = [v if value else -v for v, value in enumerate([p, q, r, s], 1)]
            assert solver.solve(assumed) == ((p + 2 * (1 - q)) + (1 + 2 * p) == r + 2 * s)


def test_the_three_ways_to_give_literals_agree(adder):
    words = {"a": [1, 2], "b": range(3, 5), "s": (5, 6, 7)}
    assert adder.instantiate(**words) == adder.instantiate(words) == adder.clauses
    assert adder.instantiate(range(1, 8)) == adder.clauses


def test_contradictory_constants_give_the_empty_clause(adder):
    assert [] in adder.instantiate(a=[True, False], b=[False, False], s=[False, 1, 2])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ({"a": [1, 2], "b": [3, 4]}, "missing word 's'"),
        ({"a": [1, 2], "b": [3, 4], "s": [5, 6, 7], "t": 1}, "unknown word 't'"),
        ({"a": [1], "b": [3, 4], "s": [5, 6, 7]}, "a needs 2 literals"),
        ({"a": [1, 0], "b": [3, 4], "s": [5, 6, 7]}, "a holds 0"),
    ],
)
def test_mistakes(adder, words, message):
    with pytest.raises(InputError, match=message):
        adder.instantiate(**words)
