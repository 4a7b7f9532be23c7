"""What we assume of MaxSAT solvers: how they are started, what they print, and RC2's hooks."""

import shlex
import sys

import pytest
from pysat.solvers import Solver

from benchmarks.families import by_name
from optic_py import synthesize
from optic_py.budget import Budget
from optic_py.cover.external import split_command
from optic_py.cover.matrix import Matrix
from optic_py.cover.rc2 import CoverRC2

SOLVE = """import sys
from pysat.examples.rc2 import RC2
from pysat.formula import WCNF
model = RC2(WCNF(from_file=sys.argv[-1])).compute()
bits = "".join(str(int(x > 0)) for x in model) + "1101" * 9
print("s OPTIMUM FOUND")
"""


@pytest.mark.parametrize(
    "ending",
    [
        "print('v', bits)",
        "print('v', bits[:20], '\\r\\nv', bits[20:])",
        "print('v', *model, 9001, -9002, 0)",
    ],
)
def test_a_model_may_go_on_past_our_variables(ending, write):
    command = shlex.join([sys.executable, write("solver.py", SOLVE + ending)])
    gadget = synthesize(by_name("add_2_3"), 3, 3, maxsat_command=command)
    assert (len(gadget.clauses), gadget.optimal) == (21, True)


def test_a_command_on_windows_loses_its_quotes_and_keeps_its_backslashes():
    command = r'"C:\Program Files\max sat.exe" --log="D:\my logs\#1" C:\O' + "'Neil\\x"
    words = [r"C:\Program Files\max sat.exe", r"--log=D:\my logs\#1", "C:\\O'Neil\\x"]
    assert split_command(command, is_windows=True) == words


def test_rc2_reaches_its_solver_only_through_the_hook_that_we_override(monkeypatch):
    """`_call_oracle` is private to PySAT. Without it, RC2 would keep to no limit."""
    callers = []

    def recorded(method):
        def call(*arguments, **options):
            callers.append(sys._getframe(1).f_globals["__name__"])
            return method(*arguments, **options)

        return call

    for name in ("solve", "solve_limited"):
        monkeypatch.setattr(Solver, name, recorded(getattr(Solver, name)))
    triples = [[a, (a + 1) % 13, (a + 4) % 13] for a in range(13)]
    assert CoverRC2(Matrix.of_rows(triples, 13)).advance(0, Budget()) is None
    cover = set(CoverRC2(Matrix.of_rows(triples, 13)).advance(1e9, Budget()))
    assert all(cover.intersection(row) for row in triples)
    assert set(callers) == {"optic_py.sat"}
