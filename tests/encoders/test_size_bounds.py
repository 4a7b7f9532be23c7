import itertools
import random
from math import inf

import brute
import pytest
from conftest import assert_encodes, dimacs

from benchmarks import size_bounds as paper
from optic_py import InputError, LimitError, check, encode, q_horn_valuation, synthesize


@pytest.mark.parametrize(
    ("clauses", "urc", "pc"),
    [(paper.horn(m), 2 * m, pc) for m, pc in [(3, 9), (4, 15), (5, 25)]]
    + [(paper.q_horn(n), size, size) for n, size in [(2, 12), (3, 20), (4, 32)]]
    + [(paper.gamma(m), 4 * m, 4 * m + 1) for m in (2, 3)],
)
def test_smallest_formulas(clauses, urc, pc):
    assert [len(synthesize(clauses, level, inf).clauses) for level in (inf, 1)] == [urc, pc]


def test_strengths_of_the_gamma_family():
    families = paper.gamma, paper.gamma_urc, paper.gamma_pc
    found = [[check(f(4), strength=s).holds for s in ("urc", "pc")] for f in families]
    assert found == [[False, False], [True, False], [True, True]]


def fits(clauses, weights):
    return all(sum(weights[x] if x > 0 else 1 - weights[-x] for x in c) <= 1 for c in clauses)


@pytest.mark.parametrize("seed", range(100))
def test_recognition_against_enumeration(seed):
    rng = random.Random(seed)
    clauses = brute.random_clauses(rng, 5, rng.randint(2, 9), 4)
    options = itertools.product([0, 0.5, 1], repeat=5)
    valid = [w for w in options if fits(clauses, dict(enumerate(w, 1)))]
    weights = q_horn_valuation(clauses)
    assert (weights is not None) == bool(valid)
    if valid:
        assert fits(clauses, weights)
        assert list(weights.values()).count(0.5) == min(w.count(0.5) for w in valid)


@pytest.mark.parametrize("seed", range(60))
def test_the_q_horn_encoding_is_urc(seed, write):
    rng = random.Random(seed)
    signs = {v: rng.choice([-v, v]) for v in (1, 2, 3)}
    clauses = []
    for _ in range(rng.randint(3, 12)):
        head, *body = rng.sample([1, 2, 3], rng.randint(1, 3))
        halves = [
            rng.choice([-v, v]) for v in rng.sample([4, 5, 6, 7], rng.choice([0, 1, 2, 2, 2, 2]))
        ]
        clauses.append([-signs[v] for v in body] + (halves or [signs[head]]))
    inputs = sorted(rng.sample(range(1, 8), rng.choice([5, 7])))
    encoding = encode(write("f.cnf", dimacs(clauses, 7, inputs)), "urc", method="qhorn")
    assert_encodes(encoding, brute.projected_models(clauses, inputs))


def test_the_papers_q_horn_family():
    assert_encodes(encode(paper.q_horn(3), "urc", method="qhorn"), brute.models(paper.q_horn(3), 9))


def test_where_the_q_horn_encoding_does_not_apply():
    with pytest.raises(InputError, match="--strength urc"):
        encode(paper.q_horn(3), "pc", method="qhorn")
    with pytest.raises(InputError, match="not q-Horn"):
        encode([[1, 2, 3], [-1, -2, -3]], "urc", method="qhorn")
    with pytest.raises(LimitError, match="--max-clauses"):
        encode(paper.q_horn(60), "urc", method="qhorn", max_clauses=1000)
