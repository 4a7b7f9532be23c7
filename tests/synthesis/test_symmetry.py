import itertools
import random
from math import inf

import brute
import numpy as np
import pytest
from conftest import diagram_of

from benchmarks.families import by_name
from benchmarks.known import KNOWN, LEVELS
from optic_py.budget import Budget
from optic_py.cover import orbits as averaging
from optic_py.levels import Levels
from optic_py.synthesis.rows import RowFinder
from optic_py.synthesis.run import Goal, Synthesizer
from optic_py.synthesis.symmetry import orbits


def symmetric_table(rng, n):
    """Random, but the same under one random permutation with negations."""
    order, flips, table = rng.sample(range(n), n), rng.getrandbits(n), {}
    for x in range(2**n):
        value = rng.random() < 0.4
        while x not in table:
            table[x] = value
            x = sum((x >> i & 1) << j for i, j in enumerate(order)) ^ flips
    return [table[x] for x in range(2**n)]


def orbits_and_bound(source, levels):
    function, budget = diagram_of(source), Budget()
    synthesizer = Synthesizer(function, budget)
    orbit = orbits(function, synthesizer.variables, synthesizer.primes, budget)
    rows, _ = synthesizer.oracle(Goal(Levels(*levels)), 0, budget).all_rows()
    return synthesizer.prime_clauses(), orbit, averaging.orbit_bound(rows, orbit, 0, budget)


@pytest.mark.parametrize("seed", range(25))
def test_orbits_are_those_of_all_symmetries_and_their_bound_is_true(seed, monkeypatch):
    monkeypatch.setattr(averaging, "_LEAST_MEAN_SIZE", 1)
    rng = random.Random(seed)
    n, levels = rng.choice([4, 4, 5]), rng.choice(LEVELS)
    expected = brute.table_models(table := symmetric_table(rng, n), n)
    if 0 < len(expected) < 2**n:
        primes, orbit, bound = orbits_and_bound(table, levels)
        assert 0 < bound <= brute.minimum_size(expected, n, *levels)
        images = set()
        for signed in brute.assignments(brute.upto(n)):
            for to in itertools.permutations(signed):
                move = {s * v: s * x for v, x in enumerate(to, 1) for s in (1, -1)}.get
                if all(frozenset(map(move, model)) in expected for model in expected):
                    images.add(frozenset(map(move, primes[-1])))
        assert images == {frozenset(primes[i]) for i in np.flatnonzero(orbit == orbit[-1])}


def test_orbits_alone_prove_an_adder():
    assert orbits_and_bound(by_name("add_4_4"), (inf, 1))[2] == KNOWN["add_4_4", inf, 1][0]


def test_the_rows_of_total_valuations_are_the_same_both_ways():
    rng = np.random.default_rng(0)
    primes = rng.integers(3, size=(200, 7), dtype=np.uint8)
    points = (rng.permutation(128)[:100, None] >> np.arange(7) & 1).astype(np.uint8)
    expected = [
        np.flatnonzero(((primes == p) | (primes == 2)).all(axis=1)).tolist() for p in points
    ]
    finder = RowFinder(primes, Budget())
    assert finder.rows(points).lists() == finder.rows_of_totals(points).lists() == expected
