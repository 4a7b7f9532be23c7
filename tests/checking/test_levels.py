import random
from functools import partial
from math import inf

import brute
import pytest
from conftest import diagram_of, dimacs

from optic_py import InputError, check, constraint, synthesize
from optic_py.budget import Budget
from optic_py.checking import run
from optic_py.checking.equivalence import difference
from optic_py.checking.levels import LevelChecker
from optic_py.cnf import normalized
from optic_py.variables import Variables


@pytest.mark.parametrize("seed", range(50))
@pytest.mark.parametrize("sets", ["table", "bdd"])
def test_measured_levels_and_witnesses(seed, sets, write, monkeypatch):
    monkeypatch.setattr(run, "LevelChecker", partial(LevelChecker, sets=sets))
    rng = random.Random(seed)
    n = rng.randint(2, 6)
    clauses = brute.random_clauses(rng, n, rng.randint(0, 12), rng.choice([3, 4]))
    clauses += rng.choice([[], [], [], [[1, -1]], [[2, 2]], [[]]])
    pc, cc = rng.choice([(1, inf), (2, inf), (inf, inf), (3, 2), (inf, 3)])
    report = check(write("f.cnf", dimacs(clauses, n)), pc=pc, cc=cc)
    clauses = [c for c in clauses if c != [1, -1]]
    assert (report.pc, report.cc) == brute.measured_levels(clauses, n)
    assert report.holds == (report.pc <= pc and report.cc >= cc) == (report.witness is None)
    if report.witness:
        p = frozenset(report.witness.assignment)
        assert not any(brute.fires(clause, p) for clause in clauses)
        implied = brute.implied(p, brute.models(clauses, n))
        assert implied == (set(report.witness.implied) or None)


def test_the_papers_example_1(write):
    clauses = [[1, 2], [-1, -2], [-2, 3], [2, -3], [4, 2, 3]]
    report = check(write("f.cnf", dimacs(clauses)))
    assert str(report.witness) == "with x4=0, not x1 and x2 and x3 are implied but not propagated"
    assert check(write("f.cnf", dimacs([*clauses[:-1], [2, 4]]))).holds


def test_measured_cc_counts_the_fewest_open_variables():
    """The paper's tester takes the most, and prints (5,4) for this adder."""
    gadget = synthesize(constraint(a=2, b=2, s=3)(lambda a, b, s: s == a + b), inf, 1)
    assert len(gadget.clauses) == 17
    assert check(gadget).cc == brute.measured_levels(gadget.clauses, 7)[1] < 4


@pytest.mark.parametrize("seed", range(40))
def test_equivalence_projects_auxiliary_variables(seed, write):
    rng = random.Random(seed)
    clauses = brute.random_clauses(rng, 6, rng.randint(2, 10))
    projected = {frozenset(x for x in m if abs(x) <= 4) for m in brute.models(clauses, 6)}
    table = [brute.table_models([y == x for y in range(16)], 4) <= projected for x in range(16)]
    path = write("f.cnf", dimacs(clauses, 6))
    assert check(path, constraint(x=4)(lambda x: table[x])).equivalent
    flipped = rng.randrange(16)
    report = check(path, constraint(x=4)(lambda x: table[x] != (x == flipped)))
    assert not report.holds and report.witness.kind == "equivalence"
    assert sum(1 << (x - 1) for x in report.witness.assignment if x > 0) == flipped
    for wrong in (None, flipped):  # As if the CNF had no small BDD.
        wanted = diagram_of([table[x] != (x == wrong) for x in range(16)])
        names = Variables.numbered(range(1, 5))
        witness = difference(normalized(clauses), wanted, names, Budget(), small_bdd=0)
        assert wrong == (witness and sum(1 << (x - 1) for x in witness.assignment if x > 0))


def test_a_constraint_is_not_a_cnf():
    with pytest.raises(InputError, match="optic synth"):
        check(constraint(a=1)(lambda a: a))
