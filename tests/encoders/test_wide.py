import random

import brute
import pytest
from conftest import STRENGTHS, assert_encodes, diagram_of, dimacs, encode_briefly, parse_clauses
from pysat.solvers import Solver

from benchmarks import size_bounds, wide
from optic_py import InputError, Leaf, LimitError, Or, check, constraint, encode, synthesize
from optic_py.budget import Budget
from optic_py.encoders.chains.automaton import Automaton, sifted

METHODS = ["auto", "direct", "gadgets", "dnnf", "bdmc"]


@pytest.mark.parametrize("seed", range(40))
def test_random_chains_without_polish(seed):
    """The guarantee must come from the construction, whichever kinds of slices meet."""
    rng = random.Random(seed)
    effort = {"slice_variables": rng.choice([(), (4,), (7,), (9,)]), "stronger_too": False}
    effort |= {"polished_clauses": 0, "signal_variables": 0}
    states = rng.choice([2, 3, 4])
    steps = [[[rng.randrange(states) for _ in "01"] for _ in range(states)] for _ in range(8)]

    def run(x):
        state = 0
        for i, step in enumerate(steps):
            state = step[state][x >> i & 1]
            state = (state + (x >> i & 1)) % states if i > 4 else state
        return state == 0

    for strength in STRENGTHS:
        encoding = encode_briefly(constraint(x=8)(run), strength, "gadgets", **effort)
        assert_encodes(encoding, brute.function_models(run, x=8))


@pytest.mark.parametrize("seed", range(45))
def test_random_cnfs_with_hidden_variables(seed, write):
    rng = random.Random(seed)
    effort = {"leaf_variables": rng.choice([0, 3, 8]), "whole_nodes": rng.choice([0, 2000])}
    effort |= {"synthesis_first": rng.choice([0, 16]), "synthesis_after": 0}
    clauses = brute.random_clauses(rng, 5, rng.randint(2, 8))
    joint = rng.randint(1, 5)
    for clause in brute.random_clauses(rng, 5, rng.randint(2, 8)):
        clauses.append([(joint if abs(x) == 1 else abs(x) + 4) * x // abs(x) for x in clause])
    inputs = sorted(rng.sample(brute.upto(9), rng.choice([6, 9])))
    path, expected = (
        write("f.cnf", dimacs(clauses, 9, inputs)),
        brute.projected_models(clauses, inputs),
    )
    for strength in STRENGTHS:
        assert_encodes(
            encode_briefly(path, strength, ["gadgets", "bdmc", "direct"][seed % 3], **effort),
            expected,
        )


def test_sifting_keeps_the_function():
    function = lambda a, b: (a == b) | (a == 3)  # noqa: E731
    made = [function(x & 15, x >> 4) for x in range(256)]
    start = Automaton.of_diagram(diagram_of(made))
    better = sifted(start, Budget())
    assert better.size < start.size
    for x in range(256):
        state = 0
        for variable, layer in zip(better.order, better.layers, strict=True):
            state = layer[state][x >> (variable - 1) & 1] if state >= 0 else state
        assert (state == 0) == function(x & 15, x >> 4)


@pytest.mark.parametrize(
    ("name", "most"),
    [("add_32", 441), ("less_32", 192), ("parity_64", 256), ("exactly_one_100", 350)],
)
def test_as_small_as_an_experts(name, most):
    made = getattr(wide, name)
    encoding = encode(made, method="gadgets")
    assert len(encoding.clauses) <= most
    assert check(encoding, made, strength="pc").holds


def test_a_wide_adder_in_a_real_solver():
    encoding = encode(wide.add_32, "urc", method="gadgets")
    assert len(encoding.clauses) < 441
    a, b = ([bool(n >> i & 1) for i in range(32)] for n in (4_000_000_007, 3_123_456_789))
    with Solver(bootstrap_with=encoding.instantiate(a=a, b=b, s=range(1, 34), top_id=33)) as solver:
        assert solver.solve()
        assert sum(1 << (x - 1) for x in solver.get_model()[:33] if x > 0) == 7_123_456_796


def test_a_tree_of_gadgets_whose_bdd_is_not_built():
    def heap(x):
        holds = True
        for i in range(63):
            holds &= (x >> i & 1) == (x >> (2 * i + 1) & 1) ^ (x >> (2 * i + 2) & 1)
        return holds

    encoding = encode_briefly(constraint(x=127)(heap), method="gadgets", whole_nodes=0)
    assert (len(encoding.clauses), encoding.num_variables) == (4 * 63, 127)


def test_signals_of_the_formula_as_auxiliary_variables():
    function, widths = (lambda a, b, s: s == a * b), {"a": 3, "b": 2, "s": 5}
    made = constraint(**widths)(function)
    encoding = encode(made, method="gadgets")
    assert_encodes(encoding, brute.function_models(function, **widths))
    assert len(encoding.clauses) <= len(synthesize(made).clauses)


def test_a_disjunction_stays_a_disjunction():
    assert len(encode(wide.rings_17, method="bdmc").clauses) <= 727


def test_a_wide_leaf_is_a_chain():
    parity = constraint(x=20)(lambda x: x.bit_count() & 1)
    root = Or(Leaf(parity), 21)
    assert check(encode(root, method="bdmc"), root, strength="pc").holds


@pytest.mark.parametrize("strength", ["pc", "urc"])
def test_direct_past_synthesis(strength):
    clauses = size_bounds.gamma(12)
    encoding = encode(clauses, strength, method="direct")
    assert len(encoding.clauses) <= 4 * 12 + 1 and encoding.num_variables == 48
    assert check(encoding, clauses, strength=strength).holds


def test_auto_reports_every_method_and_stops_those_that_cannot_win():
    encoding = encode(wide.adder(4))
    assert {*METHODS[1:]} <= set(encoding.sizes) and encoding.sizes["direct"] is None  # It has 342.
    assert (len(encoding.clauses), encoding.method) == (49, "gadgets")
    assert encode(wide.adder(1)).sizes.items() >= {"gadgets": 7, "direct": 7}.items()


def test_a_wide_multiplier_is_refused_with_advice():
    with pytest.raises(LimitError, match="split it into narrow constraints"):
        encode(wide.multiplier_32)


@pytest.mark.parametrize("seed", range(30))
def test_keep_adds_the_fewest_clauses(seed):
    rng = random.Random(seed)
    clauses = brute.random_clauses(rng, 5, rng.randint(1, 12))
    expected = brute.models([*clauses, [5, -5]], 5)
    kept = [c + [5] * (rng.random() < 0.2 and 5 not in map(abs, c)) for c in clauses[::2]]
    pc, cc = rng.choice([(1, 9), (2, 9), (9, 9), (9, 1), (3, 2)])
    gadget = synthesize([*clauses, [5, -5]], pc, cc, keep=kept)
    assert gadget.clauses[: len(kept)] == kept and gadget.optimal
    assert len(gadget.clauses) == brute.minimum_size(expected, 5, pc, cc, kept)
    measured = brute.measured_levels(gadget.clauses, 5)
    assert brute.models(gadget.clauses, 5) == expected and measured[0] <= pc and measured[1] >= cc


def test_keep_on_the_command_line(optic, write):
    base = write("base.cnf", dimacs(size_bounds.gamma(2)))
    assert parse_clauses(optic("synth", base, "--keep", base).out)[7:] == [[-1, 4], [-5, 8]]
    with pytest.raises(InputError, match="the clause '1 0' excludes a model"):
        synthesize(base, keep=[[1]])
    with pytest.raises(InputError, match="variable 9 is not an input"):
        synthesize(base, keep=[[9]])
