import brute
import pytest

from optic_py import InputError, load, synthesize
from optic_py.errors import InputWarning


@pytest.mark.parametrize(
    ("formula", "meaning"),
    [
        ("a | b & !c", lambda a, b, c: a or (b and not c)),
        ("a ^ b & c", lambda a, b, c: a != (b and c)),
        ("a | b ^ c", lambda a, b, c: a or b != c),
        ("a -> b -> c", lambda a, b, c: not a or not b or c),
        ("a <-> b -> c", lambda a, b, c: a == (not b or c)),
        ("a | b -> c", lambda a, b, c: not (a or b) or c),
        ("b $ a & b <-> c | b", lambda a, b, c: a or not c),
        ("b & (b $ c $ !b & c & a)", lambda a, b, c: a and b),
        ("!!(a&T)|False // note", lambda a, b, c: a),
    ],
)
def test_precedence(formula, meaning, write):
    text = f"// c\nvar a\nencode = 0\nvar b\nvar c\nx = {formula}\nencode = x | encode"
    table = [meaning(*(bool(x >> i & 1) for i in range(3))) for x in range(8)]
    assert brute.models(synthesize(write("f.txt", text)).clauses, 3) == brute.table_models(table, 3)


def test_unused_variables_keep_their_numbers(write):
    text = "".join(f"var v{i}\n" for i in range(5000)) + "encode = v7 -> v4999"
    assert synthesize(write("f.txt", text)).clauses == [[-8, 5000]]


@pytest.mark.parametrize("listing", ["c i 4 2 0\nc i 1 0", "c ind 1 4 2 0", "c p show 4 1 2 0"])
def test_visible_variables_keep_their_numbers(listing, write):
    text = f"c input file 3\n{listing}\nc i think so\np cnf 4 2\n1 2\n3 0 -3\n4 0\n%\n0\n"
    gadget = synthesize(write("f.cnf", text))
    assert (gadget.clauses, gadget.inputs) == ([[1, 2, 4]], [1, 2, 4])


def test_a_wrong_header_is_a_warning(write):
    with pytest.warns(InputWarning, match=r"f.cnf:1: .* 1 variables and 5 clauses"):
        assert synthesize(load(write("f.cnf", "p cnf 1 5\n1 2 0\n"))).clauses == [[1, 2]]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("f.txt", "var cb1\nencode = cb2", r":2: unknown name 'cb2' \(did you mean 'cb1'\?\)"),
        ("f.txt", "var a\nencode = (a", ":2: a '.' has no"),
        ("f.txt", "var a\nencode = a)", ":2: a '.' has no"),
        ("f.txt", "var a\nencode = a &", ":2: the formula ends"),
        ("f.txt", "var a\nencode = a a", ":2: expected an operator"),
        ("f.txt", "var a\nvar a", ":2: .*twice"),
        ("f.txt", "var t", ":1: 't' is a constant"),
        ("f.txt", "var a\nx = a", "nothing is assigned to 'encode'"),
        ("f.txt", "var a\nencode = !a $ a", ":2: the left side"),
        ("f.cnf", "p cnf 2 1\n1 x 0", ":2: expected a literal, found 'x'"),
        ("f.cnf", "p cnf 2 1\n1 1_0 0", ":2: expected a literal"),
        ("f.cnf", "p cnf 2 2\n1 2", ":2: the last clause"),
        ("f.cnf", "p wcnf 2 1 3\n", ":1: expected 'p cnf"),
        ("f.cnf", "c i 1 2\n1 0", ":1: a list of visible"),
        ("f.cnf", "c just this", "no clause"),
        ("f.cnf", "\n", "empty"),
        ("f.py", "x = (\n", ":1: SyntaxError"),
        ("f.py", "\nimport nothing_like_it", ":2: ModuleNotFoundError"),
        ("f.py", "raise SystemExit(4)", ":1: SystemExit"),
        ("f.py", "x = 1", "defines no constraint"),
    ],
)
def test_errors_name_the_place_and_the_cause(name, text, message, write):
    with pytest.raises(InputError, match=rf"{name}.*{message}"):
        load(write(name, text))


def test_picking_one_of_several_constraints(write):
    lines = (f"{n} = constraint(a=1)(lambda a: a == {i})" for i, n in enumerate(["off", "on"]))
    path = write("two.py", "from optic_py import constraint\n" + "\n".join(lines))
    assert synthesize(f"{path}:on").clauses == [[1]]
    with pytest.raises(InputError, match=r"several constraints \(off, on\)"):
        load(path)
    with pytest.raises(InputError, match="no constraint 'of'"):
        load(f"{path}:of")
