"""A CNF whose variables are numbered otherwise than the constraint's."""

import random

import pytest
from conftest import dimacs

from optic_py import Csp, InputError, check, constraint, encode, synthesize
from optic_py.checking.matching import parse_map
from optic_py.propagation import Propagator

ADD = constraint(a=2, b=2, s=2)(lambda a, b, s: s == (a + b) % 4)
# y = p or q, through the gate 1.
GATE = [[1, -7], [1, -4], [-1, 7, 4], [-1, 2], [1, -2]]
EITHER = "from optic_py import constraint\nf = constraint(x=2, y=1)(lambda x, y: y == (x != 0))"


@pytest.mark.parametrize("seed", range(6))
def test_a_shuffled_cnf_measures_the_same_and_its_witness_is_in_its_own_numbers(seed):
    rng, gadget = random.Random(seed), synthesize(ADD, cc=1)
    image = [v * rng.choice([1, -1]) for v in rng.sample(range(1, 12), 6)]
    words = {"a": image[:2], "b": image[2:4], "s": image[4:]}
    clauses = gadget.instantiate(words)
    plain, report = check(gadget.clauses, ADD), check(clauses, ADD, map=words)
    assert (report.equivalent, report.pc, report.cc) == (True, plain.pc, plain.cc)
    assignment, propagator = report.witness.assignment, Propagator(map(tuple, clauses))
    assert report.witness.implied and propagator.closure(assignment) == set(assignment)
    assert not check(clauses, ADD, map=words | {"s": words["s"][::-1]}).equivalent


def test_on_the_command_line(optic, write):
    line = (
        "check",
        write("f.cnf", dimacs(GATE, visible=[2, 4, 7])),
        "--against",
        write("f.py", EITHER),
    )
    assert "unless --map" in optic(*line).err
    for words in ("x=7,4,y=2", "y=2, x[1]=7, x[0]=4"):
        assert optic(*line, "--map", words).out.endswith("constraint: yes\n(1,inf) holds\n")
    assert optic(*line, "--map", "x=2,4,y=7").status == 1
    assert optic(*line[:2], "--map", "y=2").status == 2


def test_finite_domains_and_lists_of_words():
    csp = Csp({"m[0]": "ab", "m[1]": "ab"}, {("m[0]", "m[1]"): [("a", "b"), ("b", "b")]})
    clauses = encode(csp).instantiate([9, 8, 7, 6], top_id=9)
    for words in ({"m": [[9, 8], [7, 6]]}, parse_map("m[0]=9..8,m[1]=a=7,m[1]=b=6")):
        assert check(clauses, csp, map=words, strength="gac")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x=7,4", "no variable for y"),
        ("x=7,y=2", "must give 2 variables for x, not 1"),
        ("x=7,4,z=2", "names 'z', but .* has x, y"),
        ("x=7,4,y=-4", r"variable 4 to both x\[1\] and y"),
        ("x=7,4,x[0]=1,y=2", r"gives x\[0\] twice"),
        ("x=0..1,y=2", "holds 0 for x"),
        ("y=1,y=2", "given twice"),
        ("3,y=2", "expected NAME=3"),
        ("x=1..999999999", "over the limit"),
    ],
)
def test_a_wrong_map(text, message, write):
    with pytest.raises(InputError, match=message):
        check(GATE, write("f.py", EITHER), map=parse_map(text))
