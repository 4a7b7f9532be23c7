import itertools
import random

import brute
import numpy as np
import pandas as pd
import pytest
from pysat.formula import CNF, WCNF, Atom

from optic_py import InputError, count_models, load, synthesize


def models(source):
    gadget = synthesize(source)
    found = brute.models(gadget.clauses, len(gadget.variables))
    return {tuple(int(x > 0) for x in sorted(model, key=abs)) for model in found}


CLEAN = "a,b,c\n0,1,2\n1,*,3\n"
MEANING = {(0, 1, 0, 1), (1, 0, 1, 1), (1, 1, 1, 1)}


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " ; "),
        CLEAN.replace(",", "   "),
        CLEAN.replace("\n", ",,\n,,,\n\n"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Allowed states,,\n\n" + CLEAN,
        "# a note\nMy title\n" + CLEAN.replace(",", " "),
        '"a","b","c"\n"FALSE",True,0x2\nTRUE,-,0b11',
        "a;b;c\n0,0;1,0;2\n1.00;*;03",
        ",a,b,c\n,0,1,2\n,1,*,3",
        "| a | b | c |\n|---|---|---|\n| 0 | 1 | 2.00e+00 |\n| 1 | * | 3 |",
    ],
)
@pytest.mark.parametrize("name", ["t.csv", "t.txt"])
def test_a_table_as_people_save_it(text, name, write):
    table = load(write(name, text))
    assert table.variables == ["a", "b", "c[0]", "c[1]"] and models(table) == MEANING
    assert "a, b: 1 bit; c: 2 bits" in table.notes[-1]


def test_widths_signs_and_no_header(write):
    assert load(write("t.csv", "a:3,b\n1,-2")).variables == ["a[0]", "a[1]", "a[2]", "b[0]", "b[1]"]
    assert models(write("t.csv", "a\n-2\n1")) == {(0, 1), (1, 0)}
    assert models(write("t.txt", "0 1 0\n1 1 0")) == {(0, 1, 0), (1, 1, 0)}
    assert models(load(write("t.csv", "0,1,2\n0,1,1"), header=True)) == {(0, 1, 1)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n0,1\n1", ":3: its values end at column 1, but at 2 on line 1"),
        ("a,b,c\n0,,1", ":2: column 2 holds nothing"),
        ("a,b\nyes,no\n0,1", ":2: column 1 holds 'yes'"),
        ("a;b\n1.000;1", ":2: column 1 holds '1.000'"),
        ("a,b\n010,1", ":2: column 1 holds '010'"),
        ("a,b\n0,1\n#N/A,1", ":3: column 1 holds '#N/A'"),
        ("0,l\n0,1", ":1: .*--header or --no-header"),
        ("0,1,2\n0,1,1", ":1: .*--header or --no-header"),
        (",a\n0,1\n1,1", ":1: column 1 has no name"),
        ("a,a\n0,1", "two columns are named 'a'"),
        ("a:1\n2", "need 2 bits"),
        ("a,b\n-,-\n0,1", ":2: this row allows everything"),
        ("a,b\n00,1\n10,1", "column 1 may be binary or decimal"),
        ("#,a,b\n1,0,1", ":1: column 1 is named '#'"),
        ("   a  b\n0  0  1\n1  1  0", ":1: this header is a name short"),
        ("a,b", "no tuples"),
        ("0,1,2\n0,0,0\n1,1,2\n2,2,4", ":1: .*--header or --no-header"),
        ("a\n000\n001\n100", "column 1 may be binary or decimal"),
        ("a,b\n0,1\n#REF!,#REF!", ":3: column 1 holds '#REF!'"),
    ],
)
def test_an_ambiguous_table_is_never_guessed_at(text, message, write):
    with pytest.raises(InputError, match=message):
        load(write("t.csv", text))


@pytest.mark.filterwarnings("ignore:.*middle of this line")
@pytest.mark.parametrize("seed", range(40))
def test_random_plas_of_every_type(seed, write):
    rng = random.Random(seed)
    kind = rng.choice(["f", "fd", "fr", "fdr"])
    truth = {x: rng.choices("01", k=2) for x in itertools.product("01", repeat=3)}
    cubes = []
    for _ in range(rng.randint(0, 6)):
        cube = rng.choices("01-", k=3)
        inside = [x for x in truth if all(c in ("-", b) for c, b in zip(cube, x, strict=True))]
        agreed = [{truth[x][j] for x in inside} for j in (0, 1)]
        cubes.append(
            (cube, inside, [rng.choice([*a, *a, "-"] if len(a) == 1 else "-~") for a in agreed])
        )

    def allowed(x, j):
        marks = {outputs[j] for _, inside, outputs in cubes if x in inside}
        if "-" in marks and "d" in kind:
            return (0, 1)
        return (1,) if "1" in marks else (0,) if "r" not in kind or "0" in marks else (0, 1)

    stream = "".join("".join([*cube, "|", *outputs]) for cube, _, outputs in cubes)
    stream = "".join(
        {"-": "2", "1": "4", "~": "3"}.get(c, c) + "\n" if rng.random() < 0.2 else c for c in stream
    )
    path = write("f.pla", f"# note\n.i 3\n.o 2\n.p 99\n.type {kind}\n{stream}\n.e")
    assert models(path) == {
        (*map(int, x), y, z) for x in truth for y in allowed(x, 0) for z in allowed(x, 1)
    }


def test_cubes_that_straddle_lines_are_warned_of(write):
    with pytest.warns(UserWarning, match=":4: a cube ends in the middle"):
        load(write("f.pla", ".i 3\n.o 1\n11 1\n01 1\n10 1\n00 1"))


def test_bare_numbers_that_fit_two_formats(write):
    assert load(np.array([[1, 2], [2, 3]])).notes
    with pytest.raises(InputError, match="a table or clauses"):
        load(write("t.txt", "c d e\n1 2 0\n2 3 0"))


def test_one_output_has_two_meanings(write, optic):
    path = write("f.pla", ".i 2\n.o 1\n.ilb p q\n.ob f\n11 1\n00 -\n.e\njunk")
    assert load(path).variables == ["p", "q", "f"]
    assert models(load(path, pla="on-set")) == {(1, 1), (0, 0)}
    assert "relation y = f(x); --pla on-set" in optic("synth", path).err
    assert "constraint f = 1" in optic("synth", path, "--pla", "on-set").err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f".i 1\n.o 1\n{key} 1", f":3: '{key}' is not")
        for key in [".mv", ".kiss", ".symbolic", ".pair", ".phase"]
    ]
    + [
        (".i 2\n11 1", "'.o NUMBER'"),
        (".i 2\n.o 1\n11 1\n1", ":4: the last cube is cut short"),
        (".i 2\n.o 1\n1x 1", ":3: a cube holds 'x'"),
        (".i 2\n.o 1\n11 1\n1~ 1", ":4: an input is '~'"),
        (".i 2\n.o 1\n.ilb a", ":3: .ilb gives 1 of 2 names"),
        (".i 2\n.o 1\n.type fr\n1- 1\n-1 0", "both on and off"),
    ],
)
def test_broken_plas(text, message, write):
    with pytest.raises(InputError, match=message):
        synthesize(write("f.pla", text))


IMPLIES = {(0, 0), (0, 1), (1, 1)}


@pytest.mark.parametrize(
    "source",
    [
        [(0, None), (True, 1)],
        [[0, 0], [0, 1], [1, 1]],
        np.array(sorted(IMPLIES), dtype=float),
        pd.DataFrame(sorted(IMPLIES), columns=["p", "q"]),
        [1, 0, 1, 1],
        np.array([True, False, True, True]),
        [[-1, 2]],
        CNF(from_clauses=[[-1, 2]]),
    ],
)
def test_python_objects(source):
    assert models(load(source)) == IMPLIES


@pytest.mark.parametrize("back_end", ["dd.autoref", "dd.cudd"])
def test_a_dd_bdd(back_end):
    manager = pytest.importorskip(back_end).BDD()
    manager.declare("x10", "x2")
    node = manager.add_expr("x2 => x10")
    assert load(node).variables == ["x2", "x10"] and models(node) == IMPLIES
    assert models(load(~node, names=["x10", "x2"])) == {(0, 1)}


@pytest.mark.parametrize(
    "source",
    [[], [[1, 2, 0], [-1, 3, 0]], [(1, -2), (2, 3)], [1, 0, 1], WCNF(), 5, len, [(1,), (0.5,)]],
)
def test_objects_that_are_unclear(source):
    with pytest.raises(InputError):
        load(source)


@pytest.mark.parametrize("text", ["-1 1\n1 -1\n0 0\n", "1\t-2\t0\n-1\t2\t0\n", "1 -1 0\n-1 1 0\n"])
def test_a_bare_grid_with_negative_values_is_not_taken_for_clauses(text, write):
    path = write("grid.txt", text)
    with pytest.raises(InputError, match="a table or clauses"):
        load(path)
    assert count_models(load(path, format="table")) == text.count("\n")


@pytest.mark.parametrize("name", [".id", "<a>", "{a}"])
def test_a_column_name_that_opens_like_another_format(name, write):
    assert load(write("t.csv", f"{name},b\n0,1\n")).variables == [name, "b"]


def test_a_list_of_visible_variables_marks_clauses(write):
    assert count_models(write("t.txt", "c ind 1 0\n1 2 0 3 4 0\n")) == 2
    hidden = write("t.cnf", 'c var 2 "x1"\nc ind 2 0\np cnf 2 1\n1 2 0\n')
    assert load(hidden).variables[1] == "x1"


def test_arrays_and_frames_heed_format_and_names():
    rows = [[1, -2], [2, 3]]
    assert models(load(pd.DataFrame(rows), format="clauses")) == models(rows)
    assert load(np.eye(2), names=pd.Index(["p", "q"])).variables == ["p", "q"]
    for source, message in [
        (np.array(rows), "clauses or tuples"),
        (Atom(1) | Atom(2), "plain CNF"),
    ]:
        with pytest.raises(InputError, match=message):
            load(source)
