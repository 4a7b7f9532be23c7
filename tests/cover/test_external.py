import os
import shlex
import sys

import pytest
from conftest import parse_clauses
from pysat.examples.rc2 import RC2
from pysat.formula import WCNF

from benchmarks.families import by_name
from optic_py import InputError, check, synthesize

ADDER = "from optic_py import constraint\nf = constraint(a=2, b=2, s=3)(lambda a, b, s: s == a + b)"
SOLVE = """import signal, sys, time
from pysat.examples.rc2 import RC2
from pysat.formula import WCNF
model = RC2(WCNF(from_file=sys.argv[-1])).compute()
"""
LITERALS = "print('o 1\\ns OPTIMUM FOUND\\nv', *model[:5], '\\nv', *model[5:], 0); sys.exit(30)"
BITS = "print('s OPTIMUM FOUND\\nv ' + ''.join(str(int(x > 0)) for x in model))"


@pytest.fixture
def solver(write):
    return lambda ending: shlex.join([sys.executable, write("solver.py", SOLVE + ending)])


@pytest.mark.parametrize("ending", [LITERALS, BITS])
def test_an_external_solver(ending, solver):
    gadget = synthesize(by_name("add_2_3"), 3, 3, maxsat_command=solver(ending))
    assert (len(gadget.clauses), gadget.optimal) == (21, True)


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("print('s OPTIMUM FOUND\\nv -1 0')", "violates a hard clause"),
        ("print('s OPTIMUM FOUND\\nv', *map(abs, model))", "calls .* optimal"),
        ("sys.exit('no licence')", "gave no model; it last said: no licence"),
    ],
)
def test_a_solver_that_is_wrong(ending, message, solver):
    with pytest.raises(InputError, match=message):
        synthesize(by_name("add_2_3"), 3, 3, maxsat_command=solver(ending))


def test_no_claim_of_an_optimum_is_no_proof(solver):
    command = solver("print('s SATISFIABLE\\nv', *model)")
    gadget = synthesize(by_name("add_2_3"), 3, 3, maxsat_command=command)
    assert (len(gadget.clauses), gadget.optimal) == (21, False)


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_a_slow_solver_is_ended_at_the_time_limit(solver, tmp_path):
    ending = (
        f"import os; open({str(tmp_path / 'id')!r}, 'w').write(str(os.getpid())); time.sleep(99)"
    )
    gadget = synthesize(by_name("add_2_3"), 3, 3, maxsat_command=solver(ending), time_limit=3)
    assert not gadget.optimal and check(gadget, pc=3, cc=3).holds
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "id").read_text()), 0)


def test_the_originals_variable(optic, write, solver, monkeypatch):
    monkeypatch.setenv("MAXSATSOLVERPATH", solver(BITS))
    assert len(parse_clauses(optic("--approx", 2, 99, write("f.py", ADDER)).out)) == 27
    monkeypatch.setenv("MAXSATSOLVERPATH", "no-such-solver")
    assert "no such program" in optic("--approx", 2, 99, write("f.py", ADDER)).err


@pytest.mark.parametrize("form", ["old", "new"])
def test_the_wcnf_is_the_complete_instance(form, optic, write):
    path = write("f.py", ADDER)
    text = optic("synth", path, "--pc", 3, "--cc", 3, "--format", "wcnf", "--wcnf-form", form).out
    assert ("p wcnf" in text) == (form == "old")
    selects = parse_clauses(
        "\n".join(x.split(": ")[1] for x in text.splitlines() if "c select" in x)
    )
    clauses = [selects[x - 1] for x in RC2(WCNF(from_string=text)).compute() if x > 0]
    assert len(clauses) == 21 and check(clauses, path, pc=3, cc=3).holds
