import itertools
import random
from math import inf

import brute
import pytest
from conftest import STRENGTHS, dimacs
from pysat.examples.genhard import PHP

from benchmarks import size_bounds
from optic_py import check, convert, synthesize
from optic_py.budget import Budget
from optic_py.checking.flaws import ByDerivation, ByDiagram, ByModels
from optic_py.cnf import localized, normalized
from optic_py.constraints.compile import compile_formula
from optic_py.constraints.netlist import Formula


def random_formula(seed):
    """Some are made PC or URC, and some of those are then damaged a little."""
    rng = random.Random(seed)
    clauses = brute.random_clauses(rng, 6, rng.randint(2, 14))
    if seed % 3:
        clauses = synthesize(clauses, rng.choice([1, 2, inf]), inf).clauses
        clauses = [c for c in clauses if rng.random() < 0.95]
    local, variables = localized(normalized(clauses))
    return (
        local,
        len(variables),
        sorted(rng.sample(brute.upto(len(variables)), min(4, len(variables)))),
    )


@pytest.mark.parametrize("seed", range(90))
def test_verdicts_and_minimal_witnesses_against_enumeration(seed, write):
    clauses, n, inputs = random_formula(seed)
    all_models = brute.models(clauses, n)
    for strength in STRENGTHS:
        report = check(write("f.cnf", dimacs(clauses, n, inputs)), strength=strength)
        assert report.holds == brute.has_strength(clauses, n, inputs, strength)
        if witness := report.witness:
            scope = brute.upto(n) if strength in ("pc", "urc") else inputs
            p = frozenset(witness.assignment)
            assert all(abs(x) in scope for x in (*p, *witness.implied))
            assert brute.closure(clauses, p).isdisjoint(witness.implied)
            refuted = p | {-x for x in witness.implied}
            assert brute.implied(refuted, all_models) is None
            assert all(brute.implied(refuted - {x}, all_models) is not None for x in p)


@pytest.mark.parametrize("seed", range(90))
def test_each_search_is_exact_on_its_own(seed):
    clauses, n, inputs = random_formula(seed)
    if brute.closure(clauses, []) is None:
        assert check(clauses, strength="pc").holds
        return
    for strength in STRENGTHS:
        scope = list(brute.upto(n)) if strength in ("pc", "urc") else inputs
        arguments = clauses, scope, strength in ("pc", "gac"), Budget()
        formula = Formula.of_clauses(clauses, set(brute.upto(n)) - set(scope))
        searches = [ByModels(*arguments), ByDiagram(*arguments, compile_formula(formula, Budget()))]
        searches += [ByDerivation(clauses, *arguments[2:])] if len(scope) == n else []
        holds = brute.has_strength(clauses, n, inputs, strength)
        assert [search.advance(inf) is None for search in searches] == [holds] * len(searches)


def verdicts(clauses, inputs, write):
    path = write("f.cnf", dimacs(clauses, visible=inputs))
    return {strength for strength in STRENGTHS if check(path, strength=strength).holds}


def test_full_nnf_on_figure_1_is_not_urc(write):
    numbers = itertools.count(5)
    gates = {}

    def gate(kind, *children):
        gates[own := next(numbers)] = kind, children
        return own

    def same(x, y):
        return gate("or", gate("and", x, y), gate("and", -x, -y))

    root = gate("or", gate("and", same(1, 2), same(3, 4)), gate("and", same(1, -2), same(3, -4)))
    clauses = [[root]]
    for own, (kind, children) in gates.items():
        clauses += [[-own, *children]] if kind == "or" else [[-own, child] for child in children]
    for node in {child for _, children in gates.values() for child in children}:
        clauses.append([-node, *(own for own, (_, children) in gates.items() if node in children)])
    assert verdicts(clauses, [1, 2, 3, 4], write) == {"gac", "consistency"}


def test_the_ladder_exactly_one_is_not_pc(write):
    clauses = [[-1, -2], [-1, 5], [-2, 5], [-5, -3], [-5, -4], [-3, -4], [1, 2, 3, 4]]
    assert verdicts(clauses, [1, 2, 3, 4], write) == {"urc", "gac", "consistency"}


def test_exactly_two_with_a_sequential_counter_is_not_urc(write):
    s11, s21, s22, s32 = 5, 6, 7, 8
    clauses = [*itertools.combinations([1, 2, 3, 4], 3), [-1, s11], [-s11, s21], [-2, s21]]
    clauses += [[-2, -s11, s22], [-s22, s32], [-3, -s21, s32], [-3, -s22], [-4, -s32]]
    assert verdicts(clauses, [1, 2, 3, 4], write) == {"gac", "consistency"}


def test_guarding_leaves_with_selectors_is_not_pc():
    assert not check([[-4, 1], [-4, 2], [4, 1], [4, 3]], strength="pc").holds


def test_far_past_enumeration():
    assert check(size_bounds.gamma_pc(30), strength="pc").holds
    assert check(size_bounds.horn(25), strength="urc").holds
    assert not check(size_bounds.horn(25), strength="pc").holds
    assert check(size_bounds.q_horn_encoding(12), strength="pc").holds
    assert len(check(size_bounds.q_horn(25), strength="urc").witness.assignment) == 25


def test_undecided_at_the_time_limit(optic, write):
    """With no input, consistency is just unsatisfiability, here of 14 pigeons in 13 holes."""
    path = write("f.cnf", dimacs(PHP(13).clauses, visible=[]))
    result = optic("check", path, "--strength", "consistency", "--time-limit", 0.5)
    assert (result.status, result.out) == (3, "") and "undecided" in result.err


@pytest.mark.parametrize("seed", range(20))
def test_dual_rail_models_are_the_closed_assignments(seed):
    clauses, variables = localized(normalized(brute.random_clauses(random.Random(seed), 4, 5)))
    n = len(variables)
    found = {
        frozenset((x + 1) // 2 * (1 if x % 2 else -1) for x in model if x > 0)
        for model in brute.models(convert(clauses, "dual-rail"), 2 * n)
    }
    assert found == {
        p for p in brute.partial_assignments(brute.upto(n)) if brute.closure(clauses, p) == p
    }


@pytest.mark.parametrize("seed", range(20))
def test_dropping_absorbed_clauses_leaves_an_irredundant_pc_formula(seed):
    expected = brute.models(brute.random_clauses(random.Random(seed), 5, 7), 5)
    kept = convert(brute.prime_implicates(expected, 5), "irredundant")
    assert brute.models(kept, 5) == expected and brute.has_strength(kept, 5, [], "pc")
    for rest in itertools.combinations(kept, len(kept) - 1):
        assert brute.models(rest, 5) != expected or not brute.has_strength(rest, 5, [], "pc")
