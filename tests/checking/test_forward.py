"""`check` at the strength local."""

import itertools
import random

import pytest
from conftest import dimacs
from pysat.solvers import Solver

from optic_py import check, constraint, encode
from optic_py.budget import Budget
from optic_py.checking.forward import Forward
from optic_py.propagation import Propagator


def unnoticed(clauses, visible):
    """The values of the inputs that have no model, yet pass propagation."""
    propagator = Propagator(tuple(set(clause)) for clause in clauses)
    with Solver("minisat22", bootstrap_with=clauses) as solver:
        totals = itertools.product(*((v, -v) for v in visible))
        return [x for x in totals if propagator.closure(x) is not None and not solver.solve(x)]


def test_random_formulas_against_brute_force(write):
    verdicts = set()
    for seed in range(120):
        rng = random.Random(seed)
        clauses = [
            [rng.choice((v, -v)) for v in rng.sample(range(1, 8), rng.choice((2, 3, 3, 3)))]
            for _ in range(rng.randint(8, 26))
        ]
        visible = sorted(rng.sample(range(1, 9), rng.randint(1, 4)))
        missed = unnoticed(clauses, visible)
        report = check(write("f.cnf", dimacs(clauses, 8, visible)), strength="local")
        assert report.holds == (not missed), seed
        assert report.holds or report.witness.assignment in missed
        verdicts.add(report.holds)
    assert verdicts == {True, False}


@pytest.mark.parametrize("function", [lambda a, b, r: r == a * b, lambda a, b, r: r < a * b])
def test_a_multiplier_is_proved_without_search(function):
    encoding = encode(constraint(a=8, b=8, r=16)(function), "local", cc=1, method="mapping")
    clauses = list(map(tuple, encoding.clauses))
    assert Forward(clauses, encoding.inputs, Budget()).finds_every_conflict()


def test_the_witness_names_every_input(optic, write):
    clauses = [[1, x, y] for x in (3, -3) for y in (4, -4)]
    run = optic("check", write("f.cnf", dimacs(clauses, 4, [1, 2])), "--strength", "local")
    assert run.status == 1
    assert "local fails: with x1=0, x2=0, there is no model" in run.out
