import itertools
import json
import random

import networkx as nx
import pytest
from conftest import STRENGTHS, assert_encodes
from samples import SDD, VTREE

from optic_py import And, Csp, InputError, Or, constraint, convert, count_models, encode, load


def solutions(csp):
    """The visible solutions, by plain backtracking."""
    found = [{}]
    graph = nx.Graph([scope for scope in csp.relations if not isinstance(scope, str)])
    graph.add_nodes_from(csp.domains)
    for name in nx.dfs_preorder_nodes(graph):
        found = [s | {name: value} for s in found for value in csp.domains[name]]
        for scope, allowed in csp.relations.items():
            if scope == name:
                found = [s for s in found if s[name] in allowed]
            elif not isinstance(scope, str) and name in scope:
                found = [
                    s for s in found if set(scope) - set(s) or tuple(map(s.get, scope)) in allowed
                ]
    return {frozenset((n, v) for n, v in s.items() if n not in csp.hidden) for s in found}


def as_models(found, encoding):
    return {
        frozenset(
            x if (n, v) in s else -x for n, own in encoding.values.items() for v, x in own.items()
        )
        for s in found
    }


def is_tree(csp):
    graph = nx.Graph([scope for scope in csp.relations if not isinstance(scope, str)])
    graph.add_nodes_from(csp.domains)
    return nx.is_tree(graph)


def random_csp(rng):
    names = "abcde"[: rng.randint(1, 5)]
    domains = {n: rng.sample([-3, 0, 1, 7], rng.choice([0] + [1, 2, 2, 3] * 8)) for n in names}
    pairs = [p for p in itertools.permutations(names, 2) if rng.random() < rng.choice([0.1, 0.5])]
    relations = {
        (x, y): [t for t in itertools.product(domains[x], domains[y]) if rng.random() < 0.85]
        for x, y in pairs
    }
    relations |= {n: domains[n][1:] for n in names if rng.random() < 0.08}
    return Csp(domains, relations, [n for n in names if rng.random() < 0.3])


@pytest.mark.parametrize("seed", range(60))
def test_random_csps_to_trees_to_dnnfs_and_back(seed):
    csp = random_csp(random.Random(seed))
    expected = solutions(csp)
    for strength in STRENGTHS:
        encoding = encode(csp, strength, method="dnnf")
        assert_encodes(encoding, as_models(expected, encoding))
    assert count_models(csp) == len(expected)
    for tree in (convert(csp, "tree"), convert(convert(csp, "dnnf"), "tree")):
        assert is_tree(tree) and solutions(tree) == expected


def test_an_sdd_and_a_bdd_become_trees_though_not_smooth(write):
    write("f.vtree", VTREE)
    for source in (write("f.sdd", SDD), constraint(x=4)(lambda x: x >> (2 - (x & 1)) & 1)):
        values = {tuple(v for _, v in sorted(s)) for s in solutions(convert(source, "tree"))}
        assert values == {x for x in itertools.product([0, 1], repeat=4) if x[2 - x[0]]}


def test_values_in_a_relation():
    domains = {"x": range(3), "y": range(3)}
    assert count_models(Csp(domains, {("x", "y"): [(0, None), (1, 9)]})) == 3
    for relation in ([("0", "1")], lambda x, y: x < y):
        with pytest.raises(InputError):
            Csp(domains, {("x", "y"): relation})


def test_an_unstructured_dnnf_is_refused():
    left, right = And(Or(1, 2), 3), And(-1, Or(-2, -3))
    with pytest.raises(InputError, match="not structured"):
        convert(Or(left, right), "tree")


def instance(constraints, variables='<array id="x" size="[4]"> -1 1..2 </array>'):
    return (
        f'<?xml version="1.0"?>\n<instance format="XCSP3" type="CSP">\n'
        f"<variables>{variables}</variables>\n<constraints>{constraints}</constraints></instance>"
    )


def extension(scope, table, kind="supports"):
    return f"<extension><list>{scope}</list><{kind}>{table}</{kind}></extension>"


MDD = "<mdd><list>x[0..1]</list><transitions>{}</transitions></mdd>"
GROUP = "<group>" + extension("%0", "1") + "{}</group>"
PER_CELL = (
    '<array id="x" size="[2]"><domain for="others">0..2</domain>'
    '<domain for="x[0]">0 1</domain></array>'
)


@pytest.mark.parametrize(
    ("constraints", "meaning"),
    [
        (
            extension("x[1..3]", "(1,*,2)(-1, 1,1)(9,9,9)"),
            lambda a, b, c, d: (b, d) == (1, 2) or (b, c, d) == (-1, 1, 1),
        ),
        (
            extension("x[]", "(1,*,*,2)(2,2,2,2)", "conflicts"),
            lambda a, b, c, d: (a, d) != (1, 2) and {a, b, c, d} != {2},
        ),
        (
            extension("x[2]", "-5..1") + extension("x[0]", "1", "conflicts"),
            lambda a, b, c, d: c != 2 and a != 1,
        ),
        (extension("x[0] x[0]", "(1,1)(1,2)(2,2)"), lambda a, b, c, d: a > 0),
        (extension("x[0] x[1]", ""), lambda a, b, c, d: False),
        (
            "<block><group>"
            + extension("%1 %0", "(1,1)(2,2)(-1,*)", "conflicts")
            + "<args>x[0..1]</args><args>x[1] x[2]</args><args>x[2] x[0]</args></group></block>",
            lambda a, b, c, d: False,
        ),
        (
            extension("x[0..2]", "(1,1,*)(2,*,2)") + extension("x[1..3]", "(1,2,*)(*,*,1)"),
            lambda a, b, c, d: (
                ((a, b) == (1, 1) or (a, c) == (2, 2)) and ((b, c) == (1, 2) or d == 1)
            ),
        ),
        (MDD.format("(r,1,p)(r,2,q)(r,-1,q)(p,2,t)(q,1,t)"), lambda a, b, c, d: b == 1 + (a == 1)),
    ],
)
def test_xcsp3(constraints, meaning, write):
    source = load(write("f.xml", instance(constraints)))
    rows = (row for row in itertools.product([-1, 1, 2], repeat=4) if meaning(*row))
    expected = {frozenset((f"x[{i}]", v) for i, v in enumerate(row)) for row in rows}
    for strength in ("pc", "consistency"):
        encoding = encode(source, strength, method="dnnf")
        assert_encodes(encoding, as_models(expected, encoding))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (instance("<allDifferent>x[]</allDifferent>"), ":4: <allDifferent> is not supported"),
        (instance(extension("y", "1")), ":4: unknown variable 'y'"),
        (instance(extension("x[4]", "1")), "outside its array"),
        (instance(extension("x[0] x[1]", "(1,1,1)")), "should have 2 items"),
        (instance(extension("x[0] x[1]", "(1,a)")), "expected a value"),
        (instance(MDD.format("(r,1,p)(p,1,p)(p,2,t)")), "through node p"),
        (instance(MDD.format("(r,1,p)(s,1,p)(p,2,t)")), "one root; it has r, s"),
        (instance("", '<var id="x">0..999999999999</var>'), "over the limit"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><instance/>', "entity declarations"),
        (instance(extension("x[0]", "1").replace("<supports", '<supports as="t"')), "attribute as"),
        (instance('<block reifiedBy="b"/>'), "attribute reifiedBy"),
        (instance("", '<array id="x" size="[2]" startIndex="1"/>'), "attribute startIndex"),
        (instance("", PER_CELL + '<array id="y" size="[2]" as="x"/>'), "with one domain"),
        (instance(GROUP.format("<allDifferent>x[0]</allDifferent>")), "not supported in <group>"),
        (instance(GROUP.format("")), "<group> has no <args>"),
        (instance(GROUP.format("<args>x[0] x[1]</args>")), "fewer variables than <args>"),
        (instance(extension("x[0]", "1</supports><supports>2")), "more than one <supports>"),
        (instance("")[:-5], "not well-formed"),
    ],
)
def test_broken_xcsp3(text, message, write):
    with pytest.raises(InputError, match=message):
        load(write("f.xml", text))


def test_back_and_forth_on_the_command_line(optic, write):
    """Example 3 of the paper: max(a, b) < c through a hidden z."""
    variables = "".join(f'<var id="{n}"> 0..2 </var>' for n in "abc")
    at_most = "(0,0)(0,1)(0,2)(1,1)(1,2)(2,2)"
    tables = (
        extension("a z", at_most) + extension("b z", at_most) + extension("z c", "(0,1)(0,2)(1,2)")
    )
    path = write("f.xml", instance(tables, variables + '<var id="z" class="hidden" as="a"/>'))
    circuit = write("f.nnf", optic("convert", path, "--to", "dnnf").out)
    tree = write("g.xml", optic("convert", circuit, "--to", "tree").out)
    assert [optic("count", file).out for file in (path, circuit, tree)] == ["5\n"] * 3
    stored = json.loads(optic("encode", tree, "--format", "json").out)
    assert stored["values"]["b"] == [[0, 4], [1, 5], [2, 6]] and stored["variables"][3] == "b=0"
    assert 'c value 7 "c" 0\n' in optic("encode", circuit).out


@pytest.mark.parametrize("to", ["tree", "dnnf"])
@pytest.mark.parametrize(
    ("text", "models"),
    [
        ('c value 1 "x" 0\nc value 2 "x" 1\np cnf 2 2\n1 2 0\n-1 -2 0\n', 2),
        ('c value 1 "x" 0\nc value 2 "x" 1\np cnf 2 1\n1 2 0\n', 3),
        ("c ind 1 3 0\np cnf 3 2\n1 2 0\n-2 3 0\n", 3),
    ],
)
def test_a_converted_cnf_keeps_its_models(text, models, to, optic, write):
    converted = optic("convert", write("in.cnf", text), "--to", to).out
    assert count_models(write("out", converted)) == models


@pytest.mark.parametrize("to", ["tree", "dnnf"])
@pytest.mark.parametrize(
    "values",
    ["False, True", "*enum.IntEnum('E', 'a b')", "*enum.Enum('E', 'a b', type=str)", "'01', '02'"],
)
def test_bools_and_enums_are_plain_values(values, to, optic, write):
    text = f"import enum\nfrom optic_py import Csp\nv = [{values}]\n"
    path = write("csp.py", text + "csp = Csp({'x': v, 'y': v}, {'x': v[1:]})\n")
    assert count_models(write("out", optic("convert", path, "--to", to).out)) == 2
    assert len(load(write("e.json", optic("encode", path, "--format", "json").out)).values) == 2


def test_values_that_mislead_are_refused():
    with pytest.raises(InputError, match="None for any value"):
        Csp({"x": "ab"}, {"x": ["*"]})
    with pytest.raises(InputError, match="both be written x=1"):
        Csp({"x": [1, "1"]}, {})


def test_the_domain_for_others_comes_last(write):
    assert count_models(write("f.xml", instance("", PER_CELL))) == 6
