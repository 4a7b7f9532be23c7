"""Python files: which constraints they give, and which modules they get."""

import sys
from types import ModuleType

import pytest

from optic_py import count_models, load, table

HEAD = "from optic_py import Leaf, Or, constraint\n"
AT_THE_TOP = HEAD + "from bounds import TOP\nc = constraint(a=4)(lambda a: a < TOP)\n"
IN_THE_BODY = HEAD + "@constraint(a=4)\ndef c(a):\n    import bounds\n    return a < bounds.TOP\n"
EVALUATED = IN_THE_BODY.replace("return a", "return int(a)")


@pytest.mark.parametrize("text", [AT_THE_TOP, IN_THE_BODY, EVALUATED])
@pytest.mark.parametrize("module", ["bounds.py", "bounds/__init__.py"])
def test_each_file_gets_its_own_neighbours(text, module, tmp_path):
    loaded = []
    for top in (3, 5):
        neighbour = tmp_path / str(top) / module
        neighbour.parent.mkdir(parents=True)
        neighbour.write_text(f"TOP = {top}\n")
        (path := tmp_path / str(top) / "c.py").write_text(text)
        loaded.append(load(path))
    assert list(map(count_models, loaded)) == [3, 5]
    assert "bounds" not in sys.modules


def test_an_edited_neighbour_is_read_again_and_the_programs_module_stays(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "bounds", own := ModuleType("bounds"))
    for top in (3, 12):
        write("bounds.py", f"TOP = {top}\n")
        assert count_models(write("c.py", AT_THE_TOP)) == top
    assert sys.modules["bounds"] is own


def test_what_a_factory_makes_counts_but_not_what_is_imported(write):
    write("parts.py", HEAD + "make = lambda n: constraint(a=n)(lambda a: a)\ntheirs = make(1)\n")
    text = "from parts import make, theirs\nmade = make(2)\nown = constraint(a=1)(lambda a: a)\n"
    frame = table(write("c.py", HEAD + text), [(1, 1)], jobs=1)
    assert list(frame.constraint) == ["made", "own"]


def test_a_warning_names_what_a_circuit_leaves_out(write):
    text = "used, other = (constraint(a=n)(lambda a: a) for n in (1, 2))\nk = Or(2, Leaf(used))\n"
    with pytest.warns(UserWarning, match="not other;"):
        assert load(write("c.py", HEAD + text)).name == "k"
