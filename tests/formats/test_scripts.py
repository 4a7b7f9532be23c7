"""Python files: which constraints they give, and which modules they get."""

import gc
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor
from types import ModuleType

import pytest

from optic_py import InputError, count_models, load, table

HEAD = "from optic_py import Leaf, Or, constraint\n"
AT_THE_TOP = HEAD + "from bounds import TOP\nc = constraint(a=4)(lambda a: a < TOP)\n"
IN_THE_BODY = HEAD + "@constraint(a=4)\ndef c(a):\n    import bounds\n    return a < bounds.TOP\n"
EVALUATED = IN_THE_BODY.replace("return a", "return int(a)")
ON_THE_PATH = "import sys\nsys.path.append(__file__[:-4] + 'lib')\n"


def two_folders(root, text, module):
    for top in (3, 5):
        neighbour = root / str(top) / module
        neighbour.parent.mkdir(parents=True)
        neighbour.write_text("from tops import TOP\n")
        (root / str(top) / "tops.py").write_text(f"TOP = {top}\n")
        (root / str(top) / "c.py").write_text(text)
        yield root / str(top) / "c.py"


@pytest.mark.parametrize("text", [AT_THE_TOP, IN_THE_BODY, EVALUATED])
@pytest.mark.parametrize("module", ["bounds.py", "bounds/__init__.py", "lib/bounds.py"])
def test_each_file_gets_its_own_neighbours(text, module, tmp_path):
    before = list(sys.path)
    loaded = list(map(load, two_folders(tmp_path, ON_THE_PATH + text, module)))
    assert [own(4) for own in loaded] == [False, True]
    assert list(map(count_models, loaded)) == [3, 5]
    assert "bounds" not in sys.modules and sys.path == before


def test_threads_keep_their_neighbours_apart(tmp_path):
    paths = list(two_folders(tmp_path, AT_THE_TOP, "bounds.py"))
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(count_models, paths * 20)) == [3, 5] * 20


def test_packages_and_dataclasses_beside_a_file(write, tmp_path):
    for folder in ("parts", "json"):
        (tmp_path / folder).mkdir()
    write("parts/low.py", "TOP = 6\n")
    body = "@dataclasses.dataclass\nclass Bound:\n    top: 'int' = low.TOP\n"
    write("parts/high.py", "import dataclasses\nfrom . import low\n" + body)
    text = "import json, math, parts.high\nTOP = json.loads('1') + parts.high.Bound().top\n"
    text += "c = constraint(a=4)(lambda a: a < math.floor(TOP))"
    assert count_models(write("math.py", HEAD + text)) == 7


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


def neighbours():
    return {name for name in sys.modules.copy() if name.startswith("__optic_")}


@pytest.mark.parametrize("text", [AT_THE_TOP, IN_THE_BODY, "from bounds import c\n"])
def test_neighbours_last_as_long_as_the_constraint(text, write):
    before = neighbours()
    write("tops.py", "TOP = 3\n")
    write("bounds.py", "from tops import TOP\n" + IN_THE_BODY.replace("bounds", "tops"))
    loaded = load(write("c.py", text))
    gc.collect()
    assert count_models(loaded) == 3
    function = weakref.ref(sys.modules[min(n for n in neighbours() - before if "." in n)].c)
    del loaded
    gc.collect()
    assert function() is None and neighbours() <= before


def test_a_file_that_fails_leaves_no_neighbours(write):
    before = neighbours()
    write("bounds.py", "TOP = 3\n")
    with pytest.raises(InputError, match="ZeroDivisionError"):
        load(write("c.py", AT_THE_TOP + "1 / 0"))
    gc.collect()
    assert neighbours() <= before


def test_large_neighbours_do_not_wait_for_the_collector(write):
    before = neighbours()
    write("bounds.py", "TOP = 3\nDATA = b'x' * 40_000_000\ndef cycle(): pass\n")
    for _ in range(6):
        loaded = load(write("c.py", AT_THE_TOP))
        gc.collect(1)  # As any work would, this makes it old while it is in use.
    assert len([name for name in neighbours() - before if name.endswith(".bounds")]) <= 2
    assert count_models(loaded) == 3


def test_a_later_call_finds_the_same_modules_by_any_route(write, tmp_path):
    (tmp_path / "parts").mkdir()
    write("parts/late.py", "TOP = 2\n")
    write("parts/top.txt", "4")
    write(
        "parts/__init__.py",
        "import importlib.resources, pickle, sys\n"
        "class Box: pass\n"
        "def top():\n"
        "    assert type(pickle.loads(pickle.dumps(Box()))) is Box\n"
        "    late = importlib.import_module('.late', __name__)\n"
        "    from .late import TOP\n"
        "    text = importlib.resources.files(__name__).joinpath('top.txt').read_text()\n"
        "    return sys.modules[__name__].SET + late.TOP + TOP + int(text)\n",
    )
    text = "import parts as first\nfirst.SET = 1\n@constraint(a=4)\ndef c(a):\n"
    text += "    import parts\n    assert parts is first\n    return a < parts.top()\n"
    loaded = load(write("c.py", HEAD + text))
    gc.collect()
    assert count_models(loaded) == 9
